"""The PDOs."""
