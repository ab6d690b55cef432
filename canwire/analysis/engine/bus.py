"""One bus under analysis: hands each event to its layers and checks, and takes their findings.

A layer follows the traffic and owns what it learns. Its checks read that, and judge.
Only the hooks that one of them overrides are called.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, SupportsInt, TypeVar, cast

from canwire.analysis.engine.timeline import Alarm, RunFinding, Timeline
from canwire.analysis.engine.trust import Trust
from canwire.analysis.statistics import BusStatistics, Section
from canwire_can.events import Event, Finding, Frame

Key = tuple[int, bool]
"""An identifier, and whether it is extended."""
_Part = TypeVar("_Part")


class Listener:
    """The hooks that any check has. A layer's own subclass adds more."""

    def __init__(self, bus: "Bus") -> None:
        self.bus = bus

    def needs_frames(self) -> bool:
        """Whether to call `on_frame`. It is asked after `on_start`, and at each `Bus.review`."""
        return True

    def on_start(self) -> None:
        """Sets up its state. Every layer and check of the bus exists by now."""

    def on_frame(self, frame: Frame) -> None:
        """Every frame, accepted or not."""

    def on_finding(self, finding: Finding) -> None:
        """What the receiver, the logging adapter or a protocol's reader found."""

    def on_event(self, event: Event) -> None:
        """What is neither, such as a transfer."""

    def on_end(self, end_ns: int) -> None:
        """The input ends. That is no timeout."""

    def describe(self, statistics: BusStatistics) -> None:
        """Fills in its part of the statistics. It is called at any time, and reports nothing."""

    def sections(self) -> dict[str, Section]:
        """Tables of its own for the summary and the report, by their key in JSON."""
        return {}


class Layer(Listener):
    """Hears an event before the checks do, and once more after them."""

    def after_frame(self, frame: Frame) -> None: ...

    def after_finding(self, finding: Finding) -> None: ...

    def sender_of(self, about: Key | Frame) -> int | None:
        """The node that sends this identifier or frame, if the protocol tells."""

    def role_of(self, frame: Frame) -> tuple[str, int | None] | None:
        """The use of the frame's identifier, and the node that it belongs to."""


class Bus:
    """`resolution_ns` is the step of the time stamps. A measured gap is off by less than that."""

    def __init__(
        self, name: str, timeline: Timeline, resolution_ns: int, given: Mapping[type, object]
    ) -> None:
        self.name = name
        self.timeline = timeline
        self.holds = timeline.holds
        self.resolution_ns = resolution_ns
        self.start_ns = timeline.now_ns
        self.trust = cast(Trust, given.get(Trust) or Trust())
        self.frames = 0
        self.protocols: set[str] = set()
        """Those that their layers have recognised."""
        self.frame_hooks: list[Callable[[Frame], None]] = []
        self._parts: dict[type, Any] = dict(given)
        self._layers: list[Layer] = []
        self._listeners: list[Listener] = []
        self._hooks: dict[str, list[Callable[..., None]]] = {}

    def attach(self, listeners: Iterable[type[Listener]]) -> None:
        for kind in listeners:
            listener = self._parts[kind] = kind(self)
            self._listeners.append(listener)
            if isinstance(listener, Layer):
                self._layers.append(listener)
            for name in filter(lambda name: name.startswith(("on_", "after_")), dir(kind)):
                if sum(name in vars(base) for base in kind.__mro__) > 1:
                    self.hooks(name).append(getattr(listener, name))
        self.call("on_start")
        self.review()

    def review(self) -> None:
        wanted = [
            hook for hook in self.hooks("on_frame") if cast(Any, hook).__self__.needs_frames()
        ]
        self.frame_hooks[:] = wanted + self.hooks("after_frame")

    def add(self, event: Event) -> None:
        if isinstance(event, Frame):
            self.frames += 1
            for hook in self.frame_hooks:
                hook(event)
        elif isinstance(event, Finding):
            self.call("on_finding", event)
            self.call("after_finding", event)
        else:
            self.call("on_event", event)

    def part(self, kind: type[_Part]) -> _Part:
        """A layer or check that was attached before the asker, or something that was given."""
        return cast(_Part, self._parts[kind])

    def hooks(self, name: str) -> list[Callable[..., None]]:
        return self._hooks.setdefault(name, [])

    def call(self, hook: str, *arguments: Any) -> None:
        for call in self._hooks.get(hook, ()):
            call(*arguments)

    def alarm(self, ring: Callable[[int], None]) -> Alarm:
        return Alarm(self.timeline, ring)

    def report(
        self,
        kind: str,
        at: Frame | int,
        message: str,
        *,
        cause: str = "",
        node: SupportsInt | None = None,
        id: int | None = None,
        severity: str | None = None,
        cycle_ns: int = 0,
        about: Hashable = None,
        details: Mapping[str, object] | None = None,
        proven: bool = False,
    ) -> None:
        """Reports on a frame or at a time. One in the past needs an entry in `holds` till now.

        Findings of one kind `about` the same thing (by default, node and identifier) are folded
        when they come in successive cycles, or often. One on timing is dropped where the log's
        times cannot bear it out, unless the check has `proven` it by order or by its own span.
        """
        frame, time_ns = (at, at.time_ns) if isinstance(at, Frame) else (None, at)
        if not (proven or self.trust.allows(kind, time_ns, self.timeline.now_ns, cycle_ns)):
            return
        finding = RunFinding(
            time_ns,
            self.name,
            kind,
            f"{message}: {cause}" if cause else message,
            severity=severity,
            id=id,
            node=None if node is None else int(node),
            frame=frame,
            details=dict(details or {}),
        )
        subject = (finding.node, finding.id) if about is None else about
        self.timeline.add(finding, (self.name, kind, finding.severity, subject), cycle_ns)

    def sender_of(self, about: Key | Frame) -> int | None:
        senders = (layer.sender_of(about) for layer in self._layers)
        return next((node for node in senders if node is not None), None)

    def role_of(self, frame: Frame) -> tuple[str, int | None]:
        roles = filter(None, (layer.role_of(frame) for layer in self._layers))
        return next(roles, (getattr(frame.meaning, "name", ""), None))

    def statistics(self) -> BusStatistics:
        statistics = BusStatistics(name=self.name, frames=self.frames)
        for listener in self._listeners:
            listener.describe(statistics)
            statistics.sections.update(listener.sections())
        statistics.nodes = dict(sorted(statistics.nodes.items()))
        self.trust.withhold(statistics)
        return statistics
