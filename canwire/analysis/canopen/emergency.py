"""emcy, emcy-double-set and emcy-double-reset."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import Node, PdoStream
from canwire.analysis.configuration.expectations import ORIGIN_TEXTS
from canwire.analysis.statistics import BusStatistics
from canwire_can.events import Frame, id_text
from canwire_can.kinds import INFO
from canwire_can.quantities import count_text
from canwire_canopen import services
from canwire_canopen.messages import Emcy
from canwire_canopen.settings import FROM_EDS

_FIRST_ERROR_CODE = 0x100
_MOST_ERRORS = 256
_PDO_TOO_SHORT, _PDO_TOO_LONG = 0x8210, 0x8220
# A node that goes on and on with no reset has been heard.
_WARNINGS_IN_A_ROW = 10
_NAMED_PDOS = 3


class _Errors:
    """What one node has said since it booted. Both tables give the time, by identity."""

    def __init__(self, resets_owed: int = 0) -> None:
        self.active: dict[Hashable, int] = {}
        self.reset: dict[Hashable, int] = {}
        self.resets_owed = resets_owed
        self.repeated: set[Hashable] = set()


class Emergency(CanopenCheck):
    def on_start(self) -> None:
        self._fields = self.configuration.emcy_fields
        self._identifying = [field for field in self._fields if field.identifies]
        self._errors = defaultdict[Node, _Errors](_Errors)
        self._counts, self._in_a_row = Counter[Node](), Counter[Node]()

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
        self._in_a_row[node] += 1
        known = self._in_a_row[node] > _WARNINGS_IN_A_ROW or identity in errors.repeated
        kind, text, since_ns = "emcy", f"{node} reports {what}", errors.active.get(identity)
        if since_ns is None:
            errors.resets_owed += 1
        else:
            kind = "emcy-double-set"
            text += f". It did so {self._ago(since_ns, frame)}, with no reset"
            errors.repeated.add(identity)
        if message.code in (_PDO_TOO_SHORT, _PDO_TOO_LONG):
            text += self._name_the_pdo(node, too_short=message.code == _PDO_TOO_SHORT)
        errors.active[identity] = frame.time_ns
        if self._identifying:
            errors.reset.pop(identity, None)
        else:
            errors.reset.clear()
        about = node.number, identity if self._identifying else message.code
        self.bus.report(
            kind,
            frame,
            text,
            node=node,
            severity=INFO if known else None,
            about=about,
            details={"code": message.code},
        )

    def _ago(self, since_ns: int, frame: Frame) -> str:
        span = self.network.span_text(since_ns, frame.time_ns).removeprefix(" for ")
        return f"{span} before".strip()

    def _name_the_pdo(self, node: Node, *, too_short: bool) -> str:
        """One whose length breaks its mapping in that way, or else those that may."""
        device, suspects = self.network.device(node.number), list[PdoStream]()
        for key, pdo in self.network.pdos.items():
            role = device.claims().get(key)
            own = pdo.node is node and pdo.direction == services.RX
            if not pdo.frames or not (own or (role and role.direction == services.RX)):
                continue
            mapping = device.pdo(services.RX, role.number if role else pdo.number).mapping
            excess = pdo.length - mapping.length_bytes if mapping else 0
            if mapping and excess and (excess < 0) == too_short:
                mapped = f"{mapping.length_bytes} ({ORIGIN_TEXTS[mapping.origin]})"
                return f". {pdo} has {count_text(pdo.length, 'byte')}, and the node maps {mapped}"
            if (mapping is None or mapping.origin == FROM_EDS) and (
                pdo.length < 8 or not too_short
            ):
                suspects.append(pdo)
        way, seen = "to it", [pdo for pdo in self.network.pdos.values() if pdo.frames]
        if not suspects and all(pdo.node is not node for pdo in seen):
            way = "of another node"  # which is what a manager takes
            sent = (pdo for pdo in seen if pdo.direction == services.TX)
            suspects = [pdo for pdo in sent if pdo.length < 8 or not too_short]
        suspects.sort(key=lambda pdo: -pdo.last_frame)
        names = [
            f"{pdo.name} {id_text(pdo.id, extended=pdo.extended)} with "
            + count_text(pdo.length, "byte")
            for pdo in suspects[:_NAMED_PDOS]
        ]
        if not names:
            return ""
        others = f"; before it came {' and '.join(names[1:])}" * (len(names) > 1)
        return f". The last PDO {way} that can be meant was {names[0]}{others}"

    def _reset(self, frame: Frame, message: Emcy, node: Node, identity: Hashable) -> None:
        """A node sends one reset for each error, and they can all look alike."""
        errors = self._errors[node]
        since_ns, self._in_a_row[node] = errors.reset.get(identity), 0
        errors.repeated.clear()
        if since_ns is not None and (self._identifying or not errors.resets_owed):
            text = f"{node} reports {_without_node(message)}"
            text += f". It did so {self._ago(since_ns, frame)}, with no error since"
            severity = None if self._identifying else INFO  # some nodes send it as a sign of health
            self.bus.report("emcy-double-reset", frame, text, node=node, severity=severity)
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
