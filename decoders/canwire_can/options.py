"""The options of the sigrok decoder. Those that the stock `can` decoder has are spelled alike."""

from .settings import Settings

_POLARITIES = {"automatic": None, "normal": False, "inverted": True}


class OptionError(Exception):
    pass


def _choice(name: str, description: str, *values: str) -> "dict[str, object]":
    return {"id": name, "desc": description, "default": values[0], "values": values}


OPTIONS = (
    {"id": "nominal_bitrate", "desc": "Nominal bit rate (bit/s, 0: detect)", "default": 0},
    {"id": "fast_bitrate", "desc": "FD data bit rate (bit/s, 0: detect)", "default": 0},
    {"id": "xl_bitrate", "desc": "XL data bit rate (bit/s, 0: detect)", "default": 0},
    {"id": "sample_point", "desc": "Sample point (%, 0: automatic)", "default": 0.0},
    {"id": "data_sample_point", "desc": "Data sample point (%, 0: automatic)", "default": 0.0},
    _choice("polarity", "Polarity", "automatic", "normal", "inverted"),
    _choice("payload", "Show payload as", "hex", "hex+ascii"),
    _choice("fd_light", "CAN FD Light", "no", "yes"),
    _choice("deviation", "Show each pulse's deviation", "no", "yes"),
)  # type: tuple[dict[str, object], ...]


def _rate(name: str, value: float) -> "float | None":
    if value and value < 1000:
        raise OptionError("%s is in bit/s: give 1000 or more, or 0 to detect it" % name)
    return value or None


def _point(name: str, value: float) -> "float | None":
    if value and not 10 <= value <= 95:
        raise OptionError("%s is in percent: give 10 to 95, or 0 for automatic" % name)
    return value / 100 or None


def settings_from(options: "dict[str, str | float]") -> Settings:
    for option in OPTIONS:
        name, values = str(option["id"]), option.get("values")
        if isinstance(values, tuple) and options[name] not in values:
            raise OptionError("%s must be one of: %s" % (name, ", ".join(values)))
    nominal, fast, xl = (
        _rate(name, float(options[name]))
        for name in ("nominal_bitrate", "fast_bitrate", "xl_bitrate")
    )
    point, data_point = (
        _point(name, float(options[name])) for name in ("sample_point", "data_sample_point")
    )
    return Settings(
        bitrate=nominal,
        data_bitrate=fast,
        xl_bitrate=xl,
        sample_point=point,
        data_sample_point=data_point,
        invert=_POLARITIES[str(options["polarity"])],
        fd_light=options["fd_light"] == "yes",
        trace=True,
        measure=options["deviation"] == "yes",
    )
