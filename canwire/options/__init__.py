"""The options of `canwire.read`, which are also the flags of every command that reads."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from canwire.errors import CanwireError
from canwire.options.base import Spec
from canwire.options.files import FileOptions
from canwire.options.meaning import MeaningOptions
from canwire.options.selection import SelectionOptions
from canwire.options.waveforms import WaveformOptions
from canwire.options.wire import WireOptions

GROUPS = (WireOptions, FileOptions, WaveformOptions, MeaningOptions, SelectionOptions)

_Group = TypeVar("_Group")


@dataclass(frozen=True, kw_only=True)
class Options(WireOptions, FileOptions, WaveformOptions, MeaningOptions, SelectionOptions):
    """Every group of options in one object."""


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def specs_of(group: Any) -> dict[str, Spec]:
    return {field.name: field.metadata["spec"] for field in fields(group)}


def parse_options(group: type[_Group], given: Mapping[str, Any]) -> _Group:
    """Checks and converts values given as text (`"500k"`) or as Python values (`500_000`)."""
    specs = specs_of(group)
    parsed = {}
    for name, raw in given.items():
        if name not in specs:
            raise CanwireError(f"there is no option {name!r}; choose from {', '.join(specs)}")
        if raw is not None:
            try:
                parsed[name] = _parse(specs[name], raw)
            except ValueError as error:
                raise CanwireError(f"{flag_for(name)}: {error}") from None
    return group(**parsed)


def pick_options(group: type[_Group], given: Mapping[str, Any]) -> _Group:
    """Parses one group's share of a command's flags."""
    return parse_options(group, {name: given.get(name) for name in specs_of(group)})


def _parse(spec: Spec, raw: Any) -> object:
    if spec.parse is None:
        return bool(raw)
    if not spec.repeatable:
        return spec.parse(raw)
    if isinstance(raw, Mapping):
        raw = [f"{key}={item}" for key, item in raw.items()]
    return tuple(map(spec.parse, raw if isinstance(raw, list | tuple | set) else [raw]))
