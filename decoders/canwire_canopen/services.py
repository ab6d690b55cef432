"""The services of CiA 301 and the identifiers that they have until someone moves them."""

NMT = "nmt"
SYNC = "sync"
TIME = "time"
EMCY = "emcy"
PDO = "pdo"
SDO = "sdo"
USDO = "usdo"
HEARTBEAT = "heartbeat"
BOOT_UP = "boot-up"
GUARD_REQUEST = "guard-request"
GUARD_RESPONSE = "guard-response"
LSS = "lss"

# As the node sees it: "tx" is a TPDO or an SDO response.
TX = "tx"
RX = "rx"

NODES = range(1, 128)

NMT_ID = 0x000
SYNC_ID = 0x080
TIME_ID = 0x100
LSS_NIBBLE_ID = 0x7D0  # plus the nibble
LSS_RESPONSE_ID = 0x7E4
LSS_REQUEST_ID = 0x7E5

# Each plus the node ID.
EMCY_BASE = 0x080
PDO_BASES = {TX: (0x180, 0x280, 0x380, 0x480), RX: (0x200, 0x300, 0x400, 0x500)}
SDO_RESPONSE_BASE = 0x580
SDO_REQUEST_BASE = 0x600
HEARTBEAT_BASE = 0x700

# A COB-ID object: bit 31 not valid | 30 depends on the service | 29 extended | 28-0 identifier
COB_INVALID = 1 << 31
COB_EXTENDED = 1 << 29

NMT_START = 0x01
NMT_STOP = 0x02
NMT_PRE_OPERATIONAL = 0x80
NMT_RESET_NODE = 0x81
NMT_RESET_COMMUNICATION = 0x82
NMT_RESETS = (NMT_RESET_NODE, NMT_RESET_COMMUNICATION)
NMT_COMMANDS = {
    NMT_START: "start",
    NMT_STOP: "stop",
    NMT_PRE_OPERATIONAL: "enter pre-operational",
    NMT_RESET_NODE: "reset node",
    NMT_RESET_COMMUNICATION: "reset communication",
}

INITIALISING = 0x00
STOPPED = 0x04
OPERATIONAL = 0x05
PRE_OPERATIONAL = 0x7F
STATES_WITHOUT_PDOS = (STOPPED, PRE_OPERATIONAL)
NMT_STATES = {
    INITIALISING: "boot-up",
    STOPPED: "stopped",
    OPERATIONAL: "operational",
    PRE_OPERATIONAL: "pre-operational",
}
GUARD_TOGGLE = 0x80

EMCY_BYTES = 8
LONG_EMCY_BYTES = 20


class Role:
    """What an identifier is used for. `node` is 0 where it has none; `number` counts from 1."""

    __slots__ = ("direction", "node", "number", "service")

    def __init__(self, service: str, node: int = 0, direction: str = TX, number: int = 1) -> None:
        self.service = service
        self.node = node
        self.direction = direction
        self.number = number


_FIXED_ROLES = {
    NMT_ID: Role(NMT),
    SYNC_ID: Role(SYNC),
    TIME_ID: Role(TIME),
    LSS_REQUEST_ID: Role(LSS, 0, RX),
    LSS_RESPONSE_ID: Role(LSS, 0, TX),
}
_ROLES_BY_BASE = {
    base: (PDO, direction, number)
    for direction, bases in PDO_BASES.items()
    for number, base in enumerate(bases, 1)
}
_ROLES_BY_BASE[EMCY_BASE] = (EMCY, TX, 1)
_ROLES_BY_BASE[SDO_RESPONSE_BASE] = (SDO, TX, 1)
_ROLES_BY_BASE[SDO_REQUEST_BASE] = (SDO, RX, 1)
_ROLES_BY_BASE[HEARTBEAT_BASE] = (HEARTBEAT, TX, 1)


def predefined_role(identifier: int) -> "Role | None":
    """The role of a base identifier in the predefined connection set."""
    node = identifier & 0x7F
    found = _ROLES_BY_BASE.get(identifier - node)
    if node and found:
        return Role(found[0], node, found[1], found[2])
    return _FIXED_ROLES.get(identifier)


def is_lss_nibble(identifier: int) -> bool:
    return identifier & ~0xF == LSS_NIBBLE_ID


def is_restricted(identifier: int) -> bool:
    """Whether CiA 301 forbids moving a PDO, or any other object, to this identifier."""
    return (
        identifier < 0x080
        or 0x101 <= identifier <= 0x180
        or (0x581 <= identifier <= 0x67F and identifier != SDO_REQUEST_BASE)
        or (0x6E0 <= identifier <= 0x7FF and identifier != HEARTBEAT_BASE)
    )


def cob_key(cob_id: int) -> int:
    """The identifier in a COB-ID object, with COB_EXTENDED set if it has 29 bits."""
    return cob_id & (0x3FFFFFFF if cob_id & COB_EXTENDED else 0x7FF)
