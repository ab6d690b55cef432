"""Makes click flags from groups of options, and lists them under headings in the help."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

import click

from canwire.options import flag_for, specs_of
from canwire_can.kinds import SEVERITIES

_Function = TypeVar("_Function", bound=Callable[..., Any])

FINDINGS_FOUND = 1

fail_on_flag = click.option(
    "--fail-on",
    type=click.Choice(SEVERITIES),
    help="Exit with status 1 on a finding this severe, or a dead bus.",
)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")


class _GroupedOption(click.Option):
    def __init__(self, *arguments: Any, heading: str, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class GroupedCommand(click.Command):
    """A command whose help gives each group of options its own heading."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def option_flags(*groups: Any) -> Callable[[_Function], _Function]:
    """Adds the flags of these groups. `parse_options` takes the keywords that they give."""

    def decorate(function: _Function) -> _Function:
        for group in reversed(groups):
            specs = specs_of(group)
            for field in reversed(fields(group)):
                spec, flag = specs[field.name], flag_for(field.name)
                form: dict[str, Any] = {"metavar": spec.metavar, "multiple": spec.repeatable}
                if spec.parse is None:
                    form = {"is_flag": True, "default": field.default}
                    if field.default is None:
                        flag += f"/--no-{flag[2:]}"
                names = filter(None, (spec.short_flag, flag, field.name))
                function = click.option(
                    *names, cls=_GroupedOption, heading=group.__doc__, help=spec.help, **form
                )(function)
        return function

    return decorate
