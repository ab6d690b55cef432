"""The sigrok decoder: hands edges to the receiver, and its results to the host.

The Python output, for stacking, is one `StackedFrame` for each frame that receivers accepted.
"""

from array import array

import sigrokdecode as srd

from .annotations import CLASSES, ROWS, Annotator
from .bits import NEVER
from .detect import AutoReceiver
from .events import CC, Event, Finding, Frame
from .options import OPTIONS, settings_from
from .pcapng import PcapngEncoder
from .quantities import rate_text
from .settings import Clock
from .trace import FINDING, FRAME

# The last EOF bit is judged seven and a half bits after the last edge of a frame.
_SILENT_BITS = 7.7
_EDGES_PER_FEED = 4096
_EDGES_UNTIL_HINT = 5000
_MOST_STACKED_FINDINGS = 256


class SamplerateError(Exception):
    pass


class StackedFrame(tuple):  # type: ignore[type-arg]
    """`(frame_type, id, rtr_type, dlc, data)`, as the stock `can` decoder gives it.

    `frame` is the whole `Frame`, and `findings` lists the last `Finding`s since the one before.
    """

    def __new__(cls, frame: Frame, findings: "list[Finding]") -> "StackedFrame":
        frame_type = "extended" if frame.extended else "standard"
        rtr_type = None if frame.format != CC else "remote" if frame.remote else "data"
        return tuple.__new__(cls, (frame_type, frame.id, rtr_type, frame.dlc, list(frame.data)))

    def __init__(self, frame: Frame, findings: "list[Finding]") -> None:
        self.frame = frame
        self.findings = findings


class Decoder(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    id = "canwire_can"
    name = "CAN (canwire)"
    longname = "CAN CC, FD and XL with error checking"
    desc = "Controller Area Network, with rate detection, CRC checks and bus faults."
    license = "mit"
    inputs = ["logic"]
    outputs = ["can"]
    tags = ["Automotive", "Embedded/industrial"]
    channels = ({"id": "can_rx", "name": "CAN RX", "desc": "RXD, CAN_L or CAN_H"},)
    options = OPTIONS
    annotations = CLASSES
    annotation_rows = ROWS
    binary = (("pcapng", "pcapng for Wireshark"),)

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._samplerate = 0
        self._findings = []  # type: list[Finding]
        self._noted_rates = {}  # type: dict[str, float]
        self._hinted = False
        self._following = False
        self._first_sample = 0

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def start(self) -> None:
        self._annotation_output = self.register(srd.OUTPUT_ANN)
        self._python_output = self.register(srd.OUTPUT_PYTHON)
        self._binary_output = self.register(srd.OUTPUT_BINARY)

    def decode(self) -> None:
        if not self._samplerate:
            raise SamplerateError(
                "canwire_can needs the sample rate, and this input has none. "
                "Give it with the input format, as in: -I binary:samplerate=24000000"
            )
        options = getattr(self, "options")  # noqa: B009 (the host made the table a dict of values)
        self._annotator = Annotator(
            self.put,
            self._annotation_output,
            with_ascii=options["payload"] != "hex",
        )
        self._auto = AutoReceiver(
            "can_rx", Clock(self._samplerate), settings_from(options), insist=True
        )
        self._pcapng = PcapngEncoder()
        self._edges = array("q")
        self.put(0, 0, self._binary_output, [0, self._pcapng.take()])
        try:
            self._follow_line()
        except EOFError:  # so libsigrokdecode tells of the end, but only after 0.5.3
            self._finish(self.samplenum + 1)
            raise

    def end(self) -> None:
        """So DSView tells of the end, while `decode` still waits."""
        self._finish(max(self.samplenum + 1, getattr(self, "last_samplenum", 0)))

    def _finish(self, end_sample: int) -> None:
        if self._following:
            self._following = False
            self._publish(self._auto.feed(self._edges, end_sample) + self._auto.finish())

    def _follow_line(self) -> None:
        """Waits for an edge or a deadline, since the host may never say that the capture ended.

        The level tells which of the two it was. `self.matched` would too, but hosts differ on it.
        """
        wait, edges, auto = self.wait, self._edges, self._auto
        edge = {0: "e"}
        recent = [0] * 8
        level = wait()[0]
        last_edge = self._first_sample = self.samplenum  # DSView may begin at a cursor
        auto.resume(last_edge)
        self._following = True
        if not level:
            edges.append(last_edge)
        after_edge = conditions = [edge]  # type: list[dict[int, str] | dict[str, int]]
        while True:
            if wait(conditions)[0] != level:
                level = 1 - level
                if auto.receiver is None:  # no pulse of a frame is longer than five bits
                    recent = recent[1:] + [self.samplenum - last_edge]
                    after_edge = [edge, {"skip": max(recent) * 3 // 2 + 1}]
                last_edge = self.samplenum
                edges.append(last_edge)
                conditions = after_edge
                if len(edges) < _EDGES_PER_FEED:
                    continue
            now = self.samplenum
            self._publish(auto.feed(edges, now + 1))
            del edges[:]
            if auto.receiver is not None:
                bit_samples = auto.receiver.search.usual.nominal_ticks
                after_edge = [edge, {"skip": int(_SILENT_BITS * bit_samples) + 1}]
            conditions = [edge]
            if auto.wanted_tick < NEVER:
                least = (now - last_edge) // 8 + 1
                conditions = [edge, {"skip": max(least, int(auto.wanted_tick) - now + 1)}]

    def _publish(self, events: "list[Event]") -> None:
        auto = self._auto
        if auto.receiver is None:
            if not self._hinted and auto.edge_count > _EDGES_UNTIL_HINT:
                self._hinted = True
                text = "No frame with the right CRC so far"
                hint = ". Check the channel and the sample rate, or set the bit rate to see errors"
                texts = [text + hint, text, "No CAN?"]
                self._annotator.note(self._first_sample, self.samplenum, texts)
            return
        spans = auto.take_spans()
        self._annotator.annotate(spans, events)
        if not events:
            return
        for name, start, end, event in spans:
            if name == FRAME and isinstance(event, Frame):
                self._publish_frame(int(start), int(end), event)
            elif name == FINDING and isinstance(event, Finding):
                self._findings = self._findings[-_MOST_STACKED_FINDINGS + 1 :] + [event]
        for packet in events:
            self._pcapng.add(packet)
        packets = self._pcapng.flush()
        if packets:
            self.put(self.samplenum, self.samplenum, self._binary_output, [0, packets])

    def _publish_frame(self, start: int, end: int, frame: Frame) -> None:
        if frame.signal is not None:
            self._annotator.deviations(frame.signal)
        rates = self._auto.rates
        if rates != self._noted_rates:
            self._noted_rates = rates
            self._annotator.note(start, end, [self._auto.description, rate_text(rates["bitrate"])])
        if frame.accepted:
            self.put(start, end, self._python_output, StackedFrame(frame, self._findings))
            self._findings = []
