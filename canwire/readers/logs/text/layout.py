"""Where a line has the fields of its frame, and what the file says of their notation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from canwire.readers.source import HEAD_BYTES, Source

SAMPLED_LINES = 500
LONGEST_ROW = 4000

Cells = Sequence[str]


@dataclass(kw_only=True)
class Layout:
    cells_of: Callable[[str], Cells | None]
    """None for a heading or a comment. Raises ValueError for a line that does not fit."""
    places: dict[str, int]
    """By role: see `COLUMN_ROLES`. `flags` are in `flag_places`."""
    byte_places: Sequence[int] = ()
    """Instead of a place for `data`."""
    flag_places: Sequence[int] = ()
    """Cells with words such as `Ext` or `RTR`, or with a number that `flag_bits` explains."""
    flag_bits: Mapping[int, str] = field(default_factory=dict)
    flag_base: int = 10
    notations: dict[str, str] = field(default_factory=dict)
    """By role, where it is stated: `hex`, `dec`, `base64`, or a unit of time."""
    usual_unit: str = ""
    """That of the program which writes such files, though others imitate it."""
    wrap_ns: int = 0
    """After this long the clock starts again."""
    start: str = ""
    """`YYYYMMDDhhmmss`, where each time gives only its own last digits."""
    names: Mapping[str, str] | None = None
    """What to call each role's column in telling the user. None for a well-known layout."""
    begun: list[str] = field(default_factory=list)
    """The lines so far of a frame that has several."""
    objects: Sequence[str] = ()
    """The first of a JSON array. Its objects then take the place of the file's lines."""

    def sample(self, source: Source) -> list[Cells]:
        rows = []
        for line in self.objects or first_lines(source):
            try:
                cells = self.cells_of(line)
            except (ValueError, LookupError):
                continue
            if cells is not None:
                rows.append(cells)
        self.begun.clear()
        return rows


def first_lines(source: Source) -> list[str]:
    """Without a last one that may be cut off, unless there are too few."""
    lines = source.head_lines
    ended = source.head.rstrip(b"\0").endswith((b"\n", b"\r"))
    if len(source.head) == HEAD_BYTES or (len(lines) > 3 and not ended):
        lines = lines[:-1]
    return [line for line in lines[:SAMPLED_LINES] if len(line) <= LONGEST_ROW]
