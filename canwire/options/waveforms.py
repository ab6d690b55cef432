"""Settles what a waveform file leaves open."""

from dataclasses import dataclass

from canwire.options.base import value
from canwire.units import parse_rate


@dataclass(frozen=True, kw_only=True)
class WaveformOptions:
    """Waveforms"""

    samplerate: float | None = value("Sample rate, where the file lacks it.", parse_rate, "RATE")
