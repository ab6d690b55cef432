"""Each node's PDO set-up as a table, as far as the traffic and its files reveal it."""

from dataclasses import dataclass

from canwire.analysis.canopen.layer import CanopenCheck
from canwire.analysis.canopen.participants import PdoStream
from canwire.analysis.statistics import Section
from canwire_can.events import id_text
from canwire_canopen import services
from canwire_canopen.device import PdoConfig
from canwire_canopen.profiles import cia301
from canwire_canopen.settings import Setting

_COLUMNS = ("node", "PDO", "ID", "type", "inhibit", "timer", "frames", "from", "mapping")


@dataclass(frozen=True, kw_only=True)
class PdoSetUp:
    """None stands for what is not known."""

    node: int
    name: str
    id: int | None
    extended: bool
    enabled: bool | None
    transmission_type: int | None
    inhibit_time_100us: int | None
    event_timer_ms: int | None
    mapping: list[dict[str, object]] | None
    mapped_bytes: int | None
    origins: list[str]
    frames: int
    length_bytes: int | None


class SetUp(CanopenCheck):
    def sections(self) -> dict[str, Section]:
        network = self.network
        streams = {
            (pdo.node.number, pdo.direction, pdo.number): pdo
            for pdo in network.pdos.values()
            if pdo.frames
        }
        described = {
            (number, config.direction, config.number)
            for number, device in network.devices.items()
            for config in device.pdos()
        }
        rows = [
            _row(network.device(place[0]).pdo(*place[1:]), streams.get(place))
            for place in sorted(described | streams.keys())
        ]
        if not rows:
            return {}
        # An EDS may describe hundreds that are off.
        shown = [
            row for row in rows if row.frames or row.enabled is not False or "sdo" in row.origins
        ]
        cells = list(map(_cells, shown))
        section = Section(title="PDO set-up", columns=_COLUMNS, rows=cells, minor=True, data=rows)
        return {"pdo_set_up": section}


def _number(setting: Setting | None) -> int | None:
    return None if setting is None else setting.number


def _row(config: PdoConfig, pdo: PdoStream | None) -> PdoSetUp:
    mapping, cob_id = config.mapping, _number(config.cob_id)
    key = pdo.key if pdo else None if cob_id is None else services.cob_key(cob_id)
    settings = config.cob_id, config.transmission_type, config.inhibit_time_100us
    sources = (*settings, config.event_timer_ms, mapping)
    signals: list[dict[str, object]] = [
        {"name": s.name, "index": s.index, "subindex": s.subindex, "bits": s.length_bits}
        for s in (mapping.signals if mapping else ())
    ]
    return PdoSetUp(
        node=config.node,
        name=config.name,
        id=None if key is None else key & ~services.COB_EXTENDED,
        extended=bool((key or 0) & services.COB_EXTENDED),
        enabled=config.enabled,
        transmission_type=_number(config.transmission_type),
        inhibit_time_100us=_number(config.inhibit_time_100us),
        event_timer_ms=_number(config.event_timer_ms),
        mapping=signals if mapping or config.is_empty else None,
        mapped_bytes=mapping.length_bytes if mapping else None,
        origins=sorted({source.origin for source in sources if source}, reverse=True),
        frames=pdo.frames if pdo else 0,
        length_bytes=pdo.length if pdo else None,
    )


def _cells(row: PdoSetUp) -> tuple[str, ...]:
    identifier = "" if row.id is None else id_text(row.id, extended=row.extended)
    kind, inhibit = row.transmission_type, row.inhibit_time_100us
    mapping = ", ".join(f"{signal['name']} ({signal['bits']})" for signal in row.mapping or ())
    if row.mapping == []:
        mapping = "nothing"
    elif row.mapped_bytes and row.length_bytes not in (None, row.mapped_bytes):
        mapping += f"; but {row.length_bytes} bytes are sent"
    return (
        str(row.node),
        row.name,
        f"{identifier} off".strip() if row.enabled is False else identifier,
        "" if kind is None else cia301.transmission_name(kind),
        f"{inhibit / 10:g} ms" if inhibit else "",
        f"{row.event_timer_ms} ms" if row.event_timer_ms else "",
        f"{row.frames:,}",
        ", ".join(row.origins).upper(),
        mapping,
    )
