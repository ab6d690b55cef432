"""The one exception that canwire raises on purpose."""


class CanwireError(Exception):
    """Misuse or unreadable input. The message is one line: the file, the place and the remedy."""
