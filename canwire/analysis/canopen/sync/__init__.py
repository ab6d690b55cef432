"""The SYNC."""
