"""j1939-address: claims (J1939-81). Of two nodes that want one address, the lower NAME wins."""

from collections import Counter

from canwire.meaning.j1939.groups import NO_ADDRESS
from canwire.meaning.protocol import Outbox
from canwire_can.events import Frame
from canwire_can.kinds import INFO

_CAN_MOVE = 1 << 63
_CLAIMS_OF_A_FIGHT = 3
_MOST_CONTESTS = 1024


def name_text(name: int) -> str:
    """The identity number and the maker's code are on the device's label."""
    return f"NAME 0x{name:016X} (maker {name >> 21 & 0x7FF}, serial {name & 0x1FFFFF})"


class Addresses:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._owners: dict[int, int] = {}
        self._contests = Counter[tuple[int, ...]]()

    def claim(self, frame: Frame, address: int) -> str:
        name = int.from_bytes(frame.data[:8], "little")
        owner = self._owners.get(address, name)
        self._owners = {held: by for held, by in self._owners.items() if by != name}
        if len(self._contests) >= _MOST_CONTESTS:
            self._contests.clear()
        if address == NO_ADDRESS:
            text = f"{name_text(name)} cannot claim an address"
            self._contests[name,] += 1
            if self._contests[name,] == 1:
                self._report(frame, address, f"{text}, and so stays silent")
            return text
        self._contests.pop((name,), None)
        self._owners[address] = min(name, owner)
        if owner != name:
            self._contest(frame, address, name, owner)
        return f"address claim by {name_text(name)}"

    def _contest(self, frame: Frame, address: int, name: int, owner: int) -> None:
        """A loser that can take another address is how it should be, unless it keeps coming."""
        winner, loser = sorted((name, owner))
        self._contests[address, winner, loser] += 1
        claims = self._contests[address, winner, loser]
        text = f"two nodes claim address 0x{address:02X}: {name_text(winner)} keeps it, and "
        if claims == 1:
            severity = INFO if loser & _CAN_MOVE else None
            self._report(frame, address, f"{text}{name_text(loser)} must give way", severity)
        elif claims == _CLAIMS_OF_A_FIGHT:
            self._report(frame, address, f"{text}{name_text(loser)} claims it again and again")

    def _report(self, frame: Frame, address: int, text: str, severity: str | None = None) -> None:
        self._outbox.report("j1939-address", frame, text, severity=severity, source=address)
