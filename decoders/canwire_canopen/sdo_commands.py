"""The first byte of an SDO frame (CiA 301): 3 bits of command specifier, then

initiate        - | n n unused bytes | e expedited | s size given;  index, sub-index, 4 bytes
segment         t toggle | n n n unused bytes | c last;  7 bytes
block-initiate  - - | c CRC supported | s size given | 0;  index, sub-index, size or block size
block-start     - - - | 1 1
block-ack       - - - | 1 0;  last good sequence number, next block size
block-end       n n n unused bytes | - | 1;  CRC, from the side that sent the data
abort           0;  index, sub-index, code

A block segment has no specifier: c last | 7 bits of sequence number;  7 bytes.
"""

from binascii import crc_hqx

UPLOAD = "upload"
DOWNLOAD = "download"

INITIATE = "initiate"
SEGMENT = "segment"
BLOCK_INITIATE = "block-initiate"
BLOCK_START = "block-start"
BLOCK_SEGMENT = "block-segment"
BLOCK_ACK = "block-ack"
BLOCK_END = "block-end"
ABORT = "abort"
UNKNOWN = "unknown"

FRAME_BYTES = 8
SEGMENT_BYTES = 7
EXPEDITED_BYTES = 4
ABORT_BYTE = 0x80

# Whether the client sends it, step, direction, and the fixed bits of the first byte, with a mask.
COMMANDS = (
    (True, SEGMENT, DOWNLOAD, 0x00, 0xE0),
    (True, INITIATE, DOWNLOAD, 0x20, 0xE0),
    (True, INITIATE, UPLOAD, 0x40, 0xE0),
    (True, SEGMENT, UPLOAD, 0x60, 0xE0),
    (True, ABORT, "", ABORT_BYTE, 0xFF),
    (True, BLOCK_INITIATE, UPLOAD, 0xA0, 0xE3),
    (True, BLOCK_END, UPLOAD, 0xA1, 0xE3),
    (True, BLOCK_ACK, UPLOAD, 0xA2, 0xE3),
    (True, BLOCK_START, UPLOAD, 0xA3, 0xE3),
    (True, BLOCK_INITIATE, DOWNLOAD, 0xC0, 0xE1),
    (True, BLOCK_END, DOWNLOAD, 0xC1, 0xE1),
    (False, SEGMENT, UPLOAD, 0x00, 0xE0),
    (False, SEGMENT, DOWNLOAD, 0x20, 0xE0),
    (False, INITIATE, UPLOAD, 0x40, 0xE0),
    (False, INITIATE, DOWNLOAD, 0x60, 0xE0),
    (False, ABORT, "", ABORT_BYTE, 0xFF),
    (False, BLOCK_INITIATE, DOWNLOAD, 0xA0, 0xE3),
    (False, BLOCK_END, DOWNLOAD, 0xA1, 0xE3),
    (False, BLOCK_ACK, DOWNLOAD, 0xA2, 0xE3),
    (False, BLOCK_INITIATE, UPLOAD, 0xC0, 0xE1),
    (False, BLOCK_END, UPLOAD, 0xC1, 0xE1),
)


def classify(first_byte: int, *, request: bool) -> "tuple[str, str]":
    """Step and direction of a frame that is no block segment."""
    for from_client, step, direction, bits, mask in COMMANDS:
        if from_client == request and first_byte & mask == bits:
            return step, direction
    return UNKNOWN, ""


def sends_data(direction: str, *, request: bool) -> bool:
    return request == (direction == DOWNLOAD)


def needed_bytes(first_byte: int, step: str, *, sender: bool) -> int:
    """An SDO has 8 bytes, but some devices leave off those that are not used."""
    if step == INITIATE and sender:
        if first_byte & 0x02:
            return 8 - (first_byte >> 2 & 3) if first_byte & 0x01 else 5
        return 8 if first_byte & 0x01 else 4
    if step == SEGMENT and sender:
        return 8 - (first_byte >> 1 & 7)
    if step == BLOCK_INITIATE:
        return 5 if not sender else 8 if first_byte & 0x02 else 4
    if step == BLOCK_ACK or (step == BLOCK_END and sender):
        return 3
    return {INITIATE: 4, ABORT: 8}.get(step, 1)


def address_in(data: bytes) -> "tuple[int, int]":
    return data[1] | data[2] << 8, data[3]


def block_crc(data: bytes) -> int:
    """CRC-16/XMODEM."""
    return crc_hqx(data, 0)
