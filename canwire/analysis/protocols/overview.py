"""Says which protocols a bus has, and keeps each J1939 node's latest lamps and trouble codes."""

from typing import Any

from canwire.analysis.engine.bus import Listener
from canwire.analysis.statistics import BusStatistics, Section
from canwire.analysis.traffic.identifiers import Identifiers
from canwire.meaning.message import Part
from canwire_can.events import Finding

_TITLES = {
    "j1939": "J1939",
    "nmea2000": "NMEA 2000",
    "isotp": "ISO-TP",
    "xl": "XL fragments",
    "canopen": "SRDO",
}


class Overview(Listener):
    def on_start(self) -> None:
        self._troubles: dict[int, dict[str, Any]] = {}

    def on_finding(self, finding: Finding) -> None:
        if finding.kind == "j1939-dtc" and isinstance(source := finding.details.get("source"), int):
            self._troubles[source] = {
                key: finding.details.get(key, []) for key in ("lamps", "codes")
            }

    def describe(self, statistics: BusStatistics) -> None:
        meanings = (seen.last.meaning for seen in self.bus.part(Identifiers).ids.values())
        parts = (getattr(meaning, "part", meaning) for meaning in meanings)
        layers = {part.layer for part in parts if isinstance(part, Part)}
        statistics.protocols = [title for layer, title in _TITLES.items() if layer in layers]
        if "canopen" in layers:
            statistics.not_checked.append("safety: SRDO checks are a debugging aid only")

    def sections(self) -> dict[str, Section]:
        active = [{"source": source, **told} for source, told in sorted(self._troubles.items())]
        rows: list[tuple[str, ...]] = [
            (f"0x{node['source']:02X}", *_cells(code), ", ".join(node["lamps"]) * (not place))
            for node in active
            for place, code in enumerate(node["codes"] or [{}] * bool(node["lamps"]))
        ]
        title, columns = "Trouble codes at the end", ("node", "SPN", "FMI", "lamps on")
        section = Section(title=title, columns=columns, rows=rows, data=active)
        return {"trouble_codes": section} if rows else {}


def _cells(code: dict[str, int]) -> tuple[str, str]:
    return str(code.get("spn", "")), str(code.get("fmi", ""))
