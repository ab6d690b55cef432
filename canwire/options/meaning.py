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
    srdo: bool | None = either("Read 101h to 180h as CANopen Safety. Default: by evidence.")
    j1939: bool | None = either("Read extended frames as J1939. Default: by evidence.")
    nmea2000: bool | None = either("Read extended frames as NMEA 2000. Default: by evidence.")
    isotp: bool | None = either("Read all that has the form as ISO-TP. Default: by evidence.")
    xl_fragments: bool | None = either("Join CiA 613-3 fragments. Default: by evidence.")
    dbc: tuple[str, ...] = values(
        "Name frames and signals from a DBC, KCD, SYM or ARXML file.", _parse_file, "FILE"
    )
