"""Gathers the synchronous PDOs of a configuration or a capture, and proposes their start slots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from canwire.analysis.balancing import plan as balance_plan
from canwire.analysis.balancing.plan import MOST_SLOTS, Demand, Peak
from canwire.analysis.configuration import LAST_SYNCHRONOUS_TYPE, Configuration, key_of
from canwire.analysis.statistics import BusStatistics, Expected
from canwire.analysis.wire.occupancy import Rates, wire_time_ns
from canwire_can.events import CC, FD, FD_LENGTHS, Frame, dlc_for
from canwire_canopen import services
from canwire_canopen.profiles import cia301

_USUAL_LENGTH_BYTES = 8
# One for all, so that a plan does not turn on the stuff bits of data that is only assumed.
_USUAL_ID = 0x181
# Without a bit rate, a nanosecond stands for a bit.
_IN_BITS = {"bitrate": 1e9}


@dataclass(frozen=True, kw_only=True)
class CyclicPdo:
    node: int
    node_name: str
    direction: str
    number: int
    id: int
    extended: bool
    every_syncs: int
    start_slot: int
    """From 1 to `every_syncs`."""
    wire_ns: int
    guessed_length: bool

    @property
    def name(self) -> str:
        return f"{cia301.PDO_NAMES[self.direction]}{self.number}"

    @property
    def start_object(self) -> tuple[int, int] | None:
        """Where the start slot is written. An RPDO has no such place: its sender decides."""
        index = cia301.PDO_PARAMETERS[self.direction][self.number - 1]
        return (index, cia301.SYNC_START) if self.direction == services.TX else None


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The cyclic PDOs of one bus. Unless it is `timed`, every wire time is a count of bits."""

    bus: str | None
    pdos: list[CyclicPdo]
    timed: bool
    overflow: int | None
    room_ns: int | None
    """What the PDOs of one slot may take: the SYNC window, or else the period less the SYNC."""

    @cached_property
    def demands(self) -> list[Demand]:
        return [Demand(pdo.every_syncs, pdo.wire_ns) for pdo in self.pdos]

    @cached_property
    def plans(self) -> dict[str, list[int]]:
        """Start slots, counted from 0: before, by the greedy baseline, and after."""
        before = [pdo.start_slot - 1 for pdo in self.pdos]
        overflow = self.overflow or LAST_SYNCHRONOUS_TYPE
        return {
            "before": before,
            "greedy": balance_plan.greedy(self.demands, overflow),
            "after": balance_plan.plan(self.demands, overflow, before),
        }

    @cached_property
    def peaks(self) -> dict[str, Peak]:
        return {name: balance_plan.peak(self.demands, plan) for name, plan in self.plans.items()}

    @property
    def proposal(self) -> list[tuple[CyclicPdo, int]]:
        """Each PDO with its new start slot, counted from 1."""
        return list(zip(self.pdos, (start + 1 for start in self.plans["after"]), strict=True))

    @property
    def mean_ns(self) -> float:
        """Of a slot. No plan can have a lower peak."""
        return sum(demand.wire_ns / demand.gap for demand in self.demands)

    @property
    def overfull(self) -> bool:
        return self.room_ns is not None and self.peaks["after"].wire_ns > self.room_ns

    def caveats(self) -> Iterator[str]:
        cycle = balance_plan.cycle_slots(self.demands)
        if not self.timed:
            yield "the bit rate is unknown, so loads are in bits; give --bitrate"
        elif self.room_ns is None:
            yield "to see whether the slots have room, give --sync-period or --sync-window"
        if guessed := sum(pdo.guessed_length for pdo in self.pdos):
            yield f"{_USUAL_LENGTH_BYTES} bytes were assumed for {guessed} PDOs of unknown length"
        if cycle > 1 and (self.overflow is None or self.overflow % cycle):
            now = f"it is {self.overflow}" if self.overflow else "none is known"
            fits = f"{cycle} would do" if cycle <= LAST_SYNCHRONOUS_TYPE else "change some gaps"
            yield (
                "start slots hold only with a SYNC counter whose overflow (1019h, up to 240) is a "
                f"multiple of every gap; {now}: {fits}"
            )
        if cycle > MOST_SLOTS:
            yield f"these gaps have so long a cycle that only {MOST_SLOTS:,} SYNCs were weighed"


def find_schedule(
    configuration: Configuration, rates: Rates, seen: BusStatistics | None = None
) -> Schedule:
    """From the configuration, and from what was `seen` in a capture where there is one."""
    if seen is not None and configuration.bus not in (None, seen.name):
        configuration = Configuration()
    named = {"bitrate": configuration.bitrate, "data_bitrate": configuration.data_bitrate}
    rates = {name: rate for name, rate in named.items() if rate} | dict(rates)
    timed = "bitrate" in rates
    weighed = rates if timed else _IN_BITS
    pdos = _configured(configuration, weighed)
    period_ns, window_ns = configuration.sync_period_ns, configuration.sync_window_ns
    overflow = configuration.sync_overflow
    if seen is not None:
        pdos |= _captured(seen, weighed, pdos)
    if seen is not None and seen.sync is not None:
        period_ns = _value(seen.sync.period) or period_ns
        window_ns = _value(seen.sync.window) or window_ns
        overflow = _value(seen.sync.overflow) or overflow
    sync_ns = _wire_ns(services.SYNC_ID, 1, weighed)
    limits_ns = [limit for limit in (window_ns, period_ns and max(1, period_ns - sync_ns)) if limit]
    return Schedule(
        bus=seen.name if seen else configuration.bus,
        pdos=sorted(pdos.values(), key=lambda p: (p.node, p.direction != services.TX, p.number)),
        timed=timed,
        overflow=overflow,
        room_ns=min(limits_ns, default=None) if timed else None,
    )


def _value(expected: Expected | None) -> int | None:
    return None if expected is None else expected.value


def _wire_ns(key: int, length_bytes: int | None, rates: Rates) -> int:
    """With zeros for data, which are common and take many stuff bits."""
    length = _USUAL_LENGTH_BYTES if length_bytes is None else length_bytes
    frame = Frame(
        0,
        "",
        _USUAL_ID,
        bytes(FD_LENGTHS[dlc_for(length, FD)]),
        extended=bool(key & services.COB_EXTENDED),
        format=FD if length > 8 or "data_bitrate" in rates else CC,
        brs="data_bitrate" in rates,
    )
    return wire_time_ns(frame, rates) or 0


def _configured(configuration: Configuration, rates: Rates) -> dict[int, CyclicPdo]:
    return {
        key_of(pdo): CyclicPdo(
            node=pdo.node,
            node_name=configuration.nodes[pdo.node].name,
            direction=pdo.direction,
            number=pdo.number,
            id=key_of(pdo) & ~services.COB_EXTENDED,
            extended=pdo.extended,
            every_syncs=pdo.every_syncs,
            start_slot=((pdo.start_slot or 1) - 1) % pdo.every_syncs + 1,
            wire_ns=_wire_ns(key_of(pdo), pdo.length_bytes, rates),
            guessed_length=pdo.length_bytes is None,
        )
        for pdo in configuration.pdos
        if pdo.every_syncs
    }


def _captured(
    bus: BusStatistics, rates: Rates, configured: Mapping[int, CyclicPdo]
) -> dict[int, CyclicPdo]:
    rows = {(row.id, row.extended): row for row in bus.ids}
    found = {}
    for pdo in bus.pdos:
        gap, row = _value(pdo.every_syncs), rows.get((pdo.id, pdo.extended))
        if not gap or row is None:
            continue
        key = pdo.id | services.COB_EXTENDED * pdo.extended
        start = pdo.start_slot or (configured[key].start_slot if key in configured else 1)
        found[key] = CyclicPdo(
            node=pdo.node,
            node_name=bus.node(pdo.node).name,
            direction=pdo.direction,
            number=pdo.number,
            id=pdo.id,
            extended=pdo.extended,
            every_syncs=gap,
            start_slot=(start - 1) % gap + 1,
            wire_ns=row.wire_ns or _wire_ns(key, row.length_bytes, rates),
            guessed_length=False,
        )
    return found
