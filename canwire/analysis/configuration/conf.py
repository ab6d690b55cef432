"""Imports the two files that describe the boat network in H. U. Rehman's thesis (TU Chemnitz).

SystemConfig.conf   CAT::Battery.COMP::JCI.ID::97.IP::3.REF::3_5         node 97 is a Battery
SyncGap.conf        Battery_TPDO__GAP1_5__GAP2_200__GAP3_50__GAP4_0      SYNCs between its TPDOs
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from canwire.analysis.configuration import LAST_SYNCHRONOUS_TYPE, NodeSetting, PdoSetting
from canwire.errors import CanwireError
from canwire.readers.source import Source
from canwire_canopen import services

_LOOKS_LIKE = re.compile(r"^\s*(?:[A-Z]+\s*::|[^#=\n]*_[TR]PDO__GAP)", re.I | re.M)
_PAIR = re.compile(r"([A-Z]+)\s*::\s*(.*?)\s*(?=\.\s*[A-Z]+\s*::|\.?$)", re.I)
_GAPS = re.compile(r"(.+)_([TR])PDO((?:__GAP[1-4]_\d{1,9})+)", re.I)
_GAP = re.compile(r"GAP(\d)_(\d+)", re.I)
_COMMENT = re.compile(r"(?:^|\s)(?:#|//|;).*")


def is_conf(content: str) -> bool:
    return bool(_LOOKS_LIKE.search(content))


class ConfFiles:
    """Gaps are given by category, so they find their nodes only once all files are read."""

    def __init__(self) -> None:
        self._categories: dict[int, str] = {}
        self._gaps: dict[tuple[str, str], dict[int, int]] = {}
        self._gap_file = ""

    def read(self, lines: Iterable[str], source: Source) -> None:
        for number, line in enumerate(lines, 1):
            content = _COMMENT.sub("", line).strip(" \t\n\x1a\xa0")
            try:
                if "::" in content:
                    self._read_node(content)
                elif content:
                    self._read_gaps(content)
                    self._gap_file = source.name
            except ValueError as error:
                raise source.error(str(error), line=number) from None

    def _read_node(self, line: str) -> None:
        pairs = {key.upper(): value for key, value in _PAIR.findall(line)}
        if not pairs.get("CAT") or not re.fullmatch(r"[0-9]{1,9}", pairs.get("ID", "")):
            raise ValueError("a node needs CAT and ID; write it like CAT::Battery.ID::97")
        node = int(pairs["ID"])
        if node not in services.NODES:
            raise ValueError(f"no node has ID {node}; give one from 1 to 127")
        if self._categories.setdefault(node, pairs["CAT"]) != pairs["CAT"]:
            raise ValueError(f"node {node} is a {self._categories[node]} already; change one ID")

    def _read_gaps(self, line: str) -> None:
        match = _GAPS.fullmatch(line)
        if match is None:
            raise ValueError(
                "neither a node nor gaps; write it like CAT::Battery.ID::97 "
                "or Battery_TPDO__GAP1_5__GAP2_0"
            )
        gaps = {int(number): int(gap) for number, gap in _GAP.findall(match[3])}
        if max(gaps.values()) > LAST_SYNCHRONOUS_TYPE:
            raise ValueError(f"a gap of {max(gaps.values())} SYNCs is too long; 240 is the most")
        direction = services.TX if match[2].upper() == "T" else services.RX
        self._gaps.setdefault((match[1].strip().casefold(), direction), {}).update(gaps)

    def added_to(
        self, nodes: Mapping[int, NodeSetting], remark: Callable[[str], None]
    ) -> dict[int, NodeSetting]:
        """A node of the TOML file keeps what it has. Its name may serve as its category."""
        categories = {number: node.name for number, node in nodes.items()} | self._categories
        joined = {}
        for number, category in sorted(categories.items()):
            node = nodes.get(number) or NodeSetting(node=number)
            own = {(pdo.direction, pdo.number) for pdo in node.pdos}
            pdos = [
                PdoSetting(node=number, direction=direction, number=pdo, every_syncs=gap)
                for direction in (services.TX, services.RX)
                for pdo, gap in self._gaps.get((category.casefold(), direction), {}).items()
                if gap and (direction, pdo) not in own
            ]
            joined[number] = replace(node, name=node.name or category, pdos=(*node.pdos, *pdos))
        known = {category.casefold() for category in categories.values()}
        unused = sorted({category for category, _ in self._gaps} - known)
        if unused and not joined:
            raise CanwireError(
                f"{self._gap_file}: it names no nodes; add --config SystemConfig.conf"
            )
        if unused:
            remark(f"{self._gap_file}: no node is a {' or '.join(unused)}; those gaps are not used")
        return joined
