"""How an option is declared: once, for both `canwire.read` and the command line."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Spec:
    help: str
    parse: Callable[[Any], object] | None = None
    """Takes the text of a flag, or a Python value; raises ValueError. None for a switch."""
    metavar: str = ""
    repeatable: bool = False
    short_flag: str | None = None


def value(help: str, parse: Callable[[Any], object], metavar: str, short: str | None = None) -> Any:
    """`--name VALUE`; None unless given."""
    return field(default=None, metadata={"spec": Spec(help, parse, metavar, short_flag=short)})


def values(help: str, parse: Callable[[Any], object], metavar: str) -> Any:
    """`--name VALUE`, any number of times; a tuple."""
    return field(default=(), metadata={"spec": Spec(help, parse, metavar, repeatable=True)})


def switch(help: str) -> Any:
    """`--name`; False unless given."""
    return field(default=False, metadata={"spec": Spec(help)})


def either(help: str) -> Any:
    """`--name` or `--no-name`; None, for automatic, unless given."""
    return field(default=None, metadata={"spec": Spec(help)})
