from collections.abc import Sequence

from canwire.readers.base import Edges

def find_edges(
    samples: memoryview, previous: bytes, channels: Sequence[int], first_tick: int
) -> dict[int, Edges]: ...
