"""Filters, and the wall clock."""

from canwire.selection.clock import set_clock
from canwire.selection.filters import select

__all__ = ["select", "set_clock"]
