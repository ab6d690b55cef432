"""The annotation classes and rows of the decoder, and how spans become annotations."""

from collections.abc import Callable

from . import fields, labels
from .edges import FrameEdges
from .events import CC, FD, XL, Event, Finding, Frame
from .kinds import WIRE_KINDS
from .quantities import duration_text
from .reports import BROKEN_FRAME
from .trace import FINDING, FRAME

FULL_ID = "full-id"
NOTE = "note"
DEVIATION = "deviation"

_KINDS = [kind for kind, _ in WIRE_KINDS] + [
    "overload-flood",
    "retransmission",
    "fd-light-violation",
]
_ROWS = (
    (
        "bits",
        "Bits",
        [
            (fields.BIT, "bit"),
            (fields.STUFF_BIT, "stuff bit"),
            (fields.FIXED_STUFF_BIT, "fixed stuff bit"),
        ],
    ),
    ("fields", "Fields", [row[:2] for row in fields.TABLE]),
    ("frames", "Frames", [(FRAME, "frame"), (BROKEN_FRAME, "broken frame")]),
    ("warnings", "Warnings", [(kind, kind.replace("-", " ")) for kind in _KINDS]),
    ("notes", "Notes", [(FULL_ID, "full identifier"), (NOTE, "what was detected")]),
    ("timing", "Timing", [(DEVIATION, "pulse deviation")]),
)
_RED, _GREEN = 0, 120
# These choose their class number first, in this order, and with it their colour.
_HUES = [(fields.BIT, _GREEN), (FRAME, _GREEN), (NOTE, 210), ("retransmission", 50)] + [
    (name, _RED)
    for name in (BROKEN_FRAME, fields.ERROR_FLAG, "error-frame", "double-receive")
    + tuple(_KINDS[:5])
]


def _number_classes() -> "dict[str, int]":
    """PulseView starts at green, and turns the hue by 20 degrees a row and 55 a class number."""
    row_of = {name: number for number, row in enumerate(_ROWS) for name, _ in row[2]}
    free = list(range(len(row_of)))
    numbers = {}  # type: dict[str, int]
    for name, hue in _HUES:
        offset = _GREEN + 20 * row_of[name] - hue + 180
        numbers[name] = min((abs((offset + 55 * n) % 360 - 180), n) for n in free)[1]
        free.remove(numbers[name])
    rest = [name for row in _ROWS for name, _ in row[2] if name not in numbers]
    numbers.update(zip(rest, free))
    return numbers


_NUMBERS = _number_classes()
CLASSES = tuple(
    (name, title[0].upper() + title[1:])
    for name, title in sorted(
        (entry for row in _ROWS for entry in row[2]), key=lambda entry: _NUMBERS[entry[0]]
    )
)
ROWS = tuple((row[0], row[1], tuple(_NUMBERS[name] for name, _ in row[2])) for row in _ROWS)

_BITS = {
    name: [[_NUMBERS[name], [text % level for text in texts]] for level in (0, 1)]
    for name, texts in (
        (fields.BIT, ("%d",)),
        (fields.STUFF_BIT, ("Stuff bit: %d", "S%d", "%d")),
        (fields.FIXED_STUFF_BIT, ("Fixed stuff bit: %d", "F%d", "%d")),
    )
}  # type: dict[str, list[list[object]]]
_MOST_CACHED = 1 << 16


class Annotator:
    """`put(start, end, output, [class, labels])` is called for each annotation."""

    def __init__(self, put: "Callable[..., None]", output: int, *, with_ascii: bool) -> None:
        self._put = put
        self._output = output
        self._with_ascii = with_ascii
        self._cache = {}  # type: dict[object, list[object]]
        self._sof_end = 0
        self._format = CC
        self._data_bytes = 0
        # Where the latest annotation of these rows ends. PulseView draws overlaps over each other.
        self._fields_end = self._warnings_end = self._notes_end = 0

    def annotate(
        self, spans: "list[tuple[str, float, float, object]]", events: "list[Event]"
    ) -> None:
        findings = [event for event in events if isinstance(event, Finding)]
        doubled = [finding.frame for finding in findings if finding.kind == "double-receive"]
        put, output = self._put, self._output
        for name, start, end, value in spans:
            bit = _BITS.get(name)
            if bit is not None:
                put(int(start), int(end), output, bit[value == 1])
            elif isinstance(value, Frame):
                texts = labels.frame_labels(value, self._with_ascii, doubled=value in doubled)
                self._add(FRAME, (int(start), int(end)), texts)
            elif not isinstance(value, Finding):
                self._field(name, int(start), int(end), value)
            elif name == FINDING:
                self._warning(int(start), int(end), value)
            else:
                self._add(BROKEN_FRAME, (int(start), int(end)), labels.broken_frame_labels(value))

    def note(self, start: int, end: int, texts: "list[str]") -> None:
        self._add(NOTE, (self._notes_end if start < self._notes_end < end else start, end), texts)

    def deviations(self, edges: FrameEdges) -> None:
        """How much longer each pulse is than its bits. The one with the rate switch is left out."""
        accuracy = " (to within %s)" % duration_text(edges.sample_ticks * edges.tick_ns)
        for n, (start, end) in enumerate(zip(edges.ticks, edges.ticks[1:])):
            first, stop = edges.bits[n : n + 2]
            if not first < edges.fast_bit <= stop:
                bit_ticks = edges.fast_ticks if first >= edges.fast_bit else edges.nominal_ticks
                excess = "%+d" % round((end - start - (stop - first) * bit_ticks) * edges.tick_ns)
                long = "%s pulse: %s ns" % ("Recessive" if n & 1 else "Dominant", excess)
                self._add(DEVIATION, (start, end), [long + accuracy, excess + " ns", excess])

    def _add(self, name: str, span: "tuple[int, int]", texts: "list[str]") -> None:
        self._put(span[0], span[1], self._output, [_NUMBERS[name], texts])

    def _warning(self, start: int, end: int, finding: Finding) -> None:
        if finding.kind == "stuck-dominant":  # warned of at once, in `_field`; now with its length
            self._add(fields.HELD, (start, end), labels.finding_labels(finding))
            return
        if finding.kind == "error-frame" and start < self._warnings_end < end:
            start = self._warnings_end
        self._warnings_end = end
        self._add(finding.kind, (start, end), labels.finding_labels(finding))

    def _field(self, name: str, start: int, end: int, value: object) -> None:
        if name == fields.HELD:  # the capture may end before the bus is released
            text = "stuck-dominant: the bus is dominant for more than %s bits" % value
            self._add("stuck-dominant", (start, end), [text, "Stuck dominant", "Stuck", "!"])
            return
        if name == fields.ERROR_FLAG and start < self._fields_end < end:
            start = self._fields_end
        self._fields_end = end
        context = None  # type: object
        if name == fields.DATA:
            context = self._data_bytes
            self._data_bytes += 1
        elif name == fields.DLC:
            context = self._format
        elif name in (fields.SOF, fields.BROKEN_SOF):
            self._sof_end, self._format, self._data_bytes = end, CC, 0
        elif name in (fields.BRS, fields.XLF):
            self._format = FD if name == fields.BRS else XL
        elif name == fields.EXT_ID and isinstance(value, int):
            self._notes_end = end
            self._add(FULL_ID, (self._sof_end, end), labels.full_id_labels(value))
        annotation = self._cache.get((name, value, context))
        if annotation is None:
            if len(self._cache) > _MOST_CACHED:
                self._cache.clear()
            annotation = [_NUMBERS[name], self._labels(name, value)]
            self._cache[name, value, context] = annotation
        self._put(start, end, self._output, annotation)

    def _labels(self, name: str, value: object) -> "list[str]":
        if name == fields.DATA and isinstance(value, int):
            return labels.data_labels(self._data_bytes - 1, value, self._with_ascii)
        if name == fields.DLC and isinstance(value, int):
            return labels.dlc_labels(value, self._format)
        return labels.field_labels(name, value)
