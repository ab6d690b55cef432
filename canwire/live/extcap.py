"""Wireshark's extcap protocol. Run as `python -m canwire.live.extcap`.

Wireshark calls it to list the interfaces, to ask for a dialog, and to capture into a pipe. It shows
whatever comes on standard error as an error, so remarks appear only where they explain one.
"""

import argparse
import shlex
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from canwire.errors import CanwireError
from canwire.live.dialogs import INTERFACES, USUAL_ADAPTER, USUAL_DRIVER, dialog
from canwire.windows import mend_standard_streams, watch_launcher
from canwire_can.socketcan import LINKTYPE
from canwire_can.version import VERSION
from canwire_export.text import printable

_FAILED = 2
_KEPT_REMARKS = 3
_NO_FILTERS = "canwire takes no capture filter; use a display filter, or --id under More options"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CanwireError(f"{message}; canwire monitor --help lists the options")


def main(arguments: list[str]) -> int:
    parser = _Parser(allow_abbrev=False, add_help=False)
    for flag in ("--extcap-dlts", "--extcap-config", "--capture"):
        parser.add_argument(flag, action="store_true")
    parser.add_argument("--extcap-interface", choices=INTERFACES)
    parser.add_argument("--extcap-version", nargs="?")
    parser.add_argument("--extcap-capture-filter")
    parser.add_argument("--fifo", type=Path)
    parser.add_argument("--more", default="")
    try:
        call, rest = parser.parse_known_args(_with_values_joined(arguments))
        if call.capture and call.extcap_interface and call.fifo:
            _capture(call, rest, watch_launcher())
        else:
            print("\n".join(_answer(call)))
    except CanwireError as error:
        print(printable(f"canwire: {error}"), file=sys.stderr)
        return _FAILED
    except BrokenPipeError:  # it was stopped before it had begun
        pass
    return 0


def _with_values_joined(arguments: list[str]) -> list[str]:
    """The value of --more looks like an option itself."""
    words = iter(arguments)
    return [f"{word}={next(words, '')}" if word == "--more" else word for word in words]


def _answer(call: argparse.Namespace) -> list[str]:
    if call.extcap_interface is None:
        return [f"extcap {{version={VERSION}}}"] + [
            f"interface {{value={name}}}{{display={interface.title}}}"
            for name, interface in INTERFACES.items()
        ]
    if call.extcap_config:
        return list(dialog(INTERFACES[call.extcap_interface]))
    if call.extcap_dlts:
        return [f"dlt {{number={LINKTYPE}}}{{name=CAN_SOCKETCAN}}{{display=CAN}}"]
    return [_NO_FILTERS] if call.extcap_capture_filter else []


def _capture(
    call: argparse.Namespace, arguments: list[str], is_abandoned: Callable[[], bool]
) -> None:
    """On Windows, Stop ends only the batch file, and Wireshark then waits for us."""
    from canwire.analysis import load_configuration
    from canwire.live.control import Control
    from canwire.live.monitor import Monitor
    from canwire.live.sources import follow
    from canwire.live.stream import PcapngStream
    from canwire.options import Options, pick_options
    from canwire.options.analysis import AnalysisOptions
    from canwire.options.live import LiveOptions

    stream = PcapngStream(call.fifo)  # first: Wireshark waits for it, even if we fail
    if call.extcap_capture_filter:
        raise CanwireError(_NO_FILTERS)
    given = _settings(arguments, call.more)
    live, options = pick_options(LiveOptions, given), pick_options(Options, given)
    source = INTERFACES[call.extcap_interface].source.format_map(given)
    if not source or source == "-":
        raise CanwireError("no file was chosen; choose one with the gear beside the interface")
    remarks = deque[str](maxlen=_KEPT_REMARKS)
    control = Control(remarks.append, is_abandoned)
    configuration = load_configuration(pick_options(AnalysisOptions, given), control.remark)
    monitor = Monitor(control, configuration, [stream], live.speed or 1)
    monitor.run(follow(source, options, live, control))
    if control.failures:
        raise control.failures[0]
    if monitor.lost:
        raise CanwireError(f"it could not keep up, and lost {monitor.lost}; the comments say where")
    if not monitor.tally.formats and not monitor.tally.findings:
        raise CanwireError(" - ".join(["no frames were captured", *remarks]))


def _settings(arguments: list[str], more: str) -> dict[str, Any]:
    from canwire.options import Options, flag_for, specs_of
    from canwire.options.analysis import AnalysisOptions
    from canwire.options.live import LiveOptions

    parser = _Parser(allow_abbrev=False, add_help=False)
    for name, spec in (
        specs_of(LiveOptions) | specs_of(AnalysisOptions) | specs_of(Options)
    ).items():
        action: Any = "append" if spec.repeatable else "store"
        if name not in ("rotate", "keep"):  # Wireshark has its own
            parser.add_argument(
                *filter(None, (flag_for(name), spec.short_flag)),
                action=action if spec.parse else argparse.BooleanOptionalAction,
            )
    others = {"driver": USUAL_DRIVER, "adapter": USUAL_ADAPTER, "port": "", "file": ""}
    for name, default in {**others, "protocol": "auto"}.items():
        parser.add_argument(flag_for(name), default=default)
    try:
        words = shlex.split(more.replace("\\", "\\\\") if sys.platform == "win32" else more)
    except ValueError:
        raise CanwireError("More options: a quotation mark is not closed; close it") from None
    given = vars(parser.parse_args(arguments + words))
    if given["protocol"] != "auto":
        given["canopen"] = given["protocol"] == "canopen"
    return given


if __name__ == "__main__":
    mend_standard_streams()
    sys.exit(main(sys.argv[1:]))
