"""Where an expectation comes from, and which source outranks which."""

from canwire.analysis.configuration import Configuration
from canwire.analysis.statistics import Expected
from canwire_can.quantities import duration_text
from canwire_canopen.settings import FROM_DCF, FROM_EDS, FROM_SDO, Setting

FROM_OPTION = "option"
FROM_CONFIGURATION = "configuration"
LEARNED = "learned"
DEFAULT = FROM_EDS

# From the highest rank to the lowest.
ORIGIN_TEXTS = {
    FROM_OPTION: "from an option",
    FROM_CONFIGURATION: "from the configuration",
    FROM_SDO: "from SDO traffic",
    FROM_DCF: "from the DCF",
    FROM_EDS: "the EDS default",
    LEARNED: "learned",
}
_RANKS = {origin: rank for rank, origin in enumerate(ORIGIN_TEXTS)}


def best(*candidates: Expected | None) -> Expected | None:
    """The one of the highest rank; among equals, the first."""
    return min(filter(None, candidates), key=lambda found: _RANKS[found.origin], default=None)


def is_given(expected: Expected | None) -> bool:
    """Whether the user has set it."""
    return expected is not None and expected.origin in (FROM_OPTION, FROM_CONFIGURATION)


def configured(value: int | None) -> Expected | None:
    return None if value is None else Expected(value, FROM_CONFIGURATION)


def given(configuration: Configuration, name: str) -> Expected | None:
    """An attribute of the configuration, which an option may have set."""
    value = getattr(configuration, name)
    if name in configuration.from_options:
        return Expected(value, FROM_OPTION)
    return configured(value)


def from_object(setting: Setting | None, unit_ns: int = 1) -> Expected | None:
    if setting is None or setting.number is None:
        return None
    return Expected(setting.number * unit_ns, setting.origin)


def in_use(expected: Expected | None) -> Expected | None:
    """CANopen turns a timer off with zero."""
    return expected if expected is not None and expected.value > 0 else None


def with_origin(expected: Expected) -> str:
    return f"{duration_text(expected.value)} ({ORIGIN_TEXTS[expected.origin]})"
