"""Says what the frames mean."""

import os
from dataclasses import dataclass

from canwire.options.base import either, values


def _parse_file(given: object) -> str:
    if not isinstance(given, str | os.PathLike):
        raise ValueError(f"{given!r} is no file name")
    return str(os.fspath(given))


def _parse_eds(given: object) -> tuple[int | None, str]:
    from canwire_canopen.eds import parse_assignment

    return parse_assignment(_parse_file(given))


def _parse_profile(given: object) -> tuple[int | None, int]:
    from canwire_canopen.profiles import parse_profile

    return parse_profile(given)


@dataclass(frozen=True, kw_only=True)
class MeaningOptions:
    """Meaning"""

    canopen: bool | None = either("Read the frames as CANopen. Default: where they evidently are.")
    eds: tuple[tuple[int | None, str], ...] = values(
        "A node's EDS or DCF file. A DCF that names its node needs no NODE=.",
        _parse_eds,
        "NODE=FILE",
    )
    profile: tuple[tuple[int | None, int], ...] = values(
        "CiA profile of one node or of all: 401, 402, 406 or 425.", _parse_profile, "[NODE=]NUMBER"
    )
    dbc: tuple[str, ...] = values("Name frames and signals from a DBC file.", _parse_file, "FILE")
