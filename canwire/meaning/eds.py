"""Opens EDS and DCF files. The parser itself is shared with the sigrok decoder."""

import logging
import os

from canwire.errors import CanwireError
from canwire.options.meaning import MeaningOptions
from canwire.readers.source import Remark
from canwire_canopen import eds
from canwire_canopen.network import Setup
from canwire_canopen.settings import Dictionary


def _log_remark(text: str) -> None:
    logging.getLogger("canwire").warning("%s", text)


def load_eds(
    path: str | os.PathLike[str], node: int | None = None, remark: Remark = _log_remark
) -> Dictionary:
    """What a file says of a node. `node` may be left out for a DCF that names it.

    `remark` gets a line for each thing that was skipped.
    """
    try:
        return eds.load(os.fspath(path), node, remark)
    except eds.EdsError as error:
        raise CanwireError(str(error)) from None


def load_setup(options: MeaningOptions, remark: Remark = _log_remark) -> Setup:
    """The files and profiles of these options. `setup.device(node)` is a node at the start."""
    try:
        return Setup(eds.load_all(options.eds, remark), dict(options.profile))
    except eds.EdsError as error:
        raise CanwireError(str(error)) from None
