"""What the three causes of a failing data phase have in common."""

from collections import defaultdict
from collections.abc import Iterator

from canwire.analysis.engine.bus import Key
from canwire.analysis.wire.causes.evidence import Evidence, is_regular, key_of
from canwire.analysis.wire.tries import Try

FEWEST_TRIES = 4


def runs_ns(attempt: Try) -> list[int]:
    """From the start of BRS: recessive, dominant, and so on, up to the flag."""
    return list(attempt.details.get("fast_runs_ns", ()))


def data_bit_ns(evidence: Evidence) -> float:
    """0 while no frame has shown it."""
    return 1e9 / evidence.wire.rates.get("data_bitrate", float("inf"))


def failing_senders(evidence: Evidence) -> Iterator[list[Try]]:
    """The tries of each identifier that switches its rate, and never gets through."""
    by_key: dict[Key | None, list[Try]] = defaultdict(list)
    passed = set()
    for streak in evidence.streaks:
        passed |= {key_of(frame) for frame in streak.after if frame.brs}
        for attempt in streak.tries:
            if attempt.brs and attempt.destroys:
                by_key[attempt.key].append(attempt)
    for key, tries in by_key.items():
        if key not in passed and len(tries) >= FEWEST_TRIES and is_regular(tries):
            yield tries


def others_pass(evidence: Evidence, tries: list[Try]) -> bool:
    """Whether other frames switched their rate with success while these failed."""
    return any(
        frame.brs and frame.time_ns > tries[0].start_ns
        for streak in evidence.streaks
        for frame in streak.after
    )
