"""The listing of `canwire decode`: a line for each frame and finding, and a tally."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from canwire_can.events import CC, Event, Finding, Frame
from canwire_can.kinds import ERROR, INFO, SEVERITIES, WARNING
from canwire_can.quantities import count_text
from canwire_export.text import printable

# No capture lasts ten years, so a later time is a date.
WALL_CLOCK_NS = 10 * 365 * 86_400 * 10**9
_COLOURS = {ERROR: "\x1b[1;31m", WARNING: "\x1b[33m", INFO: "\x1b[2m"}
_MEANING_COLOUR = "\x1b[36m"
_PLAIN = "\x1b[0m"
_MARKS = {ERROR: "!!", WARNING: "! ", INFO: "i "}
_EIGHT_BYTES = len("00 11 22 33 44 55 66 77")


def time_text(time_ns: int) -> str:
    """Seconds from the start of the capture, or a date and time in UTC, to the microsecond."""
    seconds, rest_ns = divmod(time_ns, 10**9)
    if time_ns < WALL_CLOCK_NS:
        return f"{seconds:4}.{rest_ns // 1000:06}"
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S}.{rest_ns // 1000:06}"


class Listing:
    """Formats events. The header comes with the first line, since it must fit the time column."""

    def __init__(self, *, colour: bool, timed: bool = True) -> None:
        self._timed = timed
        self._colour = colour
        self._bus_width = 0

    def lines(self, event: Event) -> str:
        """Nothing for a transfer: the meaning of its last frame says it all."""
        if isinstance(event, Frame):
            text = self._frame_text(event)
        elif isinstance(event, Finding):
            text = f"{_MARKS[event.severity]} {event.kind}: {printable(event.message)}"
            text = self._painted(text, _COLOURS[event.severity])
        else:
            return ""
        time, bus = time_text(event.time_ns) + "  " if self._timed else "", printable(event.bus)
        header = ""
        if not self._bus_width:
            title = "time (s)  " if event.time_ns < WALL_CLOCK_NS else "time (UTC)  "
            title = title.rjust(len(time)) * self._timed
            header = f"{title}{'bus':{len(bus)}}  {'ID':>8}  format  len  data\n"
        self._bus_width = max(self._bus_width, len(bus), len("bus"))
        return f"{header}{time}{bus:{self._bus_width}}  {text}\n"

    def _frame_text(self, frame: Frame) -> str:
        kind = "FD BRS" if frame.brs else frame.format.upper()
        length = min(frame.dlc, 8) if frame.remote else len(frame.data)
        data = "remote request" if frame.remote else frame.data.hex(" ").upper()
        text = f"{frame.id_text[2:]:>8}  {kind:6}  {length:3}  {data:{_EIGHT_BYTES}}"
        if notes := list(_notes(frame)):
            text += f"  ({printable(', '.join(notes))})"
        if frame.meaning is not None:
            text += "  " + self._painted(printable(frame.meaning.text), _MEANING_COLOUR)
        return text.rstrip()

    def _painted(self, text: str, colour: str) -> str:
        return colour + text + _PLAIN if self._colour else text


def _notes(frame: Frame) -> Iterator[str]:
    if frame.xl is not None:
        yield str(frame.xl)
    if frame.format == CC and frame.dlc > 8:
        yield f"DLC {frame.dlc}"
    if frame.rates:
        yield frame.rates_text
    if frame.esi:
        yield "sender is error-passive"
    if frame.ack is False:
        yield "no ACK"
    elif not frame.accepted:
        yield "not accepted"
    yield from frame.comments


class Tally:
    """Counts the events that pass through it."""

    def __init__(self) -> None:
        self.formats = Counter[str]()
        self.findings = Counter[tuple[str, str]]()
        """By severity and kind."""
        self.dead = False
        """Set for a waveform with no CAN on it, which fails every `--fail-on`."""

    def count(self, event: Event) -> Event:
        if isinstance(event, Frame):
            self.formats[event.format] += 1
        elif isinstance(event, Finding):
            self.findings[event.severity, event.kind] += 1
        return event

    def counting(self, events: Iterable[Event]) -> Iterator[Event]:
        """Classic frames are added to the count at the end."""
        classic = 0
        try:
            for event in events:
                if type(event) is Frame and event.format == CC:
                    classic += 1
                    yield event
                else:
                    yield self.count(event)
        finally:
            self.formats += Counter({CC: classic})

    def reaches(self, severity: str) -> bool:
        """Whether any finding was this severe, or worse."""
        enough = SEVERITIES[SEVERITIES.index(severity) :]
        return self.dead or any(seen in enough for seen, _ in self.findings)

    def __str__(self) -> str:
        text = count_text(self.formats.total(), "frame")
        if set(self.formats) - {CC}:
            shares = (f"{count:,} {name.upper()}" for name, count in sorted(self.formats.items()))
            text += f" ({', '.join(shares)})"
        if not self.findings:
            return text + ", no findings"
        worst_first = sorted(
            self.findings.items(), key=lambda item: (-SEVERITIES.index(item[0][0]), -item[1])
        )
        kinds = ", ".join(f"{count:,} {kind}" for (_, kind), count in worst_first)
        return f"{text}, {count_text(self.findings.total(), 'finding')}: {kinds}"
