"""Emergency codes and abort codes: CiA 301, and CiA 1301 for USDO."""

ERROR_REGISTER_BITS = (
    "generic",
    "current",
    "voltage",
    "temperature",
    "communication",
    "profile",
    "reserved",
    "manufacturer",
)

# A code that is not listed belongs to the nearest class above it: 2310h to 2300h, else to 2000h.
EMCY_CODES = {
    0x0000: "error reset",
    0x1000: "generic error",
    0x2000: "current",
    0x2100: "current, input side",
    0x2200: "current inside the device",
    0x2300: "current, output side",
    0x3000: "voltage",
    0x3100: "mains voltage",
    0x3200: "voltage inside the device",
    0x3300: "output voltage",
    0x4000: "temperature",
    0x4100: "ambient temperature",
    0x4200: "device temperature",
    0x5000: "device hardware",
    0x6000: "device software",
    0x6100: "internal software",
    0x6200: "user software",
    0x6300: "data set",
    0x7000: "additional modules",
    0x8000: "monitoring",
    0x8100: "communication",
    0x8110: "CAN overrun, frames lost",
    0x8120: "CAN error-passive",
    0x8130: "life guard or heartbeat error",
    0x8140: "recovered from bus-off",
    0x8150: "CAN-ID collision",
    0x8200: "protocol error",
    0x8210: "PDO too short, not processed",
    0x8220: "PDO too long",
    0x8230: "MPDO not processed, no such object",
    0x8240: "unexpected SYNC length",
    0x8250: "RPDO timeout",
    0x9000: "external error",
    0xF000: "additional functions",
    0xFF00: "device-specific",
}

SDO_TIMED_OUT = 0x05040000
SDO_ABORTS = {
    0x05030000: "toggle bit not alternated",
    SDO_TIMED_OUT: "SDO protocol timed out",
    0x05040001: "unknown command specifier",
    0x05040002: "invalid block size",
    0x05040003: "invalid sequence number",
    0x05040004: "CRC error",
    0x05040005: "out of memory",
    0x06010000: "unsupported access to the object",
    0x06010001: "object is write-only",
    0x06010002: "object is read-only",
    0x06020000: "object does not exist",
    0x06040041: "object cannot be mapped to a PDO",
    0x06040042: "mapping would exceed the PDO length",
    0x06040043: "parameters are incompatible",
    0x06040047: "internal incompatibility in the device",
    0x06060000: "hardware error",
    0x06070010: "data type or length does not match",
    0x06070012: "data is too long for the type",
    0x06070013: "data is too short for the type",
    0x06090011: "sub-index does not exist",
    0x06090030: "invalid value",
    0x06090031: "value too high",
    0x06090032: "value too low",
    0x06090036: "maximum is less than minimum",
    0x060A0023: "no SDO connection available",
    0x08000000: "general error",
    0x08000020: "data cannot be stored",
    0x08000021: "data cannot be stored under local control",
    0x08000022: "data cannot be stored in this device state",
    0x08000023: "no object dictionary",
    0x08000024: "no data available",
}

USDO_TIMED_OUT = 0x12
USDO_ABORTS = {
    0x10: "unspecified error",
    0x11: "protocol error",
    USDO_TIMED_OUT: "USDO protocol timed out",
    0x13: "unknown command",
    0x14: "wrong segment counter",
    0x15: "wrong data size",
    0x16: "out of memory",
    0x17: "parameters are incompatible",
    0x18: "internal incompatibility in the device",
    0x19: "routing error",
    0x1A: "unknown destination network",
    0x1B: "unknown destination node",
    0x1C: "unknown source network",
    0x1D: "unknown source node",
    0x1E: "unexpected frame length",
    0x1F: "unexpected index or sub-index",
    0x20: "parallel access to one sub-index",
    0x21: "wrong session ID",
    0x30: "unsupported access to the object",
    0x31: "object is write-only",
    0x32: "object is read-only",
    0x33: "object does not exist",
    0x34: "sub-index does not exist",
    0x35: "hardware error",
    0x36: "data type or length does not match",
    0x37: "data is too long for the type",
    0x38: "data is too short for the type",
    0x40: "invalid value",
    0x41: "value too high",
    0x42: "value too low",
    0x43: "maximum is less than minimum",
    0x44: "minimum is more than maximum",
    0x45: "CAN-ID and frame format are read-only",
    0x50: "object cannot be mapped to a PDO",
    0x51: "mapping would exceed the PDO length",
    0x52: "object is not mappable",
    0x53: "RPDO-only object in a TPDO",
    0x54: "TPDO-only object in an RPDO",
    0x55: "PDO is still valid",
    0x56: "mapping is still valid",
    0x60: "data cannot be stored",
    0x61: "data cannot be stored under local control",
    0x62: "data cannot be stored in this device state",
    0x63: "no object dictionary",
    0x64: "no data available",
    0x70: "server is busy",
}


def emcy_name(code: int, profile_codes: "dict[int, str] | None" = None) -> str:
    """The name of an emergency code, or of the narrowest class that holds it."""
    for mask in (0xFFFF, 0xFFF0, 0xFF00, 0xF000):
        if mask == 0xF000 and code < 0x1000:
            break  # only 00xxh resets an error
        for table in (profile_codes or {}, EMCY_CODES):
            if code & mask in table:
                return table[code & mask]
    return "unknown class"


def register_names(register: int) -> "list[str]":
    return [name for bit, name in enumerate(ERROR_REGISTER_BITS) if register >> bit & 1]
