"""Oscilloscopes' own binary files, which RigolWFM parses. It holds a whole record in memory."""

import contextlib
import gc
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from canwire.readers.base import Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.analog.digitise import TICKS_PER_SAMPLE, sliced
from canwire.readers.waveforms.analog.spool import Samples
from canwire.readers.waveforms.recognise import scope_maker

_SAMPLES_AT_ONCE = 1 << 17
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 1e-13, 1e3
_REMEDY = "save the waveform as CSV on the scope"
# RigolWFM tells these by their suffix as well as by their content.
_MODELS = {"Siglent": "Siglent", "Rigol DHO": "DHO", "Rohde & Schwarz": "RohdeSchwarz"}


class _Trace(NamedTuple):
    name: str
    times_s: NDArray[np.float64]
    values: NDArray[Any]
    is_logic: bool

    @property
    def period_s(self) -> float:
        return (float(self.times_s[-1]) - float(self.times_s[0])) / (len(self.times_s) - 1)


def read(source: Source) -> Waveform:
    traces = _parse(source)
    finest = min(traces, key=lambda trace: trace.period_s)
    count = len(finest.times_s)

    def part(trace: _Trace, span: slice) -> NDArray[Any]:
        if len(trace.values) == count and trace.period_s < finest.period_s * (1 + 0.5 / count):
            return trace.values[span]
        values = np.asarray(np.interp(finest.times_s[span], trace.times_s, trace.values))
        return values.round() if trace.is_logic else values

    def replay() -> Iterator[Samples]:
        for start in range(0, count, _SAMPLES_AT_ONCE):
            span = slice(start, min(count, start + _SAMPLES_AT_ONCE))
            source.progress = lambda done=start: done / count  # type: ignore[misc]
            with np.errstate(all="ignore"):
                volts = np.array([part(trace, span) for trace in traces], np.float32)
            yield Samples(
                np.arange(span.start, span.stop, dtype=np.int64) * TICKS_PER_SAMPLE, volts
            )

    # Several makers keep the period in a 32-bit float.
    tick_rate = TICKS_PER_SAMPLE * float(f"{1 / finest.period_s:.7g}")
    logic = [place for place, trace in enumerate(traces) if trace.is_logic]
    waveform = sliced(source, [trace.name for trace in traces], replay, tick_rate, logic)
    start_s = float(finest.times_s[0])
    return replace(waveform, start_ns=round(start_s * 1e9) if 0 < start_s < 4e9 else 0)


def _parse(source: Source) -> list[_Trace]:
    maker = scope_maker(source) or ""
    what = (
        f"this {maker.removesuffix(' DHO')} oscilloscope file" if maker else "an oscilloscope file"
    )
    try:
        from RigolWFM import Wfm
    except ImportError:
        raise source.error(
            f"reading {what} needs an extra; run pip install 'canwire[scopes]', or {_REMEDY}"
        ) from None
    with _on_disk(source) as path, _quietly():
        try:
            traces, records = _traces(Wfm.from_file(str(path), _MODELS.get(maker, "auto")))
            reason = ""
        except Exception as error:  # its generated parsers raise whatever a bad field leads to
            reason = _reason(error)
    if reason:
        raise source.error(f"cannot read {what}: {reason}; {_REMEDY}")
    if not traces:
        raise source.error("it holds no samples; switch the CAN channel on, and save it again")
    if not all(_SHORTEST_PERIOD_S < trace.period_s < _LONGEST_PERIOD_S for trace in traces):
        raise source.error(f"its time base is damaged; {_REMEDY}")
    if records > 1:
        source.remark(
            f"only the first of its {records:,} FastFrame records was read; "
            "for the others, record one long acquisition"
        )
    return traces


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """RigolWFM prints, and leaves the file open in a cycle of objects, which is collected here."""
    collecting = gc.isenabled()
    with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
        gc.disable()
        try:
            yield
        finally:
            gc.collect(0)
            if collecting:
                gc.enable()


def _reason(error: Exception) -> str:
    text = str(error).lower()
    if isinstance(error, FileNotFoundError) or "companion" in text:
        return "the file with its samples, which the scope saves beside it, is missing"
    if isinstance(error, EOFError):
        return "it is cut off"
    if "segment" in text:
        return "it holds segmented memory"
    if "peak detect" in text:
        return "it was recorded with peak detection"
    return "it is damaged, or from a model that RigolWFM does not know"


@contextlib.contextmanager
def _on_disk(source: Source) -> Iterator[Path]:
    if source.path is not None and not source.compressed:
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "capture")).open("wb") as file:
            shutil.copyfileobj(source.stream(), file)
        yield path


def _traces(record: Any) -> tuple[list[_Trace], int]:
    """Also the number of acquisitions in the file."""
    found = [
        (f"CH{channel.channel_number}", channel.times, channel.volts, False)
        for channel in record.channels
    ]
    found += [
        (name, record.logic_times, bits, True) for name, bits in record.logic_channels.items()
    ]
    traces = [
        _Trace(name, times_s, values, is_logic)
        for name, times_s, values, is_logic in found
        if times_s is not None and values is not None and len(times_s) == len(values) > 1
    ]
    return traces, record.frame_count
