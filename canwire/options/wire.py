"""Overrides for what the receiver detects by itself."""

from dataclasses import dataclass

from canwire.options.base import either, switch, value, values
from canwire.options.units import parse_rate, parse_share


def _parse_bitrate(text: object) -> float:
    rate = parse_rate(text)
    if rate < 1000:
        raise ValueError(f"{rate:g} bit/s is too slow for CAN; write it like 500k or 2M")
    return rate


def _parse_sample_point(text: object) -> float:
    share = parse_share(text)
    if not 0.1 <= share <= 0.95:
        raise ValueError(f"{text!r} is no sample point; give one from 10% to 95%")
    return share


@dataclass(frozen=True, kw_only=True)
class WireOptions:
    """Receiver"""

    channel: tuple[str, ...] = values("Decode only this channel (name or number).", str, "NAME")
    bitrate: float | None = value("Nominal bit rate, such as 500k.", _parse_bitrate, "RATE")
    data_bitrate: float | None = value("CAN FD data bit rate, such as 2M.", _parse_bitrate, "RATE")
    xl_bitrate: float | None = value("CAN XL data bit rate, such as 10M.", _parse_bitrate, "RATE")
    sample_point: float | None = value("Nominal sample point.", _parse_sample_point, "PERCENT")
    data_sample_point: float | None = value("Data sample point.", _parse_sample_point, "PERCENT")
    invert: bool | None = either("High is dominant, as with a probe on CAN_H.")
    fd_light: bool = switch("The bus is CAN FD Light.")
