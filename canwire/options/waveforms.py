"""Settles what a waveform file leaves open."""

import re
from dataclasses import dataclass

from canwire.options.base import value
from canwire.options.units import parse_rate

LARGEST_UNITSIZE = 128


def _parse_samplerate(text: object) -> float:
    rate = parse_rate(text)
    if rate < 1000:
        raise ValueError(f"{rate:g} samples a second are too few for CAN; write it like 24M")
    return rate


def _parse_unitsize(text: object) -> int:
    if not re.fullmatch("[0-9]{1,3}", str(text)) or not 1 <= int(str(text)) <= LARGEST_UNITSIZE:
        raise ValueError(f"{text!r} is no sample size; give 1 to {LARGEST_UNITSIZE} bytes")
    return int(str(text))


def _parse_volts(text: object) -> float:
    match = re.fullmatch(r"([-+]?(?:\d{1,9}\.?\d*|\.\d+))\s*(mv|v|)", str(text).strip().lower())
    if match is None:
        raise ValueError(f"{text!r} is not a voltage; write it like 0.9V or 900mV")
    return float(match[1]) / (1000 if match[2] == "mv" else 1)


@dataclass(frozen=True, kw_only=True)
class WaveformOptions:
    """Waveforms"""

    samplerate: float | None = value(
        "Sample rate, where the file lacks it.", _parse_samplerate, "RATE"
    )
    unitsize: int | None = value("Bytes in each raw sample.", _parse_unitsize, "BYTES")
    threshold: float | None = value("Switching level of analog input.", _parse_volts, "VOLTS")
