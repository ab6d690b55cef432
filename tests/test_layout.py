"""Holds the direction of imports."""

import ast
import io
import sys
import tokenize
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from itertools import pairwise

import pytest

from tests.support import ROOT

# Each layer may import itself and those before it. A module is in the last one that names it.
LAYERS = [
    "canwire_can",
    "canwire_canopen",
    "canwire_export canwire_wireshark",
    "canwire",
    "canwire.analysis",
    "canwire.canopen canwire.report canwire.hosts canwire.live",
    "canwire.cli canwire.__main__",
]
ANALYZER_LAYERS = ["statistics", "engine", "configuration", "wire", "traffic"]
SOURCES = sorted(
    path for root in ("decoders", "exporters", "canwire") for path in (ROOT / root).rglob("*.py")
)


def module_of(path):
    return (
        path.removeprefix("decoders/")
        .removeprefix("exporters/")
        .removesuffix(".py")
        .replace("/", ".")
    )


MODULES = {
    module_of(path.relative_to(ROOT).as_posix()).removesuffix(".__init__"): path for path in SOURCES
}


def layer_of(module):
    return max(
        number
        for number, layer in enumerate(LAYERS)
        for name in layer.split()
        if f"{module}.".startswith(f"{name}.")
    )


def imports(name):
    path = MODULES[name]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            base = resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{base}.{alias.name}" for alias in node.names)
            yield from (member if member in MODULES else base for member in members)


def test_no_imports_run_in_a_circle():
    TopologicalSorter({name: set(imports(name)) & MODULES.keys() for name in MODULES}).prepare()


@pytest.mark.parametrize("layer", ANALYZER_LAYERS)
def test_a_layer_of_the_analyzer_knows_none_above_it(layer):
    prefix, known = "canwire.analysis.", ANALYZER_LAYERS[: ANALYZER_LAYERS.index(layer) + 1]
    used = {
        module for name in MODULES if name.startswith(prefix + layer) for module in imports(name)
    }
    assert {module.split(".")[2] for module in used if module.startswith(prefix)} <= set(known)
    assert layer == "configuration" or not any(m.startswith("canwire_canopen") for m in used)


@pytest.mark.parametrize("name", MODULES)
def test_imports_run_one_way(name):
    for module in imports(name):
        if module.startswith("canwire"):
            assert layer_of(module) <= layer_of(name), module
        elif "decoders" in MODULES[name].relative_to(ROOT).parts:
            assert module.partition(".")[0] in {*sys.stdlib_module_names, "sigrokdecode"}


@pytest.mark.parametrize(
    "path", [path for path in SOURCES if "decoders" in path.parts], ids=lambda path: path.name
)
def test_syntax_that_python_3_4_lacks_and_vermin_does_not_see(path):
    text = path.read_text("utf-8")
    tokens = [
        token
        for token in tokenize.generate_tokens(io.StringIO(text).readline)
        if token.type not in (tokenize.NL, tokenize.COMMENT)
    ]
    starred = []  # for each open bracket
    for before, token in pairwise(tokens):
        assert token.type != tokenize.NUMBER or "_" not in token.string, token.line
        if token.string in ("(", "[", "{"):
            starred.append(False)
        elif token.string in (")", "]", "}"):
            assert not (starred.pop() and before.string == ","), f"comma, line {before.start[0]}"
        elif token.string in ("*", "**") and before.string in ("(", ",") and starred:
            starred[-1] = True
