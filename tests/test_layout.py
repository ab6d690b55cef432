"""Holds the direction of imports."""

import ast
import io
import sys
import tokenize
from itertools import pairwise

import pytest

from tests.support import ROOT

# Each layer may import itself and those before it.
LAYERS = [
    "decoders/canwire_can",
    "decoders/canwire_canopen",
    "exporters/canwire_export",
    "exporters/canwire_wireshark",
    "canwire/errors.py",
    "canwire/units.py",
    "canwire/toml_table.py",
    "canwire/options",
    "canwire/readers",
    "canwire/output.py",
    "canwire/synth",
    "canwire/channels.py",
    "canwire/buses.py",
    "canwire/selection",
    "canwire/canopen",
    "canwire/dbc.py",
    "canwire/meaning.py",
    "canwire/capture.py",
    "canwire/__init__.py",
    "canwire/overview.py",
    "canwire/plugins.py",
    "canwire/batch.py",
    "canwire/analysis",
    "canwire/report",
    "canwire/hosts",
    "canwire/live",
    "canwire/cli",
    "canwire/__main__.py",
]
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


def layer_of(module):
    module = "canwire.__init__" if module == "canwire" else module
    layers = [
        n for n, layer in enumerate(LAYERS) if f"{module}.".startswith(f"{module_of(layer)}.")
    ]
    assert layers, f"give {module} a place in LAYERS"
    return layers[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_imports_run_one_way(path):
    name = path.relative_to(ROOT).as_posix()
    own_layer = layer_of(module_of(name))
    for module in imports(path):
        if module.startswith("canwire"):
            assert layer_of(module) <= own_layer, module
        elif name.startswith("decoders"):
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
