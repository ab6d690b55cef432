"""What the causes are judged on: a bounded sample of the failed tries, and what got through."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from canwire.analysis.engine.bus import Key
from canwire.analysis.statistics import POSSIBLE, Cause
from canwire.analysis.wire.layer import Wire
from canwire.analysis.wire.tries import Try
from canwire_can.events import CC, Finding, Frame, id_text
from canwire_can.kinds import PATTERN_KINDS, WIRE_KINDS

_KEPT_TRIES = 768
_FRAMES_AFTER = 6
_NOT_SYMPTOMS = {"truncated-frame", "undersampled", "probe-fault", "glitch"}
SYMPTOMS = frozenset(dict(WIRE_KINDS + PATTERN_KINDS)) - _NOT_SYMPTOMS


@dataclass(eq=False)
class Streak:
    """Failed tries with no accepted frame between them, and the first such frames after them."""

    tries: list[Try] = field(default_factory=list)
    after: list[Frame] = field(default_factory=list)
    gap: int | None = None
    """How many of them came before the next streak, if that came so soon."""


class Evidence:
    """The first and the latest tries are kept. A rule `claim`s those that it explains."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.total = self.glitches = self.first_glitch_ns = 0
        self.collecting: list[Streak] = []
        """Those that still lack frames."""
        self._first: list[Streak] = []
        self._latest = deque[Streak]()
        self._kept = 0
        self._claimed: set[Try] = set()
        self._unclaimed: list[Streak] | None = None

    def add_try(self, attempt: Try) -> None:
        self.total += 1
        streak = self.collecting[-1] if self.collecting else None
        if streak is None or streak.after or len(streak.tries) >= _KEPT_TRIES // 2:
            if streak is not None:
                streak.gap = len(streak.after)
            streak = Streak()
            self.collecting = [*(each for each in self.collecting[-3:] if each.after), streak]
            (self._first if self.total <= _KEPT_TRIES else self._latest).append(streak)
        streak.tries.append(attempt)
        self._kept += bool(self._latest)
        while self._kept > _KEPT_TRIES:
            self._kept -= len(self._latest.popleft().tries)

    def add_glitch(self, finding: Finding) -> None:
        self.first_glitch_ns = self.first_glitch_ns if self.glitches else finding.time_ns
        self.glitches += 1

    def add_frame(self, frame: Frame) -> None:
        for streak in self.collecting:
            streak.after.append(frame)
        if len(self.collecting[0].after) >= _FRAMES_AFTER:
            del self.collecting[0]

    def begin_judging(self) -> None:
        self._claimed.clear()
        self._unclaimed = None

    def claim(self, tries: Iterable[Try]) -> None:
        self._claimed.update(tries)
        self._unclaimed = None

    @property
    def has_claims(self) -> bool:
        return bool(self._claimed)

    @property
    def silent_node(self) -> str:
        """A line of evidence, if a receiver gave up."""
        history = self.wire.history
        if not history.silenced:
            return ""
        if history.bus_offs:
            return (
                "that node is then error-passive and misses these frames, and a sender is bus-off"
            )
        return "the bus then looks healthy, but that node is error-passive and misses these frames"

    @property
    def streaks(self) -> list[Streak]:
        """With the tries that no rule has claimed."""
        if self._unclaimed is None:
            self._unclaimed = [
                Streak(tries, streak.after, streak.gap)
                for streak in (*self._first, *self._latest)
                if (tries := [each for each in streak.tries if each not in self._claimed])
            ]
        return self._unclaimed

    @property
    def tries(self) -> list[Try]:
        return [attempt for streak in self.streaks for attempt in streak.tries]

    def series(
        self, counts: Callable[[Try], object], ends: Callable[[Frame], object]
    ) -> Iterator[Streak]:
        """Streaks of one sort of try, which only frames of one sort interrupt."""
        tries: list[Try] = []
        for streak in self.streaks:
            tries += filter(counts, streak.tries)
            if tries and (any(map(ends, streak.after[: streak.gap])) or streak.gap is None):
                yield Streak(tries)
                tries = []
        if tries:
            yield Streak(tries)

    def cause(
        self,
        name: str,
        confidence: str,
        tries: Sequence[Try],
        message: str,
        evidence: Iterable[str],
        remedy: str,
    ) -> Cause:
        """Claims these tries. Empty lines of evidence are left out."""
        self.claim(tries)
        return Cause(
            cause=name,
            confidence=confidence,
            bus=self.wire.bus.name,
            time_ns=tries[0].start_ns,
            message=message,
            evidence=list(filter(None, evidence)),
            remedy=remedy,
            explains=SYMPTOMS,
            weight=len(tries),
        )

    def hint(self, name: str, tries: Sequence[Try], message: str, test: str) -> Cause:
        """What else it may be, and the test that would settle it. It claims nothing."""
        return Cause(
            cause=name,
            confidence=POSSIBLE,
            bus=self.wire.bus.name,
            time_ns=tries[0].start_ns,
            message=message,
            evidence=[f"the same {self.count_text(tries)}"],
            remedy=test,
        )

    def count_text(self, tries: Sequence[Try], nouns: Sequence[str] = ("try", "tries")) -> str:
        """Such as "15 tries"."""
        more = self.total > sum(len(streak.tries) for streak in (*self._first, *self._latest))
        return f"{'at least ' * more}{len(tries):,} {nouns[len(tries) != 1]}"


def is_fd(frame: Frame) -> bool:
    return frame.format != CC


def key_of(frame: Frame) -> Key:
    return frame.id, frame.extended


def ids_text(tries: Iterable[Try]) -> str:
    """The identifiers that are hit most."""
    keys = Counter(attempt.key for attempt in tries if attempt.key)
    names = [id_text(key[0], extended=key[1]) for key, _ in keys.most_common(3)]
    return ", ".join(names) + f" and {len(keys) - 3} more" * (len(keys) > 3)


def is_regular(tries: Sequence[Try]) -> bool:
    """Wrong settings destroy each retry in the same way. A burst of noise does not."""
    places = Counter(attempt.place for attempt in tries)
    return sum(count for count in places.values() if count > 2) >= 0.7 * len(tries)


def most(tries: Sequence[Try], holds: Callable[[Try], object], share: float = 0.75) -> bool:
    return bool(tries) and sum(bool(holds(each)) for each in tries) >= share * len(tries)
