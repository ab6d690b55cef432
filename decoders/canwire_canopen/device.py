"""What is known of one node at one point of the stream.

A Device never changes: learning something makes a new one. So whoever holds a message keeps the
knowledge of that moment, and `is` tells whether anything was learned since.
"""

from .mapping import Mapping
from .objects import Entry, Profile, Written, split_mapping
from .profiles import PROFILES, cia301, cia402
from .services import COB_EXTENDED, COB_INVALID, EMCY, PDO, RX, SDO, SYNC, TIME, TX, Role, cob_key
from .settings import FROM_DCF, FROM_EDS, FROM_SDO, Dictionary, Setting

_MOST_OBJECTS = 64
_MOST_ENTRIES = 4096
_NO_FILE = Dictionary()
_NAMELESS = Entry("")
_CONFIGURATION = range(cia301.SYNC_COB_ID, cia301.PDO_MAPPINGS[TX][-1] + 1)
# Sub-indices of 1010h and 1011h: all parameters, or the communication parameters.
_COVERS_COMMUNICATION = (1, 2)
_NO_PROFILE = (0, 301)


class Device:
    """A node's objects, from its EDS or DCF and from the SDO traffic so far.

    `profile` overrules the device type in 1000h; `fallback` holds where that names none. Failing
    both, a node that has a drive's objects is taken for a drive.
    """

    def __init__(
        self,
        node: int,
        dictionary: "Dictionary | None" = None,
        profile: "Profile | None" = None,
        fallback: "Profile | None" = None,
    ) -> None:
        self.node = node
        self.dictionary = dictionary or _NO_FILE
        self._chosen_profile = profile
        self._fallback = fallback
        self._acts_as_drive = all(
            cia402.is_sign(index, 0, self.dictionary.entries.get((index, 0), _NAMELESS).size)
            for index in (cia402.CONTROLWORD, cia402.STATUSWORD)
        )
        self._learned = {}  # type: dict[tuple[int, int], Setting]
        # What a reset brings back. None marks an object whose stored value was never seen.
        self._stored = {}  # type: dict[tuple[int, int], Setting | None]
        self._pdos = {}  # type: dict[tuple[str, int], PdoConfig]
        self._entries = {}  # type: dict[tuple[int, int], Entry]
        self._claims = None  # type: dict[int, Role] | None

    def setting(self, index: int, subindex: int = 0) -> "Setting | None":
        """The value of an object and where it came from. SDO traffic outranks the file."""
        address = (index, subindex)
        return self._learned.get(address) or self.dictionary.settings.get(address)

    def number(self, index: int, subindex: int = 0) -> "int | None":
        setting = self.setting(index, subindex)
        return None if setting is None else setting.number

    def addresses(self) -> "list[tuple[int, int]]":
        """Index and sub-index of every object that has a setting."""
        return sorted(set(self._learned).union(self.dictionary.settings))

    @property
    def profile(self) -> "Profile | None":
        if self.profile_is_inferred:
            return cia402.PROFILE
        kind, number = divmod(self.number(cia301.DEVICE_TYPE) or 0, 0x10000)
        profile = self._chosen_profile or (PROFILES.get(number) if number else self._fallback)
        return profile and profile.variants.get(kind & 0xFF, profile)

    @property
    def names_profile(self) -> bool:
        """Whether the user or the device type says what it is, be there a table for that or not."""
        number = (self.number(cia301.DEVICE_TYPE) or 0) & 0xFFFF
        return bool(self._chosen_profile or self._fallback) or number not in _NO_PROFILE

    @property
    def profile_is_inferred(self) -> bool:
        return self._acts_as_drive and not self.names_profile

    def having(self, index: int, subindex: int, size: "int | None") -> "Device":
        """The node, given that it has an object of so many bytes."""
        if self._acts_as_drive or not cia402.is_sign(index, subindex, size):
            return self
        own = self.dictionary.entries.get((index, subindex))
        if self.names_profile or (own is not None and own.size != size):
            return self
        device = self._with(self._learned, self._stored)
        device._acts_as_drive = True
        return device

    def pdo(self, direction: str, number: int) -> "PdoConfig":
        """TPDO ("tx") or RPDO ("rx") number 1 to 512, known or not."""
        key = (direction, number)
        if key not in self._pdos:
            self._pdos[key] = PdoConfig(self, direction, number)
        return self._pdos[key]

    def pdos(self) -> "list[PdoConfig]":
        """Every PDO of which any parameter or mapping entry is known."""
        found = {
            (direction, indices.index(index) + 1)
            for index in {index for index, _ in self.addresses()}
            for tables in (cia301.PDO_PARAMETERS, cia301.PDO_MAPPINGS)
            for direction, indices in tables.items()
            if index in indices
        }
        return [self.pdo(direction, number) for direction, number in sorted(found)]

    def entry(self, index: int, subindex: int) -> Entry:
        """Name, type and style of an object. The name is empty where nobody gave one."""
        address = (index, subindex)
        entry = self._entries.get(address)
        if entry is None:
            entry = self._find_entry(index, subindex)
            if len(self._entries) < _MOST_ENTRIES:
                self._entries[address] = entry
        return entry

    def claims(self) -> "dict[int, Role]":
        """The identifiers that its COB-ID objects name, by `cob_key`."""
        if self._claims is None:
            self._claims = {}
            for address in self.addresses():
                role = _role_of_cob_id(self.node, *address)
                cob_id = None if role is None else self.number(*address)
                if role is not None and cob_id is not None and _is_in_use(role, cob_id):
                    self._claims.setdefault(cob_key(cob_id), role)
        return self._claims

    def after_read(self, index: int, subindex: int, data: bytes) -> "Device":
        return self._after_access((index, subindex), data, written=False)

    def after_write(self, index: int, subindex: int, data: bytes) -> "Device":
        """After a write that the node confirmed."""
        if subindex in _COVERS_COMMUNICATION:
            signature = int.from_bytes(data[:4], "little")
            if (index, signature) == (cia301.STORE, cia301.SAVE):
                return self._with(self._learned, dict(self._learned))
            if (index, signature) == (cia301.RESTORE, cia301.LOAD):
                stored = {key: old for key, old in self._stored.items() if _is_constant(key[0])}
                return self._with(self._learned, stored)
        return self._after_access((index, subindex), data, written=True)

    def after_boot_up(self) -> "Device":
        """A reset undoes every write that was not stored."""
        learned = {address: old for address, old in self._stored.items() if old is not None}
        return self if learned == self._learned else self._with(learned, dict(learned))

    def _after_access(self, address: "tuple[int, int]", data: bytes, *, written: bool) -> "Device":
        if not self._keeps(address):
            return self
        value = self.entry(*address).decode(data)
        old = self._learned.get(address)
        if isinstance(value, bytes) or (old is not None and old.value == value):
            return self
        setting = Setting(value, FROM_SDO, written=written)
        learned, stored = dict(self._learned), dict(self._stored)
        learned[address] = setting
        if _is_constant(address[0]):
            stored[address] = setting
        else:
            stored.setdefault(address, None if written else setting)
        device = self._with(learned, stored)
        if isinstance(value, int) and any(address[0] in r for r in cia301.PDO_MAPPINGS.values()):
            index, subindex, length_bits = split_mapping(value)
            return device.having(index, subindex, length_bits // 8)
        return device

    def _keeps(self, address: "tuple[int, int]") -> bool:
        index = address[0]
        if index in _CONFIGURATION or index == cia301.DEVICE_TYPE:
            commands = (cia301.STORE, cia301.RESTORE, cia301.TIME_STAMP, cia301.OS_COMMAND)
            return index not in commands and cia301.entry(*address) is not None
        profile = self.profile
        return profile is not None and address in profile.unit_objects

    def _with(
        self,
        learned: "dict[tuple[int, int], Setting]",
        stored: "dict[tuple[int, int], Setting | None]",
    ) -> "Device":
        device = Device(self.node, self.dictionary, self._chosen_profile, self._fallback)
        device._learned, device._stored = learned, stored
        device._acts_as_drive = self._acts_as_drive
        return device

    def _find_entry(self, index: int, subindex: int) -> Entry:
        profile = self.profile
        standard = cia301.entry(index, subindex)
        if profile and not standard:
            standard = profile.entry(index, subindex)
        if profile and standard and standard.unit_from:
            word = self.number(*standard.unit_from)
            form = "%d" if word is None else ("%d " + profile.unit_text(word)).rstrip()
            standard = Entry(standard.name, standard.data_type, Written(form))
        own = self.dictionary.entries.get((index, subindex))
        if own is None or standard is None:
            return own or standard or _NAMELESS
        # The file decides name and type. Where it means the same object, the table says more.
        alike = standard.data_type is None or standard.size == own.size
        return Entry(own.name or standard.name, own.data_type, standard.style if alike else None)


def _is_constant(index: int) -> bool:
    return index in (cia301.DEVICE_TYPE, cia301.IDENTITY, cia301.DEVICE_NAME, 0x1009, 0x100A)


def _role_of_cob_id(node: int, index: int, subindex: int) -> "Role | None":
    if subindex == 0:
        service = {cia301.SYNC_COB_ID: SYNC, cia301.TIME_COB_ID: TIME, cia301.EMCY_COB_ID: EMCY}
        return Role(service[index], node) if index in service else None
    if index in cia301.SDO_SERVERS[1:] and subindex in (1, 2):  # the first cannot be moved
        return Role(SDO, node, RX if subindex == 1 else TX, cia301.SDO_SERVERS.index(index) + 1)
    for direction, indices in cia301.PDO_PARAMETERS.items():
        if index in indices and subindex == cia301.COB_ID:
            return Role(PDO, node, direction, indices.index(index) + 1)
    return None


def _is_in_use(role: Role, cob_id: int) -> bool:
    if not cob_key(cob_id) & ~COB_EXTENDED:
        return False
    if role.service == TIME:  # bit 31 consumes, bit 30 produces
        return bool(cob_id >> 30)
    return role.service == SYNC or not cob_id & COB_INVALID


class PdoConfig:
    """What is known of one PDO. Each parameter is a Setting, or None.

    `mapping` is None unless the count and all entries are known; it is never a profile's guess.
    """

    def __init__(self, device: Device, direction: str, number: int) -> None:
        self.node = device.node
        self.direction = direction
        self.number = number
        self.name = "%s%d" % (cia301.PDO_NAMES[direction], number)
        index = cia301.PDO_PARAMETERS[direction][number - 1]
        self.cob_id = device.setting(index, cia301.COB_ID)
        self.transmission_type = device.setting(index, cia301.TRANSMISSION_TYPE)
        self.inhibit_time_100us = device.setting(index, cia301.INHIBIT_TIME_100US)
        self.event_timer_ms = device.setting(index, cia301.EVENT_TIMER_MS)
        self._device = device
        self._mapping_index = cia301.PDO_MAPPINGS[direction][number - 1]
        count = device.number(self._mapping_index)
        self.is_empty = count == 0
        self.multiplexed = count in (cia301.SOURCE_MPDO, cia301.DESTINATION_MPDO)
        self.mapping = self._read_mapping(count) if count and count <= _MOST_OBJECTS else None

    @property
    def enabled(self) -> "bool | None":
        """None where the COB-ID is not known."""
        cob_id = None if self.cob_id is None else self.cob_id.number
        return None if cob_id is None else not cob_id & COB_INVALID

    def assumed_mapping(self, length_bytes: int) -> "Mapping | None":
        """The profile's default, if nothing speaks against it and it has just this length."""
        device, key = self._device, (self.direction, self.number)
        profile = device.profile
        if profile is None or any(index == self._mapping_index for index, _ in device.addresses()):
            return None
        words = profile.mappings.get(key, [])
        counts = range(1, len(words) + 1) if key in profile.partial_mappings else [len(words)]
        for count in counts:
            if count and sum(split_mapping(word)[2] for word in words[:count]) == 8 * length_bytes:
                return Mapping(device.entry, words[:count], "profile")
        return None

    def _read_mapping(self, count: int) -> "Mapping | None":
        words, origins = [], set()
        for subindex in range(count + 1):
            setting = self._device.setting(self._mapping_index, subindex)
            if setting is None or not setting.number:
                return None
            words.append(setting.number)
            origins.add(setting.origin)
        origin = next(origin for origin in (FROM_SDO, FROM_DCF, FROM_EDS) if origin in origins)
        return Mapping(self._device.entry, words[1:], origin)
