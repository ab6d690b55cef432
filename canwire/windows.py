"""What Windows does differently: its pipes, its standard streams, and how a program is stopped.

Everything here may be called on any system, and elsewhere finds or changes nothing.
"""

import errno
import io
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_PIPE_NAME = re.compile(r"[\\/]{2}[^\\/]+[\\/]pipe[\\/].", re.I)
# FILE_PIPE_LOCAL_INFORMATION is ten words, of which the ninth is the state.
_PIPE_INFORMATION, _PIPE_WORDS, _STATE_WORD = 24, 10, 8
_STATES_WITHOUT_READER = (1, 4)  # disconnected, closing
_STATUSES_WITHOUT_READER = (0xC00000B0, 0xC00000B1, 0xC000014B)  # the same, and broken
# PROCESS_BASIC_INFORMATION is six pointers, of which the last is the parent's ID.
_PROCESS_INFORMATION, _PROCESS_WORDS = 0, 6
_WAIT_AND_QUERY = 0x0010_1000
_ESCAPE_SEQUENCES = 0x4


def is_pipe_name(path: str | os.PathLike[str]) -> bool:
    """Such a name must be opened once only: even to ask whether it exists uses up the pipe."""
    return sys.platform == "win32" and bool(_PIPE_NAME.match(os.fspath(path)))


def expanded(arguments: list[str]) -> list[str]:
    """No shell there expands *.sr. click would, but it looks for pipes too."""
    if sys.platform != "win32":
        return arguments
    import glob

    words = [os.path.expandvars(os.path.expanduser(word)) for word in arguments]
    return [
        name
        for word in words
        for name in (not is_pipe_name(word) and glob.glob(word, recursive=True)) or [word]
    ]


def reader_has_left(descriptor: int) -> bool:
    """An empty write would tell too, but a pipe of messages delivers it, as its end."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        words, outcome = (ctypes.c_uint32 * _PIPE_WORDS)(), (ctypes.c_size_t * 2)()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        status = ctypes.windll.ntdll.NtQueryInformationFile(
            handle, outcome, words, ctypes.sizeof(words), _PIPE_INFORMATION
        )
        return (
            status & 0xFFFF_FFFF in _STATUSES_WITHOUT_READER
            or words[_STATE_WORD] in _STATES_WITHOUT_READER
        )
    return False


def watch_launcher() -> Callable[[], bool]:
    """Returns a test of whether the batch file that started us was ended. No signal tells that."""
    if sys.platform == "win32":
        import _winapi
        import ctypes

        handles = []
        with suppress(OSError):
            handles.append(_winapi.OpenProcess(_WAIT_AND_QUERY, False, os.getppid()))
            if sys.prefix != sys.base_prefix:  # a virtual environment's python.exe stands between
                words = (ctypes.c_size_t * _PROCESS_WORDS)()
                if not ctypes.windll.ntdll.NtQueryInformationProcess(
                    ctypes.c_void_p(handles[0]),
                    _PROCESS_INFORMATION,
                    words,
                    ctypes.sizeof(words),
                    None,
                ):
                    handles.append(_winapi.OpenProcess(_WAIT_AND_QUERY, False, words[-1]))
        return lambda: any(_winapi.WaitForSingleObject(each, 0) == 0 for each in handles)
    return lambda: False


class Writer(io.FileIO):
    """Raises BrokenPipeError for a closed pipe, which Windows calls an invalid argument."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL:
                raise BrokenPipeError from None
            raise


def mend_standard_streams() -> None:
    """Redirected text becomes UTF-8, and a console shows colours rather than their codes."""
    if sys.platform == "win32" and sys.stdout and sys.stdout is sys.__stdout__:
        encoding = sys.stdout.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
        if isinstance(sys.stderr, io.TextIOWrapper):
            sys.stderr.reconfigure(encoding=encoding, errors="backslashreplace")
        if not sys.stdout.isatty():
            raw = Writer(sys.stdout.fileno(), "w", closefd=False)
            sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), encoding)
            return
        import ctypes
        import msvcrt

        console, mode = ctypes.c_void_p(msvcrt.get_osfhandle(1)), ctypes.c_uint32()
        if ctypes.windll.kernel32.GetConsoleMode(console, ctypes.byref(mode)):
            ctypes.windll.kernel32.SetConsoleMode(console, mode.value | _ESCAPE_SEQUENCES)
