"""The views of an analysis. The names of the HTML report are loaded only when they are used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from canwire.report.html import SECTIONS as SECTIONS
    from canwire.report.html import describe as describe
    from canwire.report.html import write_report as write_report


def __getattr__(name: str) -> Any:
    if name not in ("SECTIONS", "describe", "write_report"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.html"), name)
