"""The CRCs and stuff counts of CAN CC, FD and XL. Every CRC shifts left, with no final XOR."""

# By width, without the top term.
POLYNOMIALS = {13: 0x19E7, 15: 0x4599, 17: 0x1685B, 21: 0x102899, 32: 0xF4ACFB13}

# FD: dynamic stuff bits modulo 8, Gray-coded, then even parity.
FD_STUFF_COUNTS = (0b0000, 0b0011, 0b0110, 0b0101, 0b1100, 0b1111, 0b1010, 0b1001)
# XL: 0 to 3 dynamic stuff bits, Gray-coded, then odd parity.
XL_STUFF_COUNTS = (0b001, 0b010, 0b111, 0b100)

XL_CRC_START = 1
XL_FORMAT_CHECK = 0b1100


def fd_crc_width(length: int) -> int:
    return 17 if length <= 16 else 21


def crc_of(value: int, length_bits: int, width: int, register: int) -> int:
    """The register after the low `length_bits` of a value, most significant first."""
    polynomial, mask = POLYNOMIALS[width], (1 << width) - 1
    for place in reversed(range(length_bits)):
        feedback = (value >> place ^ register >> (width - 1)) & 1
        register = (register << 1 & mask) ^ (polynomial * feedback)
    return register


def xl_preface_starts(priority: int, rrs: int) -> "tuple[int, int]":
    """The preface CRC after arbitration: with and without a stuff bit between IDE and FDF.

    It covers priority, RRS and dynamic stuff bits, but not SOF or IDE. Public sources disagree on
    that last stuff bit. Most priorities have none, and then the two values are the same.
    """
    register = without_last = XL_CRC_START
    level, run = 0, 1
    for place in reversed(range(13)):
        bit = (priority << 2 | rrs << 1) >> place & 1
        if place:
            register = crc_of(bit, 1, 13, register)
        without_last = register
        level, run = bit, run + 1 if bit == level else 1
        if run == 5:
            level, run = 1 - level, 1
            register = crc_of(level, 1, 13, register)
    return register, without_last
