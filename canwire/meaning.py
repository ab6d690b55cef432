"""Gives frames their meaning."""

from collections.abc import Iterator

from canwire.options import Options
from canwire.readers.source import Remark
from canwire_can.events import Event


def explain(events: Iterator[Event], options: Options, remark: Remark) -> Iterator[Event]:
    return events
