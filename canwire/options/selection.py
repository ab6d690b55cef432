"""Chooses which part of the input is wanted, and on which clock."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    """Selection"""
