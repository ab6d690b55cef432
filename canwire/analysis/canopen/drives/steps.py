"""The way up through the state machine of CiA 402."""

from canwire_canopen.profiles import cia402

FAULTS = (cia402.FAULT, cia402.FAULT_REACTION)
# Each command, its controlword, and the state that it leads to.
STEPS = (
    (cia402.SHUTDOWN, 0x06, cia402.READY),
    (cia402.SWITCH_ON, 0x07, cia402.SWITCHED_ON),
    (cia402.ENABLE_OPERATION, 0x0F, cia402.ENABLED),
)
LEVELS = {name: level for level, step in enumerate(STEPS, 1) for name in (step[0], step[2])}
_VOLTAGE_BIT = 1 << 4


def missing_step(state: str, statusword: int, sent: set[str]) -> tuple[str, bool]:
    """What is missing, and whether the manager has left it out of what it `sent` in this state."""
    if state == cia402.NOT_READY:
        return "Only the drive itself can leave that state", False
    if state == cia402.QUICK_STOP_ACTIVE:
        return "The missing step is Disable voltage (0x00), which ends the quick stop", False
    command, word, _ = STEPS[LEVELS.get(state, 0)]
    # From Ready to switch on, Enable operation takes both steps at once.
    tried = {command} if command == cia402.SHUTDOWN else {command, cia402.ENABLE_OPERATION}
    if not tried & sent:
        return f"The missing step is {command} (0x{word:02X}), which was not sent", True
    text = f"It does not take the step {command} (0x{word:02X})"
    if not statusword & _VOLTAGE_BIT:
        text += f", and its statusword 0x{statusword:04X} shows no voltage (bit 4)"
    return text, False
