"""Tells from its name what kind of source is meant. Each kind is imported when needed."""

import os
import stat
import sys
import time
from dataclasses import replace
from pathlib import Path

from canwire.capture import Capture
from canwire.errors import CanwireError
from canwire.live import pipe
from canwire.live.control import Control
from canwire.live.stretch import Stretch, Stretches
from canwire.options import Options
from canwire.options.live import LiveOptions
from canwire.windows import is_pipe_name

SIGROK = "sigrok"
_ARPHRD_CAN = "280"
_LONGEST_RUN_NS = 10 * 365 * 86_400 * 10**9


def follow(name: str, options: Options, live: LiveOptions, control: Control) -> Stretches:
    """Misuse is refused at once. The source is opened when the first stretch is asked for."""
    if options.display_filter is not None:
        raise CanwireError(
            "-Y needs a finished file; use --id or --bus here, or record with -o and filter that"
        )
    if name != "-" and not is_pipe_name(name) and not os.path.exists(name):
        return _device(name, options, live, control)
    if live.device_option:
        raise CanwireError(f"{name}: --device-option is for an adapter or analyzer; leave it out")
    mode = stat.S_IFIFO
    if not is_pipe_name(name):
        mode = (os.fstat(0) if name == "-" else os.stat(name)).st_mode
    if stat.S_ISREG(mode) or stat.S_ISDIR(mode):
        return _file(name, options, control)
    if name != "-" and stat.S_ISCHR(mode):  # its echo alone would make an adapter send
        raise CanwireError(f"{name}: this is a device; name its driver too, like slcan:{name}")
    return pipe.follow(name, options, control, replay=live.speed is not None)


def _file(path: str, options: Options, control: Control) -> Stretches:
    with Capture(path, options, control.remark) as capture:
        yield Stretch(capture.source, capture.content, control.remark)


def _device(name: str, options: Options, live: LiveOptions, control: Control) -> Stretches:
    kind, colon, channel = (f"socketcan:{name}" if _is_socketcan(name) else name).partition(":")
    kind, settings = kind.lower(), dict(live.device_option)
    if kind == SIGROK and not channel:
        raise CanwireError(f"{name}: name a driver that sigrok-cli --scan finds: sigrok:fx2lafw")
    if not colon or (kind != SIGROK and kind not in adapter_kinds()):
        raise CanwireError(
            f"{name}: no such file; name a file, - for standard input, sigrok:DRIVER, or "
            f"ADAPTER:CHANNEL with one of {', '.join(adapter_kinds())}"
        )
    if live.speed is not None or options.start_time is not None:
        raise CanwireError(f"{name}: --speed and --start-time are for files; leave them out")
    if kind == SIGROK:
        from canwire.live import logic

        if not os.path.isfile(channel):
            options = _counted_from_now(options)
        return logic.follow(channel, options, settings, control)
    from canwire.live import adapter

    return adapter.follow(kind, channel, _counted_from_now(options), settings, control)


def adapter_kinds() -> list[str]:
    import can

    return sorted(can.VALID_INTERFACES)


def _is_socketcan(name: str) -> bool:
    if sys.platform != "linux" or not name.isalnum():
        return False
    kind = Path("/sys/class/net", name, "type")
    return os.path.isfile(kind) and kind.read_text().strip() == _ARPHRD_CAN


def _counted_from_now(options: Options) -> Options:
    """`--until 10s` is ten seconds after the start, whenever the first frame comes."""
    now_ns = time.time_ns()
    since, until = (
        now_ns + bound if isinstance(bound, int) and bound < _LONGEST_RUN_NS else bound
        for bound in (options.since, options.until)
    )
    return replace(options, since=since, until=until)
