"""The `canwire` command: finds the subcommand, and turns errors into one line and a status."""

import gc
import io
import os
import sys
from importlib import import_module

import click

from canwire.cli.terminal import remark
from canwire.errors import CanwireError
from canwire.output import discard_standard_output
from canwire.windows import expanded, mend_standard_streams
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
# Events form no cycles, so looking for some after every 700 objects is wasted time.
_OBJECTS_PER_COLLECTION = 50_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"canwire.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-"):
            if os.path.isfile(args[0]):
                ctx.fail(f"Put a command before the file, as in: canwire analyze {args[0]}")
            ctx.fail(f"There is no command {args[0]!r}; choose from {', '.join(COMMANDS)}.")
        return super().resolve_command(ctx, args)


def _usage_text(error: click.UsageError) -> str:
    text = error.format_message()
    if isinstance(error, click.NoSuchOption) and error.ctx and error.ctx.parent:
        commands = ((name, canwire.get_command(error.ctx, name)) for name in COMMANDS)
        owners = [
            name
            for name, command in commands
            if command and any(error.option_name in option.opts for option in command.params)
        ]
        if owners:
            text = f"{error.option_name} is an option of {', '.join(owners)} only."
    command_path = error.ctx.command_path if error.ctx else "canwire"
    return f"{text}{' See' if text.endswith(('.', '?', '?)')) else '; see'} {command_path} --help."


def _replace_closed_streams() -> None:
    """A service may be started with none. Python then has None for them."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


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
    """See what was sent on a CAN bus, what went wrong, and why.

    \b
    Examples:
      canwire analyze capture.sr    names the cause, and what to do
      canwire convert capture.sr    writes capture.pcapng, for Wireshark
    """


def main(arguments: list[str] | None = None) -> None:
    _replace_closed_streams()
    mend_standard_streams()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every locale has µ
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None:
        arguments = expanded(sys.argv[1:])
    try:
        status = canwire.main(arguments, "canwire", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = BAD_INPUT
    except click.UsageError as error:
        remark(f"canwire: {_usage_text(error)}")
        status = BAD_INPUT
    except CanwireError as error:
        remark(f"canwire: {error}")
        status = BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        remark("canwire: interrupted")
        status = INTERRUPTED
    except OSError as error:
        discard_standard_output()
        status = 0 if isinstance(error, BrokenPipeError) else BAD_INPUT
        if status:
            remark(f"canwire: {error.filename or 'standard output'}: {error.strerror or error}")
    sys.exit(status or 0)
