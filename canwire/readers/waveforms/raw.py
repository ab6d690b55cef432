"""Raw logic samples, as `sigrok-cli -O binary` writes them. Channel N is bit N of a sample."""

from collections.abc import Iterator, Sequence
from itertools import islice

from canwire.readers import refusal
from canwire.readers.base import Block, Waveform
from canwire.readers.source import Source
from canwire.readers.waveforms.recognise import RAW_PREAMBLE
from canwire.readers.waveforms.scan import EdgeScanner

_MOST_PIECES_SEARCHED = 4096


def read(source: Source) -> Waveform:
    preamble = RAW_PREAMBLE.match(source.head)
    samplerate = source.options.samplerate or (preamble and int(preamble[1] or 0))
    if not samplerate:
        raise source.error(refusal.by_suffix(source) or refusal.UNKNOWN_BINARY)
    skip = preamble.end() if preamble else 0
    unitsize = source.options.unitsize or _guess_unitsize(source, skip)

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        scanner = EdgeScanner(unitsize, indices)
        yield from map(scanner.scan, _samples(source, skip))
        if scanner.leftover:
            source.remark("the last sample is incomplete and was left out")

    channels = [f"D{bit}" for bit in range(8 * unitsize)]
    return Waveform(channels=channels, tick_rate=samplerate, blocks=blocks)


def _samples(source: Source, skip: int) -> Iterator[bytes]:
    for piece in source.pieces():
        yield piece[skip:]
        skip = max(0, skip - len(piece))


def _guess_unitsize(source: Source, skip: int) -> int:
    """Samples mostly repeat, so their size is the distance at which the bytes do."""
    pieces = iter([source.head[skip:]]) if source.size is None else _samples(source, skip)
    for piece in islice(pieces, _MOST_PIECES_SEARCHED):
        if piece != piece[:1] * len(piece):
            break
    else:
        return 1
    single = _difference(piece, 1).bit_count()
    for unitsize in (2, 3, 4, 8):
        difference = _difference(piece, unitsize)
        # With one-byte samples and a clock among them, any other edge shows in several bytes.
        smeared = (difference & difference >> 8).bit_count() > difference.bit_count() // 4
        if len(piece) >= 64 and difference.bit_count() * 3 < single and not smeared:
            source.remark(f"read as {unitsize} bytes a sample; if that is wrong, give --unitsize")
            return unitsize
    return 1


def _difference(piece: bytes, distance: int) -> int:
    return int.from_bytes(piece[distance:]) ^ int.from_bytes(piece[:-distance])
