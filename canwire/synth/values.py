"""Parsers for the values of a scenario file."""

from collections.abc import Callable
from typing import Any

from canwire.options.toml_table import integer
from canwire.options.units import parse_duration_ns, parse_rate, parse_share


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def within(parse: Callable[[Any], Any], least: str, most: str) -> Callable[[Any], Any]:
    def checked(value: Any) -> Any:
        if not parse(least) <= parse(value) <= parse(most):
            raise ValueError(f"{value!r} is not from {least} to {most}")
        return parse(value)

    return checked


def one_of(*names: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        found = [name for name in names if name.lower() == str(value).lower()]
        if not found:
            raise ValueError(f"{value!r} is unknown; choose from {', '.join(names)}")
        return found[0]

    return parse


def name(value: Any) -> str:
    if not (isinstance(value, str) and value.strip() and value.isprintable()) or "\\" in value:
        raise ValueError(f"{value!r} is no name; use plain text")
    return value.strip()


time = within(parse_duration_ns, "0s", "1440min")
bitrate = within(parse_rate, "1k", "100M")
sample_point = within(parse_share, "50%", "95%")
clock_error = within(parse_share, "-20%", "20%")
asymmetry = within(parse_duration_ns, "-1ms", "1ms")
count = integer(1, 10**8)
