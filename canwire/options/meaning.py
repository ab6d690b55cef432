"""Says what the frames mean."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MeaningOptions:
    """Meaning"""
