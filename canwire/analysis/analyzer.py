"""The analyzer: runs every check on every bus, and keeps the stream in time order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Self

from canwire.analysis import voltage
from canwire.analysis.checks import CHECKS, LAYERS
from canwire.analysis.configuration import Configuration
from canwire.analysis.engine.bus import Bus, Listener
from canwire.analysis.engine.dispatch import Dispatcher, without_findings
from canwire.analysis.engine.finding_log import FOUND_IN_PART, FindingLog
from canwire.analysis.engine.first_look import FIRST_EVENTS
from canwire.analysis.engine.timeline import Timeline
from canwire.analysis.engine.trust import Trust
from canwire.analysis.statistics import Statistics
from canwire.analysis.wire.layer import Probe
from canwire.analysis.wire.occupancy import Rates
from canwire.analysis.wire.screen import ProbeScreen
from canwire.capture import Capture
from canwire.readers.base import Clock, Log
from canwire.selection import select
from canwire.selection.clock import moment_ns
from canwire_can import kinds
from canwire_can.events import Event, Finding, Frame, Tick

Filter = Callable[[Iterator[Event]], Iterator[Event]]

_RATE_NAMES = ("bitrate", "data_bitrate", "xl_bitrate")
# What the checks find again in a file that canwire wrote. Signal quality needs the waveform.
_FOUND_AGAIN = dict(
    kinds.PATTERN_KINDS
    + kinds.SYNC_AND_PDO_KINDS
    + kinds.NODE_KINDS
    + kinds.START_UP_KINDS
    + kinds.OTHER_KINDS
).keys() - {"overload-flood", *FOUND_IN_PART}


class Analyzer:
    """`find_rates` gives a bus's bit rates, as far as its source knows them.

    `resolution_ns` is the step of the time stamps, and `clock` says where a log's are in doubt.
    With `live`, each event is passed on as soon as it can be, and so are ticks.
    """

    def __init__(
        self,
        configuration: Configuration | None = None,
        *,
        resolution_ns: int = 1000,
        find_rates: Callable[[str], Rates] = lambda bus: {},
        live: bool = False,
        checks: Sequence[type[Listener]] = CHECKS,
        clock: Clock | None = None,
    ) -> None:
        self.configuration = configuration or Configuration()
        self._resolution_ns = resolution_ns
        self._find_rates = find_rates
        self._live = live
        self._checks = checks
        self._timeline = Timeline(live=live)
        self._trust = Trust(clock)
        self._screen = ProbeScreen(self._trust.pause)
        self._log = FindingLog()
        self._buses: dict[str, Bus] = {}
        self._capture: Capture | None = None

    @classmethod
    def for_capture(cls, capture: Capture, configuration: Configuration | None = None) -> Self:
        content = capture.content
        if isinstance(content, Log):
            resolution_ns = content.resolution_ns
        else:
            resolution_ns = max(1, round(1e9 * content.ticks_per_sample / content.tick_rate))
        find_rates = partial(_rates_in, capture)
        return cls(
            configuration,
            resolution_ns=resolution_ns,
            find_rates=find_rates,
            live=capture.live,
            clock=content.clock if isinstance(content, Log) else None,
        )

    def events_of(self, capture: Capture) -> Iterator[Event]:
        """The capture's events with meanings and findings, after its output filters."""
        self._capture = capture
        received = without_findings(capture.received(measure=True), self._finds_again)
        if capture.buses is not None:
            received = self._screen.passing(received, capture.buses, live=self._live)
        events = chain(capture.explained(received), _last_tick(capture))
        return self.run(events, partial(select, options=capture.options))

    def run(self, events: Iterable[Event], keep: Filter = iter) -> Iterator[Event]:
        """The checks see all events. `keep` filters the output and the list of findings."""
        return self._log.passing(keep(chain.from_iterable(self._checked(events))))

    def statistics(self) -> Statistics:
        buses, log = self._buses.values(), self._log
        return Statistics(
            start_ns=min((bus.start_ns for bus in buses), default=self._timeline.now_ns),
            end_ns=self._timeline.now_ns,
            resolution_ns=self._resolution_ns,
            frames=sum(bus.frames for bus in buses),
            buses=[bus.statistics() for bus in buses],
            counts={severity: log.counts[severity] for severity in kinds.SEVERITIES},
            groups=[replace(group) for group in log.groups],
            findings=list(log.records),
            unlisted_findings=log.unlisted,
            timed=self._trust.timed,
        )

    def _checked(self, events: Iterable[Event]) -> Iterator[list[Event]]:
        timeline, buses = self._timeline, self._buses
        if not self._live and (self._capture is None or isinstance(self._capture.content, Log)):
            events = self._looked_at(iter(events))
        yield from Dispatcher(timeline, lambda name: buses.get(name) or self._add_bus(name)).run(
            events
        )
        for bus in buses.values():
            bus.call("on_end", timeline.now_ns)
        if not any(bus.frames for bus in buses.values()):
            self._add_silent_pair()
        timeline.hurry()
        yield timeline.release()

    def _looked_at(self, events: Iterator[Event]) -> Iterator[Event]:
        first = list(islice(events, FIRST_EVENTS))
        frames = [event for event in first if isinstance(event, Frame)]
        if frames and frames[0].end_ns is None:
            self._trust.look_at(frames)
            self._resolution_ns = max(self._resolution_ns, self._trust.step_ns)
        return chain(iter(first), events)

    def _add_bus(self, name: str) -> Bus:
        if not self._buses:
            self._trust.start_ns = self._timeline.now_ns
        probe = Probe(partial(self._rates_of, name), self._capture, name, self._screen)
        given = {Configuration: self._configuration_of(name), Probe: probe, Trust: self._trust}
        bus = self._buses[name] = Bus(name, self._timeline, self._resolution_ns, given)
        bus.attach([*LAYERS, *self._checks, *voltage.listeners_for(self._capture, name)])
        return bus

    def _add_silent_pair(self) -> None:
        """A shorted pair gives no event, and yet has a cause."""
        if (name := voltage.silent_pair(self._capture)) and name not in self._buses:
            self._add_bus(name).call("on_end", self._timeline.now_ns)
            if voltage.is_other_signal(self._capture, self._buses[name].statistics()):
                del self._buses[name]

    def _configuration_of(self, bus: str) -> Configuration:
        whole = self.configuration
        if whole.bus in (None, bus):
            return whole
        options = {name: getattr(whole, name) for name in whole.from_options}
        return Configuration(from_options=whole.from_options, **options)

    def _rates_of(self, bus: str) -> Rates:
        return {**_rates_named_in(self._configuration_of(bus)), **self._find_rates(bus)}

    def _finds_again(self, finding: Finding) -> bool:
        if finding.record is not None or finding.message.startswith("the logging adapter"):
            return False
        if finding.kind == "bus-load":
            return "bitrate" in self._rates_of(finding.bus)
        return finding.kind in _FOUND_AGAIN


def _rates_named_in(settings: object) -> dict[str, float]:
    return {name: rate for name in _RATE_NAMES if (rate := getattr(settings, name, None))}


def _rates_in(capture: Capture, bus: str) -> Rates:
    channels = capture.buses.channels.values() if capture.buses else ()
    measured = next((channel.rates for channel in channels if channel.name == bus), {})
    return _rates_named_in(capture.options) | measured


def _last_tick(capture: Capture) -> Iterator[Event]:
    """A waveform goes on after its last frame, and silence there counts."""
    if capture.buses is not None and not isinstance(capture.content, Log):
        end_ns, options = capture.buses.clock.time_ns(capture.buses.end_tick), capture.options
        if options.start_time is not None:
            end_ns += moment_ns(options.start_time, options) - capture.content.start_ns
        yield Tick(end_ns, "")
