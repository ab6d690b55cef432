"""Layer setting services: CiA 305, and the nibble scan of CiA 1305 (which no real trace confirms).

A frame is a command byte and then the fields below, little-endian, each with its size in bytes.
"""

FASTSCAN = 0x51
FASTSCAN_RESET = 0x80  # as the bit to check
IDENTIFIED = 0x4F
CONFIGURE_NODE_ID = 0x11
NIBBLE_SCANS = (0x64, 0x65)
ADDRESS_NIBBLES = 32

IDENTITY = (("vendor", 4), ("product", 4), ("revision", 4), ("serial", 4))
_NIBBLE_SCAN = (("response_time_ms", 1), ("nibbles", 1), ("reserved", 1)) + IDENTITY
_RESULT = (("error", 1), ("vendor_error", 1))

REQUESTS = {
    0x04: ("switch state global", (("mode", 1),)),
    CONFIGURE_NODE_ID: ("configure node-ID", (("node_id", 1), ("network_id", 1))),
    0x13: ("configure bit timing", (("table", 1), ("table_index", 1))),
    0x15: ("activate bit timing", (("delay_ms", 2),)),
    0x17: ("store configuration", ()),
    0x40: ("switch state selective", (("vendor", 4),)),
    0x41: ("switch state selective", (("product", 4),)),
    0x42: ("switch state selective", (("revision", 4),)),
    0x43: ("switch state selective", (("serial", 4),)),
    0x46: ("identify remote", (("vendor", 4),)),
    0x47: ("identify remote", (("product", 4),)),
    0x48: ("identify remote", (("revision_low", 4),)),
    0x49: ("identify remote", (("revision_high", 4),)),
    0x4A: ("identify remote", (("serial_low", 4),)),
    0x4B: ("identify remote", (("serial_high", 4),)),
    0x4C: ("identify unconfigured", ()),
    FASTSCAN: ("Fastscan", (("id_number", 4), ("bit_checked", 1), ("sub", 1), ("next", 1))),
    0x5A: ("inquire vendor", ()),
    0x5B: ("inquire product", ()),
    0x5C: ("inquire revision", ()),
    0x5D: ("inquire serial", ()),
    0x5E: ("inquire node-ID", ()),
    NIBBLE_SCANS[0]: ("nibble scan of unconfigured nodes", _NIBBLE_SCAN),
    NIBBLE_SCANS[1]: ("nibble scan of all nodes", _NIBBLE_SCAN),
}  # type: dict[int, tuple[str, tuple[tuple[str, int], ...]]]

RESPONSES = {
    CONFIGURE_NODE_ID: ("configure node-ID response", _RESULT),
    0x13: ("configure bit timing response", _RESULT),
    0x17: ("store configuration response", _RESULT),
    0x44: ("selected", ()),
    IDENTIFIED: ("identified", ()),
    0x50: ("identified as unconfigured", ()),
    0x5A: ("inquiry response", (("vendor", 4),)),
    0x5B: ("inquiry response", (("product", 4),)),
    0x5C: ("inquiry response", (("revision", 4),)),
    0x5D: ("inquiry response", (("serial", 4),)),
    0x5E: ("inquiry response", (("node_id", 1),)),
    NIBBLE_SCANS[0]: ("nibble scan found", (("reserved", 3),) + IDENTITY),
}  # type: dict[int, tuple[str, tuple[tuple[str, int], ...]]]

# The requests whose response has another command byte.
ANSWERS = {0x43: 0x44, 0x4B: IDENTIFIED, 0x4C: 0x50, FASTSCAN: IDENTIFIED, 0x65: NIBBLE_SCANS[0]}

MODES = {0: "waiting", 1: "configuration"}
BIT_RATES = {
    0: "1 Mbit/s",
    1: "800 kbit/s",
    2: "500 kbit/s",
    3: "250 kbit/s",
    4: "125 kbit/s",
    6: "50 kbit/s",
    7: "20 kbit/s",
    8: "10 kbit/s",
    9: "automatic",
}
ERRORS = {
    CONFIGURE_NODE_ID: {1: "node-ID out of range"},
    0x13: {1: "bit timing not supported"},
    0x17: {1: "storing not supported", 2: "storage failed"},
}
