"""Finds out whose an identifier is, once COB-IDs may have been moved."""

from .device import Device
from .mapping import Mapping
from .profiles import cia301
from .services import (
    COB_EXTENDED,
    COB_INVALID,
    EMCY,
    HEARTBEAT,
    LSS,
    NMT,
    PDO,
    RX,
    SDO,
    TX,
    Role,
    cob_key,
    predefined_role,
)
from .settings import FROM_EDS, FROM_SDO, Setting

_NOT_MOVABLE = (NMT, SDO, HEARTBEAT, LSS)


def role_of(key: int, devices: "dict[int, Device]") -> "Role | None":
    """`key` is a `cob_key`. A PDO is named for its producer, if that is known to exist."""
    default = None if key & COB_EXTENDED else predefined_role(key)
    if default is not None and default.service in _NOT_MOVABLE:
        return default
    claims = [role for role in _claims(key, devices) if _is_credible(role, default, devices)]
    for role in claims:
        if role.service != PDO or role.direction == TX:
            return role
    if default is not None and _has_left(default, key, devices):
        default = None
    if default is not None and default.direction == TX and default.node in devices:
        return default
    return claims[0] if claims else default


def borrowed_mapping(key: int, devices: "dict[int, Device]") -> "Mapping | None":
    """The mapping of a node that is set to receive this identifier."""
    for role in _claims(key, devices):
        if role.service == PDO and role.direction == RX:
            mapping = devices[role.node].pdo(RX, role.number).mapping
            if mapping is not None:
                return mapping
    return None


def _claims(key: int, devices: "dict[int, Device]") -> "list[Role]":
    """What was seen on the bus comes before what a file says; else the lowest node."""
    found = [device.claims()[key] for device in devices.values() if key in device.claims()]
    return sorted(found, key=lambda role: (_origin(role, devices) != FROM_SDO, role.node))


def _is_credible(claim: Role, default: "Role | None", devices: "dict[int, Device]") -> bool:
    """Many an EDS forgets $NODEID, or has node 1 in its place. That must not rob the owner."""
    if default is None or _origin(claim, devices) != FROM_EDS:
        return True
    same_use = (claim.service, claim.direction) == (default.service, default.direction)
    if claim.node == default.node or not default.node:
        return claim.node == default.node
    return default.node not in devices and not (same_use and claim.number == default.number)


def _origin(role: Role, devices: "dict[int, Device]") -> str:
    setting = _cob_id_setting(role, devices)
    return "" if setting is None else setting.origin


def _cob_id_setting(role: Role, devices: "dict[int, Device]") -> "Setting | None":
    device = devices.get(role.node)
    if device is None or role.service not in (PDO, EMCY):
        return None
    if role.service == EMCY:
        return device.setting(cia301.EMCY_COB_ID)
    return device.pdo(role.direction, role.number).cob_id


def _has_left(role: Role, key: int, devices: "dict[int, Device]") -> bool:
    """Whether the default owner is known to use another identifier now."""
    setting = _cob_id_setting(role, devices)
    if setting is None or setting.number is None or setting.origin == FROM_EDS:
        return False
    return not setting.number & COB_INVALID and cob_key(setting.number) not in (key, 0)
