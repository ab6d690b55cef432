"""Values of objects, each with where it came from."""

from .objects import Entry  # noqa: F401

FROM_SDO = "sdo"  # read, or written and confirmed, in the capture
FROM_DCF = "dcf"  # a ParameterValue: what someone configured
FROM_EDS = "eds"  # a DefaultValue: true only until someone configures the device


class Setting:
    """`written` is true if the capture shows a write that changed it."""

    __slots__ = ("origin", "value", "written")

    def __init__(
        self, value: "int | float | str | bytes", origin: str, *, written: bool = False
    ) -> None:
        self.written = written
        self.value = value
        self.origin = origin

    @property
    def number(self) -> "int | None":
        return self.value if isinstance(self.value, int) else None

    def __repr__(self) -> str:
        return "Setting(%r, %r)" % (self.value, self.origin)


class Dictionary:
    """What an EDS or DCF says of one node. Keys are index and sub-index."""

    def __init__(self, file_name: str = "", node: int = 0) -> None:
        self.file_name = file_name
        self.node = node
        self.node_name = ""
        self.entries = {}  # type: dict[tuple[int, int], Entry]
        self.settings = {}  # type: dict[tuple[int, int], Setting]
        self.limits = {}  # type: dict[tuple[int, int], tuple[float | None, float | None]]
