"""The fields of a frame and of what lies between frames (ISO 11898-1), by name."""

from . import socketcan

BIT = "bit"
STUFF_BIT = "stuff-bit"
FIXED_STUFF_BIT = "fixed-stuff-bit"

SOF = "sof"
BROKEN_SOF = "broken-sof"
ID = "id"
RTR = "rtr"
SRR = "srr"
RRS = "rrs"
IDE = "ide"
EXT_ID = "ext-id"
FDF = "fdf"
RESERVED = "reserved-bit"
BRS = "brs"
ESI = "esi"
DLC = "dlc"
DATA = "data"
STUFF_COUNT = "stuff-count"
CRC = "crc-sequence"
CRC_DELIMITER = "crc-delimiter"
ACK = "ack-slot"
ACK_DELIMITER = "ack-delimiter"
EOF = "eof"

XLF = "xlf"
ADS = "ads"
SDT = "sdt"
SEC = "sec"
PCRC = "pcrc"
VCID = "vcid"
AF = "af"
FCP = "fcp"
DAS = "das"

INTERMISSION = "intermission"
ERROR_FLAG = "error-flag"
OVERLOAD_FLAG = "overload-flag"
DELIMITER = "flag-delimiter"
HELD = "held"

# name, title, mnemonic, SocketCAN error location
TABLE = (
    (SOF, "start of frame", "SOF", socketcan.AT_SOF),
    (BROKEN_SOF, "start of a broken frame", "SOF", socketcan.AT_SOF),
    (ID, "identifier", "ID", socketcan.AT_ID_28_21),
    (RTR, "remote transmission request", "RTR", socketcan.AT_RTR),
    (SRR, "substitute remote request", "SRR", socketcan.AT_SRR),
    (RRS, "remote request substitution", "RRS", socketcan.AT_RTR),
    (IDE, "identifier extension bit", "IDE", socketcan.AT_IDE),
    (EXT_ID, "extended identifier", "EID", socketcan.AT_ID_17_13),
    (FDF, "FD format bit", "FDF", socketcan.AT_R0),
    (RESERVED, "reserved bit", "res", socketcan.AT_R0),
    (BRS, "bit rate switch", "BRS", socketcan.AT_UNSPECIFIED),
    (ESI, "error state indicator", "ESI", socketcan.AT_UNSPECIFIED),
    (DLC, "data length code", "DLC", socketcan.AT_DLC),
    (DATA, "data byte", "DB", socketcan.AT_DATA),
    (STUFF_COUNT, "stuff count", "SBC", socketcan.AT_CRC),
    (CRC, "CRC sequence", "CRC", socketcan.AT_CRC),
    (CRC_DELIMITER, "CRC delimiter", "CRC d", socketcan.AT_CRC_DELIMITER),
    (ACK, "ACK slot", "ACK", socketcan.AT_ACK),
    (ACK_DELIMITER, "ACK delimiter", "ACK d", socketcan.AT_ACK_DELIMITER),
    (EOF, "end of frame", "EOF", socketcan.AT_EOF),
    (XLF, "XL format bit", "XLF", socketcan.AT_UNSPECIFIED),
    (ADS, "arbitration to data sequence", "ADS", socketcan.AT_UNSPECIFIED),
    (SDT, "SDU type", "SDT", socketcan.AT_UNSPECIFIED),
    (SEC, "simple extended content bit", "SEC", socketcan.AT_UNSPECIFIED),
    (PCRC, "preface CRC", "PCRC", socketcan.AT_CRC),
    (VCID, "virtual CAN network ID", "VCID", socketcan.AT_UNSPECIFIED),
    (AF, "acceptance field", "AF", socketcan.AT_UNSPECIFIED),
    (FCP, "format check pattern", "FCP", socketcan.AT_UNSPECIFIED),
    (DAS, "data to arbitration sequence", "DAS", socketcan.AT_UNSPECIFIED),
    (INTERMISSION, "intermission", "IFS", socketcan.AT_INTERMISSION),
    (ERROR_FLAG, "error flag", "EF", socketcan.AT_UNSPECIFIED),
    (OVERLOAD_FLAG, "overload flag", "OF", socketcan.AT_INTERMISSION),
    (DELIMITER, "delimiter", "Del", socketcan.AT_UNSPECIFIED),
    (HELD, "bus held dominant", "Held", socketcan.AT_UNSPECIFIED),
)
TITLES = {row[0]: row[1] for row in TABLE}
_LOCATIONS = {row[0]: row[3] for row in TABLE}


def location(field: str, bit: int, *, extended: bool) -> int:
    """SocketCAN splits the identifier, and names the control bits as an extended frame does."""
    if field == ID and bit >= 8:
        return socketcan.AT_ID_20_18
    if field == EXT_ID and bit >= 5:
        return socketcan.AT_ID_12_5 if bit < 13 else socketcan.AT_ID_4_0
    if field == RTR and not extended:
        return socketcan.AT_SRR
    if field == FDF and extended:
        return socketcan.AT_R1
    return _LOCATIONS[field]
