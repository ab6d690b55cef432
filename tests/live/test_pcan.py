"""python-can's real PCAN driver, on a stand-in for PEAK's library after its manual."""

import pytest
from can.interfaces.pcan import basic, pcan

from canwire.analysis import Configuration
from canwire.live.control import Control
from canwire.live.monitor import Monitor, Output
from canwire.live.sources import follow
from canwire.options import Options
from canwire.options.live import LiveOptions

OK, EMPTY, BUS_OFF, HEAVY, PASSIVE, UNPLUGGED = 0, 0x20, 0x10, 0x08, 0x40000, 0x1400
DATA, ERROR, STATUS = 0x00, 0x40, 0x80
FRAME = (OK, DATA, 0x123, "AA")


class Library:
    """Each read gives a result, and a message's type, ID and data, a millisecond after the last."""

    def __init__(self, reads, control):
        self.reads, self.control, self.registers = enumerate(reads, 1), control, None

    def Initialize(self, channel, rate, *_):
        self.registers = rate.value
        return OK

    def GetValue(self, channel, parameter):
        return OK, b"4.9.0"

    def GetErrorText(self, error, language):
        return OK, b"error %X" % error

    def Read(self, channel):
        message, stamp = basic.TPCANMsg(), basic.TPCANTimestamp()
        stamp.millis, read = next(self.reads, (0, None))
        if read is None:
            self.control.stop("done")
            return EMPTY, message, stamp
        result, message.MSGTYPE, message.ID, data = read
        message.LEN = len(data) // 2
        message.DATA[: message.LEN] = bytes.fromhex(data)
        return result, message, stamp

    def ReadFD(self, channel):
        result, short, stamp = self.Read(channel)
        message = basic.TPCANMsgFD(ID=short.ID, MSGTYPE=short.MSGTYPE, DLC=short.LEN)
        message.DATA[:8] = short.DATA
        return result, message, basic.TPCANTimestampFD(1000 * stamp.millis)

    def SetValue(self, *_):
        return OK

    InitializeFD = Uninitialize = SetValue


class Collector(Output):
    def __init__(self):
        self.events = []

    def add(self, event):
        self.events.append(event)


@pytest.fixture
def run(monkeypatch):
    def run(*reads, **options):
        control, output = Control(lambda text: None), Collector()
        library = Library(reads, control)
        monkeypatch.setattr(pcan, "PCANBasic", lambda: library)
        monkeypatch.setattr(pcan, "HAS_EVENTS", False)
        source = follow("pcan:PCAN_USBBUS1", Options(**options), LiveOptions(), control)
        Monitor(control, Configuration(), [output]).run(source)
        library.events = [event for event in output.events if event.type in ("frame", "finding")]
        library.seen = [getattr(event, "kind", None) or event.id for event in library.events]
        library.failures = list(map(str, control.failures))
        return library

    return run


@pytest.mark.parametrize("rates", [{}, {"bitrate": 500e3, "data_bitrate": 2e6}], ids=["CC", "FD"])
def test_one_stuff_error_is_one_finding_although_the_counter_then_counts_down(run, rates):
    counting_down = [(OK, ERROR, 0, f"0100{count:02X}00") for count in range(8, -1, -1)]
    done = run(FRAME, (OK, ERROR, 4, "010A0900"), *counting_down, FRAME, **rates)
    assert done.seen == [0x123, "stuff-error", 0x123]
    assert "stuff error in the data; error counters TX 0, RX 9" in done.events[1].message
    assert done.events[1].time_ns - done.events[0].time_ns == pytest.approx(10**6, abs=2000)


@pytest.mark.parametrize("result", [OK, BUS_OFF])
def test_a_status_frame_is_a_state_and_a_frame_with_its_bytes_is_a_frame(run, result):
    alike = (OK, DATA, 1, "00000010")
    done = run(alike, (result, STATUS, 1, "00000010"), (OK, STATUS, 1, "00000000"), alike)
    assert (done.seen, done.failures) == ([1, "bus-off-pattern", 1], [])


def test_a_state_in_the_result_alone_is_told_once_and_costs_no_frame(run):
    done = run(*[(PASSIVE | EMPTY, DATA, 0, "")] * 3, (PASSIVE, *FRAME[1:]), FRAME)
    assert (sorted(map(str, done.seen)), done.failures) == (["291", "291", "error-passive"], [])


def test_an_unplugged_adapter_still_ends_it(run):
    (failure,) = run(FRAME, (UNPLUGGED, DATA, 0, "")).failures
    assert "the adapter is gone (error 1400)" in failure


@pytest.mark.parametrize(
    ("bitrate", "registers"),
    [(500_000, 0x001C), (83_333, 0x852B), (83_000, 0x852B), (33_300, 0x8B2F), (95_238, 0xC34E)],
)
def test_a_rate_gets_peaks_own_registers(run, bitrate, registers):
    assert run(bitrate=bitrate).registers == registers


@pytest.mark.parametrize("bitrate", [62_500, 200_000, 400_000, 666_667])
def test_another_rate_is_computed(run, bitrate):
    btr0, btr1 = divmod(run(bitrate=bitrate).registers, 256)
    quanta = 3 + (btr1 & 15) + (btr1 >> 4 & 7)
    assert round(8e6 / ((btr0 & 63) + 1) / quanta) == bitrate


def test_a_rate_that_the_adapter_cannot_make_is_refused(run):
    done = run(bitrate=750_000)
    assert (done.registers, "cannot make 750 kbit/s" in done.failures[0]) == (None, True)
