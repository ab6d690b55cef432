"""emcy, emcy-double-set and emcy-double-reset."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame
from canwire_can.quantities import duration_text
from canwire_canopen.messages import Emcy

_FIRST_ERROR_CODE = 0x100
_MOST_ERRORS = 256


class _Errors:
    """What one node has said since it booted. Both tables give the time, by identity."""

    def __init__(self, resets_owed: int = 0) -> None:
        self.active: dict[Hashable, int] = {}
        self.reset: dict[Hashable, int] = {}
        self.resets_owed = resets_owed


class Emergency(CanopenCheck):
    def on_start(self) -> None:
        self._fields = self.configuration.emcy_fields
        self._identifying = [field for field in self._fields if field.identifies]
        self._errors = defaultdict[Node, _Errors](_Errors)
        self._counts = Counter[Node]()

    def on_node_gone(self, node: Node) -> None:
        self._errors.pop(node, None)

    def on_emcy(self, frame: Frame, message: Emcy, node: Node) -> None:
        for text in filter(None, (field.text(frame.data) for field in self._fields)):
            message.text += ", " + text
        errors = self._errors[node]
        if len(errors.active) + len(errors.reset) > _MOST_ERRORS:
            errors = self._errors[node] = _Errors(resets_owed=errors.resets_owed)
        # Unless told which bytes matter, two errors are the same only if all bytes are.
        part = message.details["logical_device"] if message.details else None
        identity: Hashable = (message.code, message.extra, part)
        if self._identifying:
            identity = tuple(field.read(frame.data) for field in self._identifying)
        if message.code >= _FIRST_ERROR_CODE:
            self._set(frame, message, node, identity)
        else:
            self._reset(frame, message, node, identity)

    def _set(self, frame: Frame, message: Emcy, node: Node, identity: Hashable) -> None:
        errors, what = self._errors[node], _without_node(message)
        self._counts[node] += 1
        kind, text, since_ns = "emcy", f"{node} reports {what}", errors.active.get(identity)
        if since_ns is None:
            errors.resets_owed += 1
        else:
            kind = "emcy-double-set"
            text += f". It did so {duration_text(frame.time_ns - since_ns)} before, with no reset"
        errors.active[identity] = frame.time_ns
        if self._identifying:
            errors.reset.pop(identity, None)
        else:
            errors.reset.clear()
        about = node.number, identity if self._identifying else message.code
        self.bus.report(kind, frame, text, node=node, about=about, details={"code": message.code})

    def _reset(self, frame: Frame, message: Emcy, node: Node, identity: Hashable) -> None:
        """A node sends one reset for each error, and they can all look alike."""
        errors = self._errors[node]
        since_ns = errors.reset.get(identity)
        if since_ns is not None and (self._identifying or not errors.resets_owed):
            ago = duration_text(frame.time_ns - since_ns)
            text = f"{node} reports {_without_node(message)}"
            text += f". It did so {ago} before, with no error since"
            self.bus.report("emcy-double-reset", frame, text, node=node)
        errors.resets_owed = max(0, errors.resets_owed - 1)
        if self._identifying or not message.register:  # else errors from before the capture remain
            errors.reset[identity] = frame.time_ns
        if self._identifying and (identity in errors.active or since_ns is not None):
            errors.active.pop(identity, None)
        else:  # it does not say which error is over
            errors.active.clear()

    def describe(self, statistics: BusStatistics) -> None:
        for node, count in self._counts.items():
            statistics.node(node.number).emergencies = count


def _without_node(message: Emcy) -> str:
    return message.text.removeprefix(f"node {message.node} ")
