"""The table of frame log formats, in the order in which they are tried."""

from canwire.readers.base import Format

FORMATS: tuple[Format, ...] = ()
