"""Finds the controlword and the statusword in PDOs whose mapping is not known.

Nearly every drive has them first in a PDO. Any two bytes can look like one of them, so they are
believed only once they go together, and no longer after one word that cannot be theirs.
"""

from canwire.analysis.canopen.drives.steps import FAULTS, STEPS
from canwire_canopen.profiles import cia402

# Shutdown leaves bit 3 open, and some managers keep it set.
_ANSWERS = {word: state for _, word, state in STEPS} | {0x0E: cia402.READY}
_USUAL_COMMANDS = (0x00, 0x02, 0x06, 0x07, 0x0B, 0x0E, 0x0F)
_ON_THE_WAY_UP = (cia402.DISABLED, *_ANSWERS.values())
_REMOTE_BIT = 1 << 9
_POINTS_OF_PROOF = 4


def may_be_controlword(word: int, *, was_followed: bool) -> bool:
    """Bits 9 and 10 are left at 0 by nearly all. Some disable a drive by clearing one bit."""
    return not word & 0x0600 and (was_followed or word & 0x0F in _USUAL_COMMANDS)


def asks_for_a_step(word: int) -> bool:
    return 0 < word < 0x0200 and (word & 0x0F in _ANSWERS or word == 0x80)


class StatusEvidence:
    """Is shown the first word of each frame of one TPDO. That of TPDO1 is likeliest to be it."""

    def __init__(self, *, is_first: bool) -> None:
        self._is_first = is_first
        self.refuted = False
        self._points = 0
        self._states: set[str] = set()
        self.last_word = -1

    @property
    def is_proven(self) -> bool:
        return self._points >= _POINTS_OF_PROOF and not self.refuted

    def add(
        self, word: int, controlword: int, statusword: int, *, is_drive: bool, alarmed: bool
    ) -> None:
        """The other two words are the node's last ones, or -1. `alarmed` is by its EMCY."""
        state, before, self.last_word = cia402.STATES.state(word), self.last_word, word
        falls = alarmed and state in FAULTS and cia402.STATES.state(before) in _ON_THE_WAY_UP
        if falls and word & before & _REMOTE_BIT and controlword >= 0:
            self._points += _POINTS_OF_PROOF
        self.refuted |= not state
        if state in ("", cia402.NOT_READY):
            return
        if word == statusword or (is_drive and word & _REMOTE_BIT and state in _ON_THE_WAY_UP):
            self._points += _POINTS_OF_PROOF if word == statusword else 2
        elif controlword >= 0 and _ANSWERS.get(controlword & 0x8F) == state:
            self._points += _POINTS_OF_PROOF if is_drive else 2
        elif (asks_for_a_step(controlword) and (word & _REMOTE_BIT or is_drive)) or (
            is_drive and self._is_first
        ):
            self._points += 1
        if state in _ON_THE_WAY_UP:
            self._states.add(state)
            self._points += _POINTS_OF_PROOF * (len(self._states) > 2)
