"""Rates and durations, written for people."""

MILLISECOND_NS = 10**6
SECOND_NS = 10**9


def rate_text(rate: float, unit: str = "bit/s") -> str:
    for factor, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rate >= factor * 0.99995:
            return "%.4g %s%s" % (rate / factor, prefix, unit)
    return "%.4g %s" % (rate, unit)


def duration_text(duration_ns: float) -> str:
    if abs(duration_ns) >= 1e12:
        return "%.0f s" % (duration_ns / 1e9)
    for factor, unit in ((1e9, "s"), (1e6, "ms"), (1e3, "µs")):
        if abs(duration_ns) >= factor * 0.99995:
            return "%.4g %s" % (duration_ns / factor, unit)
    return "%.3g ns" % duration_ns


def count_text(count: int, noun: str) -> str:
    return "{:,} {}{}".format(count, noun, "" if count == 1 else "s")
