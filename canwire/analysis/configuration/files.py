"""Makes one configuration of the files and options that the user gave."""

import codecs
import logging
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from canwire.analysis.configuration import Configuration
from canwire.analysis.configuration.conf import ConfFiles, is_conf
from canwire.analysis.configuration.toml import parse_configuration
from canwire.options import Options
from canwire.options.analysis import AnalysisOptions
from canwire.options.toml_table import parse_toml
from canwire.readers.source import Remark, Source

_LONGEST_FILE = 1 << 24
_LOG = logging.getLogger("canwire")


def load_configuration(options: AnalysisOptions, remark: Remark = _LOG.warning) -> Configuration:
    """Raises `CanwireError`, with the file and the key or line, for any mistake."""
    configuration = _read_files(options.config, remark)
    given: dict[str, Any] = {
        f"{name}_ns": value
        for name, value in vars(options).items()
        if name != "config" and value is not None
    }
    return replace(configuration, from_options=frozenset(given), **given)


def _read_files(paths: Iterable[str], remark: Remark) -> Configuration:
    configuration, imported = None, ConfFiles()
    for path in paths:
        with closing(Source(path, Options(), remark)) as source:
            lines = _lines_of(source)
            if source.suffix != ".toml" and (source.suffix == ".conf" or is_conf("".join(lines))):
                imported.read(lines, source)
            elif configuration is not None:
                raise source.error("this is a second TOML configuration; join the two")
            else:
                configuration = _read_toml("".join(lines), source)
    configuration = configuration or Configuration()
    return replace(configuration, nodes=imported.added_to(configuration.nodes, remark))


def _lines_of(source: Source) -> list[str]:
    if (source.size or 0) > _LONGEST_FILE:
        raise source.error("it is too large for a configuration; is it the capture?")
    source.read_head()
    if source.encoding.startswith("utf-8") and b"\0" not in source.head:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(source.head)
        except UnicodeDecodeError:
            source.remark("it is not UTF-8, and was read as cp1252; check the names in it")
    lines = list(source.lines())
    if not any(map(str.strip, lines)):
        raise source.error("it is empty; make one with --write-config")
    return lines


def _read_toml(content: str, source: Source) -> Configuration:
    tables = parse_toml(content, source.name, manual="docs/configuration.md")
    return parse_configuration(tables, source.name)
