"""Gives frames their meaning: each protocol where it is evident or asked for, then DBC signals.

For whoever consumes the stream: on a CANopen bus, `frame.meaning` of an accepted frame is a
`canwire_canopen.messages.Message`, or None for an identifier that CANopen has no use for. Its
`device` tells what was known of the node just then (`canwire_canopen.device`). Transfers and SDO
findings come right after their frame. `canwire.canopen.load_setup` gives the nodes at the start.

A frame of any other protocol has a `message.Part`, and the messages that it ends come after it.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from canwire.errors import CanwireError
from canwire.meaning.protocol import Input
from canwire.meaning.stage import Stage, through
from canwire.options import Options
from canwire.readers.base import Log
from canwire.readers.source import Remark
from canwire_can.events import Event, Frame
from canwire_canopen.gate import Gate

if TYPE_CHECKING:
    from canwire_canopen.network import Network


def explain(
    events: Iterator[Event], options: Options, remark: Remark, log: Log | None = None
) -> Iterator[Event]:
    """Files are loaded at once, so that a bad one is refused before any output is written.

    `log` tells what the times are worth, if the events come from one.
    """
    if options.canopen is False and (options.eds or options.profile):
        raise CanwireError("--no-canopen leaves no use for --eds and --profile; drop one of them")
    log = log or Log(events=events)
    source = Input(options, remark, log.clock, log.resolution_ns)
    if options.canopen is not False:
        events = _with_canopen(events, source)
    events = Stage(source).explain(events)
    if options.dbc:
        from canwire.meaning.dbc import Databases

        databases = Databases(options.dbc, remark)
        source.long_pgns = databases.long_pgns
        events = databases.explain(events)
    return events


def _with_canopen(events: Iterator[Event], source: Input) -> Iterator[Event]:
    options, remark, setup = source.options, source.remark, None
    if options.eds or options.profile:
        from canwire.meaning.eds import load_setup

        setup = load_setup(options, remark)
        source.devices = {node: setup.device(node) for node in setup.nodes()}

    def new_network() -> "Network":
        from canwire_canopen.network import Network

        return Network(setup)

    def late_start(frame: Frame) -> None:
        remark(
            f"bus {frame.bus!r} turns out to be CANopen only after its start; "
            "give --canopen to have the first frames explained too"
        )

    gate = Gate(new_network, late_start, forced=bool(options.canopen or setup))
    return through(gate, events)
