"""Plugins for python-can: `can.LogReader("x.sr")` and `can.Logger("x.pcapng")`.

python-can imports this module whenever it opens any log, so the heavy parts are loaded late.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import can
from can.io.generic import BinaryIOMessageReader, BinaryIOMessageWriter

_log = logging.getLogger("canwire")


class CaptureReader(BinaryIOMessageReader):
    """Reads anything that canwire does. Keywords are the options of `canwire.read`.

    A wire error is an error frame. CAN XL has no message in python-can, and is left out.
    """

    def __init__(self, file: Any, **keywords: Any) -> None:
        from canwire.capture import Capture
        from canwire.options import Options, parse_options, specs_of

        # can.player passes on all of its unknown arguments, to the bus as well as to the reader.
        given = {name: value for name, value in keywords.items() if name in specs_of(Options)}
        options = parse_options(Options, given)
        super().__init__(file, mode="rb")
        with ExitStack() as stack:
            stack.callback(self.file.close)
            path = file if isinstance(file, str | os.PathLike) else self._path_of_file(stack)
            self._capture = stack.enter_context(Capture(path, options))
            self._resources = stack.pop_all()

    def _path_of_file(self, stack: ExitStack) -> str:
        import shutil
        import tempfile

        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="canwire-"))
        name = os.path.basename(str(getattr(self.file, "name", ""))).removesuffix(".gz")
        with open(os.path.join(folder, name or "capture"), "wb") as copy:
            shutil.copyfileobj(self.file, copy)
        return copy.name

    def __iter__(self) -> Iterator[can.Message]:
        from canwire.selection import select
        from canwire_can.events import Finding, Frame
        from canwire_export.messages import message_for

        xl_frames = 0
        for event in select(self._capture.received(), self._capture.options):
            if isinstance(event, Frame) and event.xl is not None:
                xl_frames += 1
            elif isinstance(event, Frame) or (isinstance(event, Finding) and event.record):
                yield message_for(event, event.time_ns / 10**9, event.bus)
        if xl_frames:
            name = self._capture.source.name
            _log.warning("%s: python-can has no CAN XL; left out %d frames", name, xl_frames)
        self.stop()

    def stop(self) -> None:
        self._resources.close()


class PcapngWriter(BinaryIOMessageWriter):
    """Writes SocketCAN packets, with an interface for each channel. `append` adds a section."""

    def __init__(self, file: Any, append: bool = False, **keywords: Any) -> None:
        from canwire.readers.logs.python_can import event_for
        from canwire_can.pcapng import PcapngEncoder

        super().__init__(file, mode="ab" if append else "wb")
        self._event_for = event_for
        self._encoder = PcapngEncoder()

    def on_message_received(self, msg: can.Message) -> None:
        try:
            event = self._event_for(msg)
        except ValueError as error:  # raising would end the recording
            _log.warning("left out a message (%s): %s", error, msg)
            return
        event.time_ns = max(0, event.time_ns)
        self._encoder.add(event)
        self.file.write(self._encoder.flush())

    def stop(self) -> None:
        if not self.file.closed:
            self.file.write(self._encoder.finish())
        super().stop()
