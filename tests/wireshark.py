"""Asks the real tshark, through pyshark."""

import asyncio
from contextlib import closing

import pyshark

from tests.support import tool


class _PatientCapture(pyshark.FileCapture):
    """pyshark kills tshark just as it exits, and now and then takes the result for a crash."""

    async def _cleanup_subprocess(self, process):
        await asyncio.wait_for(process.wait(), 60)
        await super()._cleanup_subprocess(process)


def dissected(path, *parameters):
    arguments = {"tshark_path": tool("tshark"), "custom_parameters": list(parameters)}
    with (
        closing(asyncio.new_event_loop()) as loop,
        _PatientCapture(path, eventloop=loop, **arguments) as file,
    ):
        return list(file)
