"""The states of nodes, and their signs of life."""
