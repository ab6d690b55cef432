"""A CAN adapter, through python-can. Nothing here sends."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import can

from canwire.live.clocks import fine_wall_clock, with_ticks
from canwire.live.control import PULSE_S, Control
from canwire.live.inlet import Inlet
from canwire.live.stretch import Lost, Stretch, Stretches, source_named
from canwire.options import Options
from canwire.readers.base import Log
from canwire.readers.logs.ordering import as_log
from canwire.readers.logs.python_can import event_for
from canwire.readers.logs.records import UNNAMED_BUS
from canwire.readers.source import Source
from canwire_can.events import Event
from canwire_can.quantities import count_text

# More than 10 s of a full bus at 1 Mbit/s.
ROOM_FRAMES = 100_000

# How each driver is told to keep off the wire: no ACK, no error flag.
LISTEN_ONLY: Mapping[str, Mapping[str, Any]] = {
    "cantact": {"monitor": True},
    "kvaser": {"driver_mode": False},
    "nixnet": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "seeedstudio": {"operation_mode": "silent"},
    "slcan": {"listen_only": True},
    "systec": {"state": can.BusState.PASSIVE},
    "vector": {"listen_only": True},
}
# These adapters give no times, so python-can takes those of the frames' arrival.
UNTIMED = ("iscan", "robotell", "seeedstudio", "slcan")
_NO_HARDWARE = ("virtual", "udp_multicast")
_EARLIEST_DATE_S = 1e9
_MOST_GARBLED_IN_A_ROW = 1000


def follow(
    interface: str, channel: str, options: Options, settings: Mapping[str, str], control: Control
) -> Stretches:
    source = source_named(f"{interface}:{channel}", options, control.remark)
    # Its own reports would only repeat ours, with a traceback or for a bus that never opened.
    logging.getLogger("can").addHandler(logging.NullHandler())
    bus = _open(interface, channel, settings, source)
    reader = _Reader(bus, interface, channel, source, control)
    log = as_log(source, reader.events(), lambda: 1000)
    inlet = Inlet(log.events, control, ROOM_FRAMES, lossy=True)
    try:
        source.remark(_presence(interface, channel))
        if interface in UNTIMED:
            source.remark("frames get the time of their arrival, so doubt delays of a few ms")
        while not inlet.ended:
            yield Stretch(source, Log(events=with_ticks(inlet.until_gap(), source)), control.remark)
            if not inlet.dropped:
                return
            yield Lost(inlet.dropped, "frame")
    finally:
        reader.wanted = False
        inlet.close(patience_s=1)
        with suppress(Exception):  # as when it was unplugged
            bus.shutdown()
        if reader.garbled > 1:
            source.remark(f"{count_text(reader.garbled, 'record')} were garbled in all")


def bus_arguments(interface: str, options: Options) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    if options.bitrate:
        arguments["bitrate"] = round(options.bitrate)
    if options.data_bitrate:
        rate = round(options.data_bitrate)
        arguments |= {"fd": True, "fd_bitrate" if interface == "nixnet" else "data_bitrate": rate}
    if interface == "socketcan":  # or the kernel would leave out FD frames
        arguments["fd"] = True
    if interface in ("slcan", "pcan") and options.bitrate and options.data_bitrate:
        arguments["timing"] = can.BitTimingFd.from_sample_point(  # these take FD in no other way
            f_clock=80_000_000,
            nom_bitrate=round(options.bitrate),
            nom_sample_point=100 * (options.sample_point or 0.8),
            data_bitrate=round(options.data_bitrate),
            data_sample_point=100 * (options.data_sample_point or 0.75),
        )
    return arguments | dict(LISTEN_ONLY.get(interface, {}))


def _open(interface: str, channel: str, settings: Mapping[str, str], source: Source) -> can.BusABC:
    for key in settings.keys() & {"interface", "channel", *LISTEN_ONLY.get(interface, {})}:
        raise source.error(f"canwire sets {key} itself, and only listens; leave out that option")
    try:
        arguments: dict[str, Any] = {**bus_arguments(interface, source.options), **settings}
        if interface == "pcan" and "bitrate" in arguments and "timing" not in arguments:
            from canwire.live.pcan import rate_arguments

            bitrate = float(arguments.pop("bitrate"))
            arguments |= rate_arguments(bitrate, source.options.sample_point)
        return can.Bus(channel or None, interface, **arguments)
    except Exception as error:  # drivers raise whatever their vendor's library ran into
        raise source.error(
            f"cannot open the adapter ({_cause(error)}); check its plug, its driver, "
            "the channel's name and --bitrate"
        ) from None


def _presence(interface: str, channel: str) -> str:
    if interface in LISTEN_ONLY or interface in _NO_HARDWARE:
        return "listening only"
    told = "canwire sends nothing, but the adapter acknowledges frames"
    if interface == "socketcan":
        return f"{told} unless it was set up with: ip link set {channel} type can listen-only on"
    return f"{told}, since python-can has no listen-only mode for it"


def _root(error: BaseException) -> BaseException:
    """python-can wraps what went wrong in an error that says less."""
    return _root(error.__cause__) if error.__cause__ and str(error.__cause__) else error


def _cause(error: BaseException) -> str:
    return (str(_root(error)).splitlines() or [type(error).__name__])[0][:200]


class _Reader:
    def __init__(
        self, bus: can.BusABC, interface: str, channel: str, source: Source, control: Control
    ) -> None:
        self.wanted = True
        self.garbled = 0
        self._bus = bus
        self._receive: Callable[[float], can.Message | None] = bus.recv
        if interface == "pcan":
            from canwire.live.pcan import Reports

            self._receive = Reports(bus).recv
        self._timed = interface not in UNTIMED
        self._clock = fine_wall_clock()
        self._heard = False
        self._name = None if "," in channel else channel.removeprefix("/dev/")
        self._source = source
        self._control = control
        self._offset_s: float | None = None

    def events(self) -> Iterator[Event]:
        in_a_row = 0
        while self.wanted and not self._control.stopped:
            try:
                message = self._receive(PULSE_S)
                event = None if message is None else self._event_for(message)
            except Exception as error:
                if not isinstance(_root(error), ValueError | LookupError):
                    raise self._source.error(
                        f"the adapter is gone ({_cause(error)}); check its cable, and start again"
                    ) from None
                in_a_row += 1
                self._skip(_root(error), in_a_row)
            else:
                if event is not None:
                    in_a_row, self._heard = 0, True
                    yield event
                elif not self._heard and self._is_over():
                    return

    def _is_over(self) -> bool:
        """Before the first frame nothing ticks, so nothing else would see `--until` pass."""
        until = self._source.options.until
        return isinstance(until, int) and time.time_ns() >= until

    def _event_for(self, message: can.Message) -> Event:
        has_data = not (message.is_remote_frame or message.is_error_frame)
        if has_data and len(message.data) < (message.dlc if message.is_fd else min(message.dlc, 8)):
            raise ValueError("it has less data than its length says")
        # Some adapters count from their power-up, and some give no time at all.
        if self._timed and message.timestamp:
            if self._offset_s is None:
                dated = message.timestamp > _EARLIEST_DATE_S
                self._offset_s = 0 if dated else self._clock() - message.timestamp
            message.timestamp += self._offset_s
        else:
            message.timestamp = self._clock()
        message.channel = self._name or (
            UNNAMED_BUS if message.channel is None else message.channel
        )
        return event_for(message)

    def _skip(self, error: BaseException, in_a_row: int) -> None:
        self.garbled += 1
        if self.garbled == 1:
            self._source.remark("a record is garbled, and left out; check the cable and baud rate")
        if in_a_row >= _MOST_GARBLED_IN_A_ROW:
            raise self._source.error(
                "nothing that it sends can be read; check the kind of adapter and its baud rate"
            ) from None
        if isinstance(error, UnicodeError):  # slcan would keep the bad bytes, and fail for ever
            getattr(self._bus, "_buffer", bytearray()).clear()
