"""`-Y`: asks tshark which packets of the events' pcapng form match a display filter.

tshark sees the whole file, comments included, so a filter means what it does in Wireshark. The
events wait on disk meanwhile.
"""

import asyncio
import pickle
import re
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import IO

from canwire.errors import CanwireError
from canwire_can.events import Event, Finding, Frame, Tick
from canwire_can.pcapng import HELD_PACKETS, PcapngEncoder

BATCH_EVENTS = 20_000

# Wireshark dissects these only after "Decode As".
_HIGHER_LAYER = re.compile(r"(?<![\w.])(canopen|j1939|devicenet|iso15765)\b")
_STRING = re.compile(r'"(?:\\.|[^"\\])*"')

# An event, and the number of the packet that it is or that carries it.
_Numbered = tuple[int, Event]


def matching(events: Iterator[Event], display_filter: str) -> Iterator[Event]:
    try:
        with tempfile.TemporaryDirectory(prefix="canwire-") as folder:
            yield from _matching(events, display_filter, Path(folder))
    except OSError as error:
        raise CanwireError(
            f"-Y: {error.strerror}; check tshark, and the space for temporary files"
        ) from None


def _matching(events: Iterator[Event], display_filter: str, folder: Path) -> Iterator[Event]:
    capture = folder / "all.pcapng"
    capture.write_bytes(PcapngEncoder().finish())
    command = _command(capture, display_filter)
    _run(command, folder / "numbers")  # a typing error shows now, and not after a long decode
    encoder = PcapngEncoder()
    with (folder / "events").open("w+b") as file:
        spool = _Spool(file)
        with capture.open("wb") as packets:
            numbered = _numbered(events, encoder)
            while batch := list(islice(numbered, BATCH_EVENTS)):
                spool.add(batch)
                packets.write(encoder.take())
            packets.write(encoder.finish())
        _run(command, folder / "numbers")
        matches = bytearray(encoder.packets + 1)
        with (folder / "numbers").open("rb") as lines:
            for line in lines:
                if line.strip().isdigit():  # a Lua plugin may print too
                    matches[int(line)] = True
        yield from _kept(spool.replay(), matches)


def _command(capture: Path, display_filter: str) -> list[str]:
    """pyshark finds tshark and knows its flags. Its packet objects would cost most of the time."""
    try:
        import pyshark
        from pyshark.tshark.tshark import TSharkNotFoundException, get_process_path
    except (ImportError, AttributeError) as error:
        raise CanwireError(
            f"-Y needs pyshark, which does not load ({error}); use Python 3.11 to 3.13"
        ) from None
    layer = _HIGHER_LAYER.search(_STRING.sub("", display_filter))
    try:
        with closing(asyncio.new_event_loop()) as unused_loop:
            reading = pyshark.FileCapture(
                capture,
                display_filter=display_filter,
                decode_as={"can.subdissector": layer[1]} if layer else None,
                custom_parameters=["-n", "-T", "fields", "-e", "frame.number"],
                eventloop=unused_loop,
            )
            return [str(get_process_path()), *reading.get_parameters()]
    except TSharkNotFoundException:
        raise CanwireError("-Y needs tshark; install Wireshark, or filter with --id") from None
    except (subprocess.CalledProcessError, ValueError):
        raise CanwireError("-Y: tshark does not run; check it with tshark -v") from None


def _run(command: list[str], output: Path) -> None:
    with output.open("wb") as file:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.PIPE, check=False
        )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        told = [line.removeprefix("tshark: ") for line in lines if line.startswith("tshark: ")]
        cause = (told or lines or [f"status {done.returncode}"])[-1].rstrip(".")
        raise CanwireError(f"-Y: tshark says: {cause}; write a filter like can.id == 0x123")


def _numbered(events: Iterator[Event], encoder: PcapngEncoder) -> Iterator[_Numbered]:
    recent = deque[Event](maxlen=HELD_PACKETS)
    for event in events:
        if isinstance(event, Tick):
            raise CanwireError("-Y needs the whole input; on a live source, filter with --id")
        packets = encoder.packets
        encoder.add(event)
        if encoder.packets > packets:
            recent.appendleft(event)
            yield encoder.packets, event
        elif not isinstance(event, Finding):
            yield packets, event
        elif event.frame is not None and event.frame in recent:
            yield packets - recent.index(event.frame), event
        else:
            yield packets + 1, event


def _kept(numbered: Iterator[_Numbered], matches: bytearray) -> Iterator[Event]:
    frames: dict[int, tuple[int, Frame]] = {}
    for number, event in numbered:
        if not matches[min(number, len(matches) - 1)]:
            continue
        if isinstance(event, Frame):
            frames[number % HELD_PACKETS] = number, event
        elif isinstance(event, Finding) and event.frame is not None:
            # From another batch, it has come back with a copy of its frame.
            known_number, frame = frames.get(number % HELD_PACKETS, (0, event.frame))
            event.frame = frame if known_number == number else event.frame
        yield event


class _Spool:
    """Batches in a temporary file. The first stays in memory, and so does any that cannot leave."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._batches: list[list[_Numbered] | None] = []

    def add(self, batch: list[_Numbered]) -> None:
        try:
            stored = pickle.dumps(batch) if self._batches else b""
        except (pickle.PicklingError, TypeError, AttributeError):
            stored = b""
        self._file.write(stored)
        self._batches.append(None if stored else batch)

    def replay(self) -> Iterator[_Numbered]:
        self._file.seek(0)
        for batch in self._batches:
            yield from batch or pickle.load(self._file)
