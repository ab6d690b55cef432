"""What the user expects of the network. docs/configuration.md describes the file's keys.

None stands for "not given": the value then comes from SDO traffic, an EDS or DCF, or is learned.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from canwire_canopen import services

VERSION = 1
LAST_SYNCHRONOUS_TYPE = 240
TIME_TO_START_NS = 10 * 10**9
WARNING_LOAD = 0.45
ERROR_LOAD = 0.60
IDENTITY_KEYS = ("vendor_id", "product_code", "revision", "serial_number")
"""Sub-indices 1 to 4 of object 1018h."""
PRODUCT_KEYS = IDENTITY_KEYS[:2]
"""Those that a spare part shares with the one that it replaces."""


@dataclass(frozen=True, kw_only=True)
class Field:
    """Some bits of a payload. Bit 0 is the lowest of byte 0."""

    name: str
    start_bit: int | None = None
    """None for a signal that a PDO mapping or a DBC file gives by this name."""
    length_bits: int = 8
    big_endian: bool = False
    signed: bool = False
    names: Mapping[int, str] = field(default_factory=dict)
    flags: Mapping[int, str] = field(default_factory=dict)
    identifies: bool = False
    """In an EMCY: whether it tells one error from another."""

    def read(self, data: bytes) -> int | None:
        if self.start_bit is None or self.start_bit + self.length_bits > 8 * len(data):
            return None
        if self.big_endian:
            start = self.start_bit // 8
            number = int.from_bytes(data[start : start + self.length_bits // 8], "big")
        else:
            number = int.from_bytes(data, "little") >> self.start_bit & (1 << self.length_bits) - 1
        negative = self.signed and number >> (self.length_bits - 1)
        return number - (1 << self.length_bits) if negative else number

    def text(self, data: bytes) -> str:
        """Such as "reset cause 0x21 (power-on, watchdog)". Empty if the payload is too short."""
        number = self.read(data)
        if number is None:
            return ""
        flags = ", ".join(name for mask, name in self.flags.items() if number & mask == mask)
        label = self.names.get(number) or flags
        value = f"0x{number:0{(self.length_bits + 3) // 4}X}" if number >= 0 else str(number)
        return f"{self.name} {value}" + (f" ({label})" if label else "")


@dataclass(frozen=True, kw_only=True)
class SignalSetting:
    id: int
    extended: bool = False
    field: Field
    scale: float = 1
    offset: float = 0
    unit: str = ""
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, kw_only=True)
class PdoSetting:
    node: int
    direction: str
    """ "tx" or "rx", as the node sees it."""
    number: int
    id: int | None = None
    """Given where it is not the predefined one."""
    extended: bool = False
    every_syncs: int | None = None
    """0 for a PDO that is not cyclic: its slots are never judged."""
    start_slot: int | None = None
    length_bytes: int | None = None
    inhibit_ns: int | None = None
    event_timer_ns: int | None = None


def key_of(setting: PdoSetting) -> int:
    """The PDO's identifier, with `COB_EXTENDED` if it has 29 bits."""
    if setting.id is None:
        return services.PDO_BASES[setting.direction][setting.number - 1] + setting.node
    return setting.id | services.COB_EXTENDED * setting.extended


@dataclass(frozen=True, kw_only=True)
class NodeSetting:
    node: int
    name: str = ""
    optional: bool = False
    heartbeat_period_ns: int | None = None
    heartbeat_jitter_ns: int | None = None
    heartbeat_timeout_ns: int | None = None
    life_time_ns: int | None = None
    identity: Mapping[str, int] = field(default_factory=dict)
    pdos: tuple[PdoSetting, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Configuration:
    bus: str | None = None
    """The one bus that it describes. None for every bus."""
    bitrate: float | None = None
    data_bitrate: float | None = None
    sync_period_ns: int | None = None
    sync_jitter_ns: int | None = None
    sync_window_ns: int | None = None
    sync_overflow: int | None = None
    sync_producer: int | None = None
    heartbeat_period_ns: int | None = None
    heartbeat_jitter_ns: int | None = None
    heartbeat_timeout_ns: int | None = None
    heartbeat_fields: tuple[Field, ...] = ()
    emcy_fields: tuple[Field, ...] = ()
    sdo_timeout_ns: int | None = None
    load_window_ns: int | None = None
    load_warning: float | None = None
    load_error: float | None = None
    allow_other_nodes: bool = False
    nodes: Mapping[int, NodeSetting] = field(default_factory=dict)
    signals: tuple[SignalSetting, ...] = ()
    from_options: frozenset[str] = frozenset()
    """The attributes that an option has set. Those outrank a node's own values."""

    @property
    def pdos(self) -> list[PdoSetting]:
        return [pdo for node in self.nodes.values() for pdo in node.pdos]

    @property
    def is_canopen(self) -> bool:
        """Whether it says anything that only a CANopen bus can have."""
        timing = (self.sync_period_ns, self.sync_window_ns, self.heartbeat_period_ns)
        return bool(self.nodes) or any(timing)
