"""signal-range: the payload signals of the configuration, against their allowed ranges."""

import math

from canwire.analysis.configuration import SignalSetting
from canwire.analysis.statistics import BusStatistics, SignalStatistics
from canwire.analysis.traffic.layer import TrafficCheck
from canwire_can.events import Frame
from canwire_can.quantities import MILLISECOND_NS

_MOST_POINTS = 1000


class _Trace:
    """One signal over time: the lowest and highest value of stretches that grow with it."""

    def __init__(self, setting: SignalSetting) -> None:
        self.setting = setting
        self.count = 0
        self.points: list[tuple[int, float, float]] = []
        self.outside_ns: int | None = None
        self._stretch_ns = MILLISECOND_NS

    def read(self, frame: Frame) -> float | None:
        setting = self.setting
        raw: object = setting.field.read(frame.data)
        if setting.field.start_bit is None:
            raw = getattr(frame.meaning, "values", {}).get(setting.field.name)
        if not isinstance(raw, int | float):
            return None
        value = float(f"{raw * setting.scale + setting.offset:.15g}")  # 3 × 0.1 is not above 0.3
        return value if math.isfinite(value) else None

    def add(self, time_ns: int, value: float) -> None:
        self.count += 1
        self._merge((time_ns, value, value))
        while len(self.points) > _MOST_POINTS:
            self._stretch_ns *= 2
            points, self.points = self.points, []
            for point in points:
                self._merge(point)

    def _merge(self, point: tuple[int, float, float]) -> None:
        if self.points and point[0] - self.points[-1][0] < self._stretch_ns:
            start_ns, lowest, highest = self.points[-1]
            self.points[-1] = start_ns, min(lowest, point[1]), max(highest, point[2])
        else:
            self.points.append(point)


class PayloadRange(TrafficCheck):
    def on_start(self) -> None:
        self._traces: dict[int, list[_Trace]] = {}
        for setting in self.configuration.signals:
            self._traces.setdefault(setting.id, []).append(_Trace(setting))

    def needs_frames(self) -> bool:
        return bool(self._traces)

    def on_frame(self, frame: Frame) -> None:
        for trace in self._traces.get(frame.id, ()):
            fits = frame.accepted and frame.extended == trace.setting.extended
            if fits and (value := trace.read(frame)) is not None:
                trace.add(frame.time_ns, value)
                self._judge(frame, trace, value)

    def _judge(self, frame: Frame, trace: _Trace, value: float) -> None:
        setting, before_ns = trace.setting, trace.outside_ns
        if setting.min is not None and value < setting.min:
            side, limit = "below", setting.min
        elif setting.max is not None and value > setting.max:
            side, limit = "above", setting.max
        else:
            trace.outside_ns = None
            return
        trace.outside_ns, name, unit = (
            frame.time_ns,
            setting.field.name,
            f" {setting.unit}".rstrip(),
        )
        number = getattr(frame.meaning, "node", None)
        self.bus.report(
            "signal-range",
            frame,
            f"{name} in frame {frame.id_text} is {value:.12g}{unit}, "
            f"{side} the allowed {limit:.12g}{unit}",
            node=number or None,
            cycle_ns=0 if before_ns is None else frame.time_ns - before_ns + 1,
            about=trace,
            details={"signal": name, "value": value},
        )

    def describe(self, statistics: BusStatistics) -> None:
        statistics.signals = [
            SignalStatistics(
                name=trace.setting.field.name,
                unit=trace.setting.unit,
                id=trace.setting.id,
                count=trace.count,
                allowed_min=trace.setting.min,
                allowed_max=trace.setting.max,
                points=list(trace.points),
            )
            for traces in self._traces.values()
            for trace in traces
        ]
