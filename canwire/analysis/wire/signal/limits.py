"""The limits that bit timing is held against, and the sample point to recommend."""

from canwire.analysis.wire.signal.measure import Quality

# With fewer, one sample is a large part of what a limit allows.
FEWEST_SAMPLES = 8

# No bit timing allows more than 1.58%, and usual ones about this.
CLOCK_PPM = 5_000
FD_LIGHT_CLOCK_PPM = 80_000

# ISO 11898-2:2016, width of one recessive bit at RXD: up to this rate, the bit, least and most ns.
_RECESSIVE_BIT_NS = ((2.06e6, 500, 400, 550), (float("inf"), 200, 120, 220))
_HIGHEST_RATE_WITHOUT_LIMIT = 1.03e6
_OWN_ASYMMETRY_SHARE = 0.25

# Sample points of 70% to 80% are in common use, and want a tenth of a bit on either side.
NEEDED_SAMPLE_POINTS = (0.6, 0.85)
# Late, since arbitration and the ACK need time to cross the bus and return.
_NOMINAL_POINT_CC, _NOMINAL_POINT_FD = 0.875, 0.8
_DATA_POINTS = (0.7, 0.8)
_MARGIN = 0.05


def can_judge(quality: Quality) -> bool:
    return quality.samples_per_bit >= FEWEST_SAMPLES


def asymmetry_limits_ns(bitrate: float, *, xl: bool) -> tuple[float, float, str]:
    """The least and the most by which dominant pulses may be too long, and who says so."""
    if xl or bitrate <= _HIGHEST_RATE_WITHOUT_LIMIT:
        limit_ns = _OWN_ASYMMETRY_SHARE * 1e9 / bitrate
        return -limit_ns, limit_ns, "a quarter of a bit"
    _, bit_ns, least, most = next(row for row in _RECESSIVE_BIT_NS if bitrate <= row[0])
    return bit_ns - most, bit_ns - least, "ISO 11898-2"


def recommended_point(quality: Quality, *, data_phase: bool, fd_bus: bool) -> float:
    earliest, latest = quality.sample_points
    wish = _NOMINAL_POINT_FD if fd_bus else _NOMINAL_POINT_CC
    if data_phase:
        wish = min(max((earliest + latest) / 2, _DATA_POINTS[0]), _DATA_POINTS[1])
    if latest - earliest < 2 * _MARGIN:
        return (earliest + latest) / 2
    # An edge seen one sample early may be no more than the sampling.
    latest += 1 / quality.samples_per_bit
    return min(max(wish, earliest + _MARGIN), latest - _MARGIN)
