"""What all parts of a live run share: why it ends, and its regular chores."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from canwire.errors import CanwireError
from canwire.readers.source import Remark

PULSE_S = 0.05
# How long the thread that reads a device may have to wait for its turn. Python's 5 ms would show
# in time stamps that the host takes, and leave a pipe too few reads for 24 MB/s.
_TURN_S = 0.0005
_ECHO_S = 0.2
_SIGNALS = {"SIGINT": "Ctrl-C", "SIGTERM": "SIGTERM", "SIGHUP": "SIGHUP", "SIGBREAK": "Ctrl-Break"}


class Control:
    def __init__(self, remark: Remark, is_abandoned: Callable[[], bool] = lambda: False) -> None:
        self.reason = ""
        """Why the run was stopped, if it was."""
        self.failures: list[CanwireError] = []
        self.chores: Callable[[], None] = lambda: None
        self._remark = remark
        self._is_abandoned = is_abandoned
        self._said = ""
        self._due_s = self._stopped_s = 0.0
        self._signalled_s: float | None = None
        self._thread = threading.get_ident()

    @property
    def stopped(self) -> bool:
        return bool(self.reason)

    @property
    def stopped_for_s(self) -> float:
        return time.monotonic() - self._stopped_s if self.reason else 0

    def stop(self, reason: str) -> None:
        if not self.reason:
            self._stopped_s = time.monotonic()
            self.reason = reason

    def fail(self, error: CanwireError) -> None:
        self.failures.append(error)
        self.stop("ended early")

    def remark(self, text: str) -> None:
        """Each stretch detects the same again, which is said once. Nobody need be listening."""
        if text != self._said:
            self._said = text
            with suppress(OSError):
                self._remark(text)

    def pulse(self) -> None:
        """Does the chores if they are due. It may be called often, and from any thread."""
        if time.monotonic() >= self._due_s and threading.get_ident() == self._thread:
            if self._is_abandoned():
                self.stop("stopped, since the program that started it has ended")
            self.chores()
            self._due_s = time.monotonic() + PULSE_S

    @contextmanager
    def running(self) -> Iterator[None]:
        """A signal stops the run in good order. A second one raises KeyboardInterrupt."""
        known = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
        if threading.current_thread() is not threading.main_thread():
            known = []
        handlers = {
            number: signal.signal(number, self._on_signal)
            for number in known
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN  # nohup
        }
        turn_s = sys.getswitchinterval()
        sys.setswitchinterval(_TURN_S)
        try:
            yield
        finally:
            sys.setswitchinterval(turn_s)
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self.stop(f"stopped by {_SIGNALS[signal.Signals(number).name]}")
        # `timeout` and the like signal a process, and then its group.
        if self._signalled_s is None:
            self._signalled_s = time.monotonic()
        elif time.monotonic() - self._signalled_s > _ECHO_S:
            raise KeyboardInterrupt
