"""Logs that python-can reads for us: MF4, its SQLite tables, and the formats of its plugins."""

import gc
import io
import logging
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import find_spec
from pathlib import Path

import can
from can.io.generic import MessageReader

from canwire.errors import CanwireError
from canwire.readers.base import Log
from canwire.readers.logs import MF4_MAGICS, SQLITE_MAGIC, error_frames, records, times
from canwire.readers.logs.ordering import as_log
from canwire.readers.source import Source
from canwire_can.events import Event, Finding, Frame
from canwire_can.quantities import count_text


def read(source: Source) -> Log:
    suffix = source.suffix
    if source.head.startswith(SQLITE_MAGIC):
        suffix = ".db"
    elif source.head.startswith(MF4_MAGICS):
        suffix = ".mf4"
        if find_spec("asammdf") is None:
            raise source.error("MF4 needs an extra; run pip install 'canwire[mf4]'")
    return as_log(source, _events(source, suffix), lambda: 1000)


def event_for(message: can.Message) -> Frame | Finding:
    """Raises ValueError for a message that no bus could carry."""
    time_ns = times.without_float_noise(times.number_ns(f"{message.timestamp:.9f}"))
    bus = records.UNNAMED_BUS if message.channel is None else str(message.channel)
    number, data = message.arbitration_id, bytes(message.data)
    extended = message.is_extended_id or number > records.LAST_BASE_ID
    if message.is_error_frame:
        return error_frames.error_finding(time_ns, bus, error_frames.if_socketcan(number, data))
    if message.is_remote_frame:
        return records.cc_frame(
            time_ns, bus, number, b"", message.dlc, extended=extended, remote=True
        )
    if message.is_fd or len(data) > 8:
        brs, esi = message.bitrate_switch, message.error_state_indicator
        return records.fd_frame(time_ns, bus, number, data, extended=extended, brs=brs, esi=esi)
    dlc = message.dlc if len(data) == 8 < message.dlc <= 15 else len(data)
    return records.cc_frame(time_ns, bus, number, data, dlc, extended=extended)


def _events(source: Source, suffix: str) -> Iterator[Event]:
    count = unread = 0
    with _as_file(source, suffix) as path, _opened(source, path) as reader:
        try:
            for message in reader:
                try:
                    event = event_for(message)
                except ValueError:
                    unread += 1
                    continue
                count += 1
                yield event
        except Exception as error:  # these readers raise whatever their parsing ran into
            if not count:
                raise _refusal(source, _cause(error)) from None
            done = count_text(count, "record")
            source.remark(f"python-can stopped after {done} ({_cause(error)})")
    if unread:
        source.remark(f"{count_text(unread, 'record')} could not be read")
    elif not count:
        source.remark("it holds no raw CAN frames")


def _opened(source: Source, path: Path) -> MessageReader:
    with _without_tracebacks():
        try:
            return can.LogReader(path)
        except Exception as error:
            cause = _cause(error)
        gc.collect()
    raise _refusal(source, cause)


def _cause(error: Exception) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0][:200]


def _refusal(source: Source, cause: str) -> CanwireError:
    return source.error(f"python-can cannot read it ({cause}); copy or save it again")


@contextmanager
def _as_file(source: Source, suffix: str) -> Iterator[Path]:
    """python-can goes by the suffix, and these formats need to seek."""
    if source.path is not None and source.path.suffix.lower() == suffix and not source.compressed:
        source.progress = lambda: None
        yield source.path
        return
    with tempfile.TemporaryDirectory(prefix="canwire-") as folder:
        path = Path(folder, "log" + suffix)
        with path.open("wb") as file:
            shutil.copyfileobj(source.stream(), file)
        yield path


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """asammdf prints the errors it raises, and fails again when a half-made object goes."""
    logger = logging.getLogger("asammdf")
    before = logger.disabled, sys.unraisablehook
    logger.disabled, sys.unraisablehook = True, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        logger.disabled, sys.unraisablehook = before
