"""The `canwire` command: finds the subcommand, and turns errors into one line and a status."""

import io
import os
import sys
from importlib import import_module
from importlib.util import find_spec

import click

from canwire.cli.terminal import remark
from canwire.errors import CanwireError
from canwire_can.version import VERSION

# Each is a module of this package with a click `command`, and is imported when needed.
COMMANDS = (
    "decode",
    "convert",
    "analyze",
    "monitor",
    "info",
    "synth",
    "balance",
    "install",
    "doctor",
)
BAD_INPUT = 2
INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in COMMANDS if find_spec(f"canwire.cli.{name}")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"canwire.cli.{cmd_name}").command if cmd_name in COMMANDS else None


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from canwire_can.receiver import COMPILED

        click.echo(f"canwire {VERSION} ({'compiled' if COMPILED else 'interpreted'} receiver)")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and which receiver runs.",
)
def canwire() -> None:
    """See what was sent on a CAN bus, what went wrong on the wire, and who was late.

    \b
    Example:
      canwire convert capture.sr    writes capture.pcapng, for Wireshark
    """


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every locale has µ
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = canwire.main(arguments, "canwire", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = BAD_INPUT
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "canwire"
        remark(f"canwire: {error.format_message()} See {command} --help.")
        status = BAD_INPUT
    except CanwireError as error:
        remark(f"canwire: {error}")
        status = BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        remark("canwire: interrupted")
        status = INTERRUPTED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit would flush again
        status = 0 if isinstance(error, BrokenPipeError) else BAD_INPUT
        if status:
            remark(f"canwire: {error.filename or 'standard output'}: {error.strerror or error}")
    sys.exit(status or 0)
