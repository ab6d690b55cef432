"""Keeps text from a user's file plain text."""


def printable(text: str) -> str:
    """Spells out control characters, so that a terminal shows them and does not obey them."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
