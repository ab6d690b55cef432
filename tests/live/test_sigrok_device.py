"""Analyzers that we do not have, as stand-ins for sigrok-cli after libsigrok's drivers."""

import zipfile
from dataclasses import dataclass
from subprocess import CompletedProcess

import pytest

from canwire.errors import CanwireError
from canwire.hosts.programs import Program
from canwire.live.sigrok_device import prepare
from canwire.live.stretch import source_named
from canwire.options import Options


@dataclass
class Analyzer:
    """As it stands, an FX2 of 16 channels. Newer libsigrok pads a session file to all of them."""

    rates: tuple = (12e6, 16e6, 24e6)
    fastest_wide: float = 12e6
    narrows: bool = True
    continuous: str = "    continuous: on, off\n"
    sends: tuple = (4096, 4096)

    def answer(self, arguments):
        given = dict(zip(arguments, [*arguments[1:], None], strict=True))
        if "--show" in given:
            shown = "x - X with 16 channels: D0\nSupported configuration options:\n"
            return (shown + self.continuous).encode(), b""
        rate = int(given["-c"].split(":")[0].removeprefix("samplerate="))
        names = given.get("-C", ",".join(f"D{n}" for n in range(16))).split(",")
        wide = not self.narrows or any(int(name[1:]) > 7 for name in names)
        if rate not in self.rates:
            return b"", b"Failed to set device option 'samplerate': invalid argument."
        if wide and rate > self.fastest_wide:
            return b"", b"sr: fx2lafw: Unable to sample at %dHz when collecting 16-bit." % rate
        if given.get("-O") == "binary":
            return b"FRAME-BEGIN\n" + b"\r\n" * (self.sends[1] * (1 + wide) // 2), b""
        probes = "".join(f"probe{int(name[1:]) + 1}={name}\n" for name in names)
        with zipfile.ZipFile(given["-o"], "w") as archive:
            archive.writestr("metadata", f"[device 1]\nsamplerate={rate}\nunitsize=2\n{probes}")
            archive.writestr("logic-1-1", bytes(2 * self.sends[0]))
        return b"", b""


DSLOGIC = Analyzer((10e6, 20e6, 25e6), 400e6, False, "    continuous: on, off (current)\n")


@pytest.fixture
def stream_of(monkeypatch):
    def stream_of(analyzer, settings=(), **options):
        def run(_, *arguments):
            return CompletedProcess(arguments, 0, *analyzer.answer(list(map(str, arguments))))

        monkeypatch.setattr(Program, "find", lambda _: "sigrok-cli")
        monkeypatch.setattr(Program, "run_binary", run)
        return prepare("x", dict(settings), source_named("sigrok:x", Options(**options), print))

    return stream_of


@pytest.mark.parametrize(
    ("channels", "unitsize", "rate"), [(("D0",), 1, 24e6), (("D9",), 2, 12e6), ((), 2, 12e6)]
)
def test_an_fx2_of_16_channels(stream_of, channels, unitsize, rate):
    stream = stream_of(Analyzer(), channel=channels)
    assert (stream.unitsize, stream.samplerate) == (unitsize, rate)
    assert "continuous=" not in " ".join(stream.command)


def test_a_driver_that_sends_more_than_was_asked_for(stream_of):
    assert stream_of(Analyzer(sends=(8192, 8192)), channel=("D0",)).unitsize == 1
    with pytest.raises(CanwireError, match="give --unitsize"):
        stream_of(Analyzer(sends=(5000, 8192)), channel=("D0",))
    assert stream_of(Analyzer(sends=(5000, 8192)), channel=("D0",), unitsize=1).unitsize == 1


@pytest.mark.parametrize(("channels", "rate"), [(("D0",), 25_000_000), ((), 10_000_000)])
def test_a_dslogic_is_switched_to_streaming_at_a_rate_that_usb_carries(stream_of, channels, rate):
    stream = stream_of(DSLOGIC, channel=channels)
    assert f"samplerate={rate}:continuous=on" in stream.command
    assert stream.unitsize == 2


def test_an_analyzer_that_cannot_stream_says_so(stream_of):
    with pytest.raises(CanwireError, match="cannot stream; save a capture"):
        stream_of(Analyzer(continuous=""))


def test_a_rate_that_was_asked_for_is_not_lowered(stream_of):
    with pytest.raises(CanwireError, match=r"Unable to sample at 24000000Hz.*--channel"):
        stream_of(Analyzer(), samplerate=24e6)
