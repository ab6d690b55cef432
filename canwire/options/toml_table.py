"""Reads the tables of a TOML file, so that every mistake names its key."""

import math
import tomllib
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from canwire.errors import CanwireError

_Value = TypeVar("_Value")


def parse_toml(content: str, file_name: str, *, manual: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content.rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        remedy = f"{manual} has an example"
        if "Expected newline" in str(error):
            remedy = 'times and rates need quotes, as in "20ms"'
        raise CanwireError(f"{file_name}: no valid TOML: {error}; {remedy}") from None


class Table:
    """`path` leads to this table, as in `node[2].tpdo[1].`."""

    def __init__(self, content: Mapping[str, Any], file_name: str, path: str = "") -> None:
        self._content = content
        self._file_name = file_name
        self._path = path
        self._asked: list[str] = []
        self._children: list[Table] = []

    def error(self, key: str, text: str) -> CanwireError:
        return CanwireError(f"{self._file_name}, key {self._path}{key}: {text}")

    def get(self, key: str, parse: Callable[[Any], _Value]) -> _Value | None:
        self._asked.append(key)
        if key not in self._content:
            return None
        try:
            return parse(self._content[key])
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def get_or(self, key: str, parse: Callable[[Any], _Value], default: _Value) -> _Value:
        found = self.get(key, parse)
        return default if found is None else found

    def need(self, key: str, parse: Callable[[Any], _Value]) -> _Value:
        found = self.get(key, parse)
        if found is None:
            raise self.error(key, "it is missing; add it")
        return found

    def table(self, key: str) -> "Table":
        content = self.get(key, lambda value: value)
        if content is not None and not isinstance(content, dict):
            raise self.error(key, f"write it as one table, [{key}]")
        return self._child(content or {}, key)

    def tables(self, key: str) -> list["Table"]:
        rows = self.get(key, lambda value: value if isinstance(value, list) else [value]) or []
        if not all(isinstance(row, dict) for row in rows):
            raise self.error(key, "write each as a table, with its name in double brackets")
        return [self._child(row, f"{key}[{number}]") for number, row in enumerate(rows, 1)]

    def refuse_other_keys(self) -> None:
        """Here, and in all tables that were read from here."""
        for key in self._content:
            if key not in self._asked:
                close = get_close_matches(key, self._asked, 1)
                remedy = f"did you mean {close[0]}?" if close else f"use {', '.join(self._asked)}"
                raise self.error(key, f"there is no such key; {remedy}")
        for child in self._children:
            child.refuse_other_keys()

    def _child(self, content: Mapping[str, Any], name: str) -> "Table":
        self._children.append(Table(content, self._file_name, f"{self._path}{name}."))
        return self._children[-1]


def integer(lowest: int, highest: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if type(value) is int and lowest <= value <= highest:
            return value
        raise ValueError(f"{value!r} does not fit; give a whole number from {lowest} to {highest}")

    return parse


def number(value: Any) -> float:
    if type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value):
        return float(value)
    raise ValueError(f"{value!r} is no number; write it like 12.5, without quotes")


def boolean(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    raise ValueError(f"{value!r} does not fit; write true or false, without quotes")


def text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    raise ValueError(f"{value!r} is no text; put it in quotes")
