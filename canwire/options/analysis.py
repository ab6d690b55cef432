"""What `analyze` and `monitor` hold the traffic against. These are not part of `Options`."""

import os
from dataclasses import dataclass

from canwire.options.base import value, values
from canwire.options.units import parse_duration_ns


def parse_period_ns(text: object) -> int:
    period_ns = parse_duration_ns(text)
    if period_ns <= 0:
        raise ValueError(f"{text!r} is too short; give a time above zero, like 20ms")
    return period_ns


def parse_jitter_ns(text: object) -> int:
    jitter_ns = parse_duration_ns(text)
    if jitter_ns < 0:
        raise ValueError(f"{text!r} is negative; give how far it may stray either way, like 1ms")
    return jitter_ns


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    """Expectations (what is not given is learned)"""

    config: tuple[str, ...] = values(
        "A TOML configuration, SystemConfig.conf or SyncGap.conf.", os.fspath, "FILE"
    )
    sync_period: int | None = value("Time between SYNCs, such as 20ms.", parse_period_ns, "TIME")
    sync_jitter: int | None = value("How far that may stray either way.", parse_jitter_ns, "TIME")
    sync_window: int | None = value(
        "Time after SYNC within which synchronous PDOs must come.", parse_period_ns, "TIME"
    )
    heartbeat_period: int | None = value("Time between heartbeats.", parse_period_ns, "TIME")
    heartbeat_jitter: int | None = value(
        "How far that may stray either way.", parse_jitter_ns, "TIME"
    )
    heartbeat_timeout: int | None = value(
        "Silence after which a node is lost. Default: 2.5 periods.", parse_period_ns, "TIME"
    )
    sdo_timeout: int | None = value("Time an SDO server has to answer.", parse_period_ns, "TIME")
