"""What a server's SDO abort amounts to: a harmless probe, or a PDO set up in the wrong order."""

from .device import Device
from .objects import address_text, split_mapping
from .profiles import cia301
from .services import COB_INVALID, cob_key
from .settings import FROM_EDS, Setting

# Each set has the codes of SDO, then those of USDO.
_ABSENT = (0x06020000, 0x06090011, 0x33, 0x34)
_UNREADABLE = (0x06010000, 0x06010001, 0x08000024, 0x30, 0x31, 0x64)
_WRONG_SIZE = (0x06070010, 0x06070012, 0x06070013, 0x36, 0x37, 0x38)
_NOT_MAPPABLE = (0x06040041, 0x50, 0x52, 0x53, 0x54)
_TOO_LONG = (0x06040042, 0x51)

# 1018h is not among them, since devices from before CiA 301 version 4 lack it.
_MANDATORY = ((cia301.DEVICE_TYPE, 0), (0x1001, 0))
_NAME_AND_VERSIONS = (cia301.DEVICE_NAME, 0x1009, 0x100A)
_PDO_BITS = 64


def is_probe(address: "tuple[int, int]", code: int) -> bool:
    """Whether a refused read only shows that the node lacks something optional."""
    lacking = code in _ABSENT + _UNREADABLE or address[0] in _NAME_AND_VERSIONS
    return lacking and address not in _MANDATORY


def is_of_size(code: int) -> bool:
    return code in _WRONG_SIZE


def why_refused(device: Device, address: "tuple[int, int]", value: int, code: int) -> str:
    """What the traffic shows to be wrong with a refused write to a PDO's objects, if anything."""
    index, subindex = address
    if code in _ABSENT + _WRONG_SIZE:
        return ""
    for direction, mappings in cia301.PDO_MAPPINGS.items():
        parameters = cia301.PDO_PARAMETERS[direction]
        if index in mappings:
            own = parameters[mappings.index(index)]
            return _of_mapping(device, address, value, code, own)
        if index in parameters:
            cob_id = device.number(index, cia301.COB_ID) or 0
            moves = subindex == cia301.COB_ID and cob_key(value) != cob_key(cob_id)
            if moves or subindex in (cia301.INHIBIT_TIME_100US, cia301.SYNC_START):
                return _still_enabled(device, index)
    return ""


def _of_mapping(
    device: Device, address: "tuple[int, int]", value: int, code: int, parameters: int
) -> str:
    index, subindex = address
    if subindex and code in _NOT_MAPPABLE:
        return "It was to map %s with %d bits" % (
            address_text(*split_mapping(value)[:2]),
            split_mapping(value)[2],
        )
    words = [device.number(index, sub) for sub in range(1, subindex or min(value, _PDO_BITS) + 1)]
    bits = sum(split_mapping(word or 0)[2] for word in words + [value] * bool(subindex))
    if bits > _PDO_BITS and (code in _TOO_LONG or not subindex):
        return "The mapping is too long: %d bits, and a classic PDO holds %d" % (bits, _PDO_BITS)
    if code in _TOO_LONG:
        return ""
    count, facts = device.setting(index), [_still_enabled(device, parameters)]
    if subindex and count is not None and count.number:
        text = "The mapping count is %d%s, not zero: first write 0 to %s"
        facts.append(text % (count.number, _doubt(count), address_text(index, 0)))
    unseen = []
    if device.setting(parameters, cia301.COB_ID) is None:
        unseen.append("the PDO disabled (bit 31 of %s)" % address_text(parameters, cia301.COB_ID))
    if subindex and count is None:
        unseen.append("its count (%s) set to zero" % address_text(index, 0))
    if unseen:
        facts.append("The log does not show %s first" % " or ".join(unseen))
    return ". ".join(filter(None, facts))


def _still_enabled(device: Device, parameters: int) -> str:
    cob_id = device.setting(parameters, cia301.COB_ID)
    if cob_id is None or cob_id.number is None or cob_id.number & COB_INVALID:
        return ""
    text = "The PDO is still enabled%s: first set bit 31 of %s"
    return text % (_doubt(cob_id), address_text(parameters, cia301.COB_ID))


def _doubt(setting: Setting) -> str:
    return " by the EDS default" * (setting.origin == FROM_EDS)
