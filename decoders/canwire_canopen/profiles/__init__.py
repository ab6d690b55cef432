"""Device profiles. To add one, write its table in a module here and list it below."""

from . import cia401, cia402, cia406, cia425

PROFILES = {
    profile.number: profile
    for profile in (cia401.PROFILE, cia402.PROFILE, cia406.PROFILE, cia425.PROFILE)
}


def parse_node(text: str) -> int:
    """A node ID as users type it: 5, 05 or 0x05. Raises ValueError."""
    text = text.strip()
    try:
        node = int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        node = 0
    if not 1 <= node <= 127:
        raise ValueError("%r is no node ID; give one from 1 to 127" % text)
    return node


def parse_profile(given: object) -> "tuple[int | None, int]":
    """`402` for every node or `5=402` for one, as node and profile. Raises ValueError."""
    node, equals, name = str(given).rpartition("=")
    number = name.lower().replace("cia", "").replace("425-2", "425").strip(" -")
    if number not in map(str, PROFILES):
        choices = ", ".join(map(str, sorted(PROFILES)))
        raise ValueError("there is no table for profile %r; choose from %s" % (name, choices))
    return parse_node(node) if equals else None, int(number)
