"""The `[scope]` table of a scenario."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from canwire.options.toml_table import Table, boolean, integer, number
from canwire.synth import values

FAULTS = (
    *("high-to-ground", "low-to-ground", "high-to-supply", "low-to-supply"),
    *("high-to-low", "high-open", "low-open"),
)


@dataclass(frozen=True, kw_only=True)
class Transceiver:
    swapped: bool = False
    ground_volts: float = 0
    strength: float = 1


@dataclass(frozen=True, kw_only=True)
class Scope:
    terminators: int
    cable_metres: float
    stub_metres: float
    fault: str | None
    supply_volts: float
    noise_volts: float
    senders: Mapping[int, Transceiver]
    """By identifier."""


def _between(least: float, most: float) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if not least <= number(value) <= most:
            raise ValueError(f"{value!r} is not from {least:g} to {most:g}")
        return float(value)

    return parse


def parse_scope(top: Table, identifiers: Collection[int]) -> Scope | None:
    if top.get("scope", bool) is None:
        return None

    def sent(value: Any) -> list[int]:
        for identifier in map(integer(0, 0x1FFFFFFF), values.as_list(value)):
            if identifier not in identifiers:
                raise ValueError(f"no frame has the id {identifier:#x}; give that of a [[frame]]")
        return values.as_list(value)

    table, senders = top.table("scope"), dict[int, Transceiver]()
    for row in table.tables("sender"):
        transceiver = Transceiver(
            swapped=row.get_or("swapped", boolean, False),
            ground_volts=row.get_or("ground", _between(-30, 30), 0.0),
            strength=row.get_or("strength", _between(0.05, 2), 1.0),
        )
        senders |= dict.fromkeys(row.need("id", sent), transceiver)
    return Scope(
        terminators=table.get_or("terminators", integer(0, 20), 2),
        cable_metres=table.get_or("cable", _between(0.1, 1000), 20.0),
        stub_metres=table.get_or("stub", _between(0, 100), 0.0),
        fault=table.get_or("fault", values.one_of(*FAULTS), None),
        supply_volts=table.get_or("supply", _between(5, 60), 12.0),
        noise_volts=table.get_or("noise", _between(0, 1), 0.01),
        senders=senders,
    )
