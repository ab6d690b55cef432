"""What the checks of one CANopen bus share: its nodes, its PDOs and the SYNC cycle."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from canwire.analysis.configuration import LAST_SYNCHRONOUS_TYPE, NodeSetting, PdoSetting
from canwire.analysis.configuration.expectations import best, configured, from_object, in_use
from canwire.analysis.engine.spread import Durations
from canwire.analysis.engine.timeline import LONG_AGO
from canwire.analysis.statistics import Expected
from canwire_can.events import Frame, id_text
from canwire_can.quantities import MILLISECOND_NS
from canwire_canopen import services
from canwire_canopen.device import PdoConfig
from canwire_canopen.profiles.cia301 import PDO_NAMES
from canwire_canopen.settings import FROM_EDS

FIRST_EVENT_TYPE = 254
TIME_TO_OBEY_NS = 50 * MILLISECOND_NS
TIME_TO_RESET_NS = 1000 * MILLISECOND_NS
_KEPT_SYNCS = 512


class Node:
    def __init__(self, number: int, setting: NodeSetting, name: str = "") -> None:
        self.number = number
        self.setting = setting
        self.name = name
        self.first_ns: int | None = None
        self.guessed = True
        """Whether nothing but a PDO's identifier speaks of it."""
        self.last_ns = LONG_AGO
        self.state: int | None = None
        """The NMT state that it last told, or was told to take."""
        self.told_state: int | None = None
        """What its last boot-up, heartbeat or guard response said, until an NMT command."""
        self.beat_ns = LONG_AGO
        self.beat_period_ns = 0
        """Of its heartbeat, as far as is known. 0 while none is awaited."""
        self.duplicate = False
        self.commanded_ns = LONG_AGO
        """When an NMT command last changed `state`, if the node has not confirmed that yet."""
        self.changed_slot = 0
        """The slot in which its state, or the set-up of its PDOs, last changed."""
        self.reset_ns: int | None = None
        """When it was told to reset, if its boot-up is still to come."""
        self.lost = False
        self.watched = False
        """Whether its heartbeat or guarding would tell if it died."""
        self.operational_ns = LONG_AGO
        """When it last showed, by heartbeat or PDO, that it works."""
        self.last_pdo_ns = LONG_AGO
        self.silence_told_ns = LONG_AGO
        """When a finding said that its PDOs have stopped."""

    def is_resetting(self, time_ns: int) -> bool:
        return self.reset_ns is not None and time_ns - self.reset_ns < TIME_TO_RESET_NS

    def is_halted(self, time_ns: int) -> bool:
        """Whether a PDO at this time promises no next one. A node may also have started itself."""
        if self.state in (None, services.OPERATIONAL):
            return self.is_resetting(time_ns)
        return self.watched or time_ns - self.commanded_ns < TIME_TO_OBEY_NS

    def may_have_died(self, since_ns: int) -> bool:
        """Whether it has been silent since then, and another check will soon tell why."""
        return self.watched and self.operational_ns <= since_ns

    def __int__(self) -> int:
        return self.number

    def __str__(self) -> str:
        return f"node {self.number}" + (f" ({self.name})" if self.name else "")


class Cycle:
    """`slot` counts the SYNCs so far."""

    def __init__(self) -> None:
        self.slot = 0
        self.start_ns = LONG_AGO
        self.gap_ns = 0
        """Since the SYNC before."""
        self.hole_ns = 0
        """The longest time since SYNC in which a log has no frame."""
        self.counter: int | None = None
        self.overflow: Expected | None = None
        self.period_ns = 0
        """0 until it is known."""
        self.window: Expected | None = None
        self.disturbed_slot = -1
        """The last slot that did not begin as it should, so that PDOs are not to blame."""
        self.syncs: deque[Frame] = deque(maxlen=_KEPT_SYNCS)

    def sync_of(self, slot: int) -> Frame:
        return self.syncs[slot - self.slot - 1]

    def was_steady(self, first_slot: int, last_slot: int) -> bool:
        """Whether these slots all began in time. At the start, that was not known as they came."""
        if self.disturbed_slot >= first_slot or self.slot - first_slot >= len(self.syncs):
            return False
        times = [self.sync_of(slot).time_ns for slot in range(first_slot, last_slot + 1)]
        return all(10 * abs(b - a - self.period_ns) <= self.period_ns for a, b in pairwise(times))

    def is_prompt(self, delay_ns: int) -> bool:
        """Whether a PDO so long after SYNC looks like an answer to it."""
        window_ns = self.window.value if self.window else 0
        return not self.period_ns or delay_ns <= max(window_ns, self.period_ns / 2)


@dataclass
class Sighting:
    """A PDO in its slot."""

    slot: int
    frame: Frame
    delay_ns: int
    cause: str
    """What the wire says of its delay."""
    trouble: str = ""
    """What became of tries since the PDO before."""
    since_ns: int = 0
    """Since the frame before it on the bus."""
    destroyed: bool = False
    """Whether tries at it failed."""


@dataclass(frozen=True)
class PdoRules:
    """What is declared of a PDO. `every_syncs` is 0 for one that is not cyclic."""

    every_syncs: Expected | None = None
    synchronous: bool = False
    length_bytes: Expected | None = None
    inhibit: Expected | None = None
    event_timer: Expected | None = None
    disabled: bool = False


def rules_for(setting: PdoSetting | None, config: PdoConfig | None) -> PdoRules:
    every = length = inhibit = timer = None
    synchronous = False
    cob_id = config.cob_id if config is not None and config.enabled is False else None
    disabled = cob_id is not None and cob_id.origin != FROM_EDS
    if config is not None and config.mapping is not None:
        length = Expected(config.mapping.length_bytes, config.mapping.origin)
    if config is not None and config.direction == services.TX:  # an RPDO's type sets no rate
        kind = from_object(config.transmission_type)
        if kind is not None:
            cyclic = kind.value <= LAST_SYNCHRONOUS_TYPE
            every = Expected(kind.value * cyclic, kind.origin)
            synchronous = cyclic and kind.origin != FROM_EDS
        if kind is None or kind.value >= FIRST_EVENT_TYPE:
            inhibit = from_object(config.inhibit_time_100us, 100_000)
        if kind is not None and kind.value >= FIRST_EVENT_TYPE:
            timer = from_object(config.event_timer_ms, MILLISECOND_NS)
        if disabled and cob_id:
            every, timer = Expected(0, cob_id.origin), None
    if setting is not None:
        every = best(configured(setting.every_syncs), every)
        length = best(configured(setting.length_bytes), length)
        inhibit = best(configured(setting.inhibit_ns), inhibit)
        timer = best(configured(setting.event_timer_ns), timer)
        synchronous = synchronous or bool(setting.every_syncs)
    return PdoRules(every, synchronous, length, in_use(inhibit), in_use(timer), disabled)


class Pace:
    """How a PDO follows SYNC. Only `Turns` writes this."""

    def __init__(self) -> None:
        self.every_syncs: Expected | None = None
        """Declared or learned."""
        self.start_slot: int | None = None
        self.in_turn = False
        """Whether the frame that is being checked came in the slot that it should."""
        self.delays = Durations()


class PdoStream:
    """The PDOs on one identifier. `sender` is `node` for a TPDO, or else the manager."""

    def __init__(self, key: int, node: Node, sender: Node, direction: str, number: int) -> None:
        self.key = key
        self.node = node
        self.sender = sender
        self.direction = direction
        self.number = number
        self.config: PdoConfig | None = None
        self.rules = PdoRules()
        self.frames = 0
        self.previous_ns = LONG_AGO
        """Of the frame before the one that is being checked, since the last restart."""
        self.lengths: set[int] = set()
        self.length = 0
        self.last_frame = 0
        """Its length, and its place among the frames of the bus."""
        self.timer_ns = 0
        """The period that it keeps by itself, once that is plain."""
        self.timed_by_rule = False
        """Whether it is held against a declared event timer."""
        self.pace = Pace()
        self.hooks: list[Callable[[Frame, PdoStream], None]] = []
        """The `on_pdo` of the checks that have a use for its frames."""

    def spare(self, hook: Callable[..., None]) -> None:
        """That check has nothing to do until the PDO's length or set-up, or a state, changes."""
        self.hooks = [other for other in self.hooks if other != hook]

    @property
    def every_syncs(self) -> Expected | None:
        return self.pace.every_syncs

    @property
    def start_slot(self) -> int | None:
        return self.pace.start_slot

    @property
    def in_turn(self) -> bool:
        return self.pace.in_turn

    @property
    def id(self) -> int:
        return self.key & ~services.COB_EXTENDED

    @property
    def extended(self) -> bool:
        return bool(self.key & services.COB_EXTENDED)

    @property
    def name(self) -> str:
        return f"{PDO_NAMES[self.direction]}{self.number}"

    def __str__(self) -> str:
        way = "of" if self.direction == services.TX else "to"
        return f"{self.name} {id_text(self.id, extended=self.extended)} {way} {self.node}"
