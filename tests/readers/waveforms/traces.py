"""Reads waveforms into plain arrays, and writes small captures from the formats' layouts."""

import struct
import zipfile
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import canwire
from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire.readers.base import Waveform
from canwire_can.events import Frame

BIT_S = 2e-6
START_S = 40e-6
FRAME = (0x123, bytes.fromhex("0102ff00"))


@dataclass
class Read:
    format: str
    waveform: Waveform
    edges_s: dict
    end_s: float
    gaps_s: list
    remarks: list

    @property
    def samplerate(self):
        waveform = self.waveform
        return waveform.tick_rate / waveform.ticks_per_sample if waveform.sampled else None

    @property
    def only(self):
        (edges_s,) = self.edges_s.values()
        return edges_s


def read(path, **options):
    """Also checks what every reader promises of its blocks."""
    remarks, gaps, reached = [], [], 0
    with Capture(path, parse_options(Options, options), remarks.append) as capture:
        waveform = capture.content
        rate = waveform.tick_rate
        edges = [[] for _ in waveform.channels]
        for block in waveform.blocks(range(len(edges))):
            if block.resume_tick is not None:
                assert block.resume_tick >= reached
                gaps.append((reached / rate, block.resume_tick / rate))
                reached = block.resume_tick
            assert block.end_tick >= reached
            for index, ticks in block.edges.items():
                assert memoryview(ticks).contiguous and memoryview(ticks).itemsize == 8
                assert (np.diff([reached - 1, *ticks.tolist(), block.end_tick]) > 0).all()
                edges[index] += ticks.tolist()
            reached = block.end_tick
    edges_s = {name: np.array(e) / rate for name, e in zip(waveform.channels, edges, strict=True)}
    return Read(capture.format.name, waveform, edges_s, reached / rate, gaps, remarks)


def frames(path, **options):
    """The ID and data of each frame. A capture that is read well has no errors besides."""
    events = list(canwire.read(path, **options))
    assert not [e for e in events if not isinstance(e, Frame) and e.severity == "error"]
    return [(event.id, event.data) for event in events if isinstance(event, Frame)]


def assert_edges(found_s, expected_s, tolerance_s=1e-12):
    np.testing.assert_allclose(found_s, expected_s, rtol=0, atol=tolerance_s)


def frame_bits(identifier=FRAME[0], data=FRAME[1]):
    """A classic frame, acknowledged, with its intermission."""
    bits = f"0{identifier:011b}000{len(data):04b}" + "".join(f"{byte:08b}" for byte in data)
    crc = 0
    for bit in bits:
        crc = (crc << 1 ^ (0x4599 if crc >> 14 != int(bit) else 0)) & 0x7FFF
    stuffed = ""
    for bit in f"{bits}{crc:015b}":
        stuffed += bit
        stuffed += {"00000": "1", "11111": "0"}.get(stuffed[-5:], "")
    return stuffed + "10" + "1" * 11


def frame_edges_s(start_s=START_S, bit_s=BIT_S):
    levels = np.array([1, *map(int, frame_bits())])
    return start_s + np.flatnonzero(np.diff(levels)) * bit_s


def levels_at(times_s, edges_s):
    """1 for recessive."""
    return 1 - np.searchsorted(edges_s, np.asarray(times_s) + 1e-13) % 2


def dominance_at(times_s, edges_s, rise_s=150e-9):
    """From 0 to 1, with straight slopes whose middles are at the edges."""
    corners = np.column_stack((edges_s - rise_s / 2, edges_s + rise_s / 2)).ravel()
    return np.interp(times_s, corners, np.resize([0, 1, 1, 0], len(corners)))


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def sr_members(samplerate, analog, logic=None, chunk=1 << 16):
    """`analog` maps names to volts. `logic` is the levels of one channel, RX."""
    lines = ["[device 1]", f"samplerate={samplerate:.0f} Hz", f"total analog={len(analog)}"]
    members = {"version": "2", "metadata": ""}
    if logic is not None:
        lines += ["capturefile=logic-1", "total probes=1", "probe1=RX", "unitsize=1"]
        members["logic-1-1"] = np.asarray(logic, np.uint8).tobytes()
    for number, (name, volts) in enumerate(analog.items(), 1 + (logic is not None)):
        lines.append(f"analog{number}={name}")
        for count, start in enumerate(range(0, len(volts), chunk + number), 1):
            part = np.asarray(volts[start : start + chunk + number], "<f4")
            members[f"analog-1-{number}-{count}"] = part.tobytes()
    return members | {"metadata": "\n".join(lines)}


def dsl_members(samplerate, probes, block_bytes=64, total=None):
    """`probes` maps numbers to a name and levels."""
    header = ["[version]", "version = 3", "[header]", f"samplerate = {samplerate:.0f} Hz"]
    members = {"header": ""}
    for number, (name, levels) in probes.items():
        header.append(f"probe{number} = {name}")
        packed = np.packbits(np.asarray(levels, np.uint8), bitorder="little").tobytes()
        for block, start in enumerate(range(0, len(packed), block_bytes)):
            members[f"L-{number}/{block}"] = packed[start : start + block_bytes]
    return members | {"header": "\n".join([*header, f"total samples = {total or len(levels)}"])}


def _run_code(length):
    digits, value = [], length - 1
    while value > 0x3F:
        digits.insert(0, value & 0x7F | (0x80 if digits else 0))
        value >>= 7
    return bytes([value | (0x40 if digits else 0), *digits])


def sal_member(version, samplerate, edges, bounds, kept=(None, None)):
    """A channel that starts high, with a block between each two `bounds`."""
    parts = [
        struct.pack("<8sIIBdQd", b"<SALEAE>", version, 100, 1, samplerate, 1_700_000_000_000, 0.5)
    ]
    parts += [b"\0" if sample is None else struct.pack("<BQ", 1, sample) for sample in kept]
    parts.append(struct.pack("<Q", len(bounds) - 1))
    for first, end in pairwise(bounds):
        low, high = np.searchsorted(edges, first, "right"), np.searchsorted(edges, end)
        runs = b"".join(map(_run_code, np.diff([first, *edges[low:high], end]).tolist()))
        if version == 1:
            parts += [struct.pack("<6Q", first, end, end - first, int(samplerate), 1, len(runs))]
            parts += [runs, struct.pack("<QQQI", 1, 0, 0, 1 - low % 2)]
        else:
            parts += [struct.pack("<QQHQ", first, end, 1 - low % 2, len(runs)), runs]
    return b"".join(parts)


def saleae_export(version, kind, parts):
    """Each part is the fields of its header but the count, and its values."""
    layout = [["<Idd", "<dQQ"], ["<Iddd", "<dddq"]][version][kind]
    data = struct.pack("<8sii", b"<SALEAE>", version, kind)
    data += struct.pack("<Q", len(parts)) if version else b""
    for fields, values in parts:
        data += struct.pack(layout + "Q", *fields, len(values))
        data += np.asarray(values, "<f4" if kind else "<f8").tobytes()
    return data


def keysight(samplerate, *channels):
    """A .bin file, as the programmer's guide of the InfiniiVision series lays it out."""
    body = b""
    for number, volts in enumerate(channels, 1):
        shape = (140, 1, 1, len(volts), 1, len(volts) / samplerate, 0, 1 / samplerate, 0, 2, 1)
        texts = (b"", b"", b"DSO-X 1102G:0", b"%d" % number)
        body += struct.pack("<5if3d2i16s16s24s16sdI", *shape, *texts, 0, 0)
        body += struct.pack("<ihhi", 12, 1, 4, 4 * len(volts)) + np.asarray(volts, "<f4").tobytes()
    return struct.pack("<4sii", b"AG10", 12 + len(body), len(channels)) + body


def logicdata(samplerate, end, channels):
    """The newer layout. `channels` has a name and edges for each input that was switched on."""

    def integers(*numbers):
        sizes = [(int(number).bit_length() + 7) // 8 for number in numbers]
        return b"".join(
            bytes([s]) + int(n).to_bytes(s, "little") for s, n in zip(sizes, numbers, strict=True)
        )

    def array(values, dtype):
        count = len(values)
        return integers(count, 0, count, *divmod(count, 1 << 15)) + values.astype(dtype).tobytes()

    device = 0xAE0627251ADF77CD
    data = b"\x7f\x01\x0a\x01\x0aData save2" + integers(21, 84, samplerate, 0, end, 0, 0, 0)
    data += integers(len(channels), 21, 0, 21, *(n for on in channels for n in (device, on, 1)), 0)
    for number in range(8):
        name = channels.get(number, [f"Channel {number}"])[0].encode()
        data += integers(device, number, 1, 0, 255, 0, 255, number, len(name)) + name + bytes(2)
    for place, (_, edges) in enumerate(channels.values(), 1):
        starts = np.array([0, *edges])
        runs = np.diff(starts).astype("u8")
        kinds = 1 + np.searchsorted([1 << 7, 1 << 15, 1 << 31], runs, "right")
        data += integers(22, place, 0, end, 1, starts[-1], end - starts[-1], 1 - len(runs) % 2, 1)
        data += array(runs[:0], "u1")
        places = np.zeros(len(runs), int)
        for kind, size in enumerate((1, 2, 4, 8), 1):
            chosen = np.flatnonzero(kinds == kind)
            places[chosen] = np.arange(len(chosen))
            data += array(
                runs[chosen] | (1 - chosen % 2).astype("u8") << np.uint64(8 * size - 1), f"<u{size}"
            )
        firsts = np.flatnonzero((np.diff(kinds, prepend=0) != 0) | (places % 10 == 0))
        before = np.where(firsts, places[firsts - 1], -1)
        data += array(
            np.column_stack((starts[firsts], places[firsts], before, kinds[firsts])), "<i8"
        )
    return data + bytes(8)


def design(path, frames, noise_nets, copies=58, changes_per_frame=2000):
    """Dumps a design in which `tb.can_bus` has FRAME every 250 µs, with the count in its data.

    It is also on ports, in synchronisers, behind an inverter and, without the ACK, on a TXD pin.
    Other nets are clocks, or change at random on the grid of the clock or of the bits.
    """
    chance = np.random.default_rng(noise_nets)
    names = [f"u{n // 50}.{('state', 'rx_shift')[n % 50 == 7]}{n}" for n in range(noise_nets)]
    names += [f"dut.u{n}.can_rx" for n in range(copies - 3)] + ["dut.rx_n", "can_tx", "can_bus"]
    codes = np.array(
        ["".join(chr(33 + n // 94**p % 94) for p in range(3)) for n in range(len(names))], object
    )
    levels = np.ones(len(names), int)
    levels[-3] = 0
    with path.open("w") as file:
        file.write("$timescale 1ns $end\n$scope module tb $end\n$var reg 32 % count [31:0] $end\n")
        for code, name in zip(codes, names, strict=True):
            *scopes, leaf = name.split(".")
            file.writelines(f"$scope module {scope} $end\n" for scope in scopes)
            file.write(f"$var wire 1 {code} {leaf} $end\n" + "$upscope $end\n" * len(scopes))
        file.write("$upscope $end\n$enddefinitions $end\n#0\n")
        file.writelines(f"{level}{code}\n" for level, code in zip(levels, codes, strict=True))
        for count in range(frames):
            bits = np.array([1, *map(int, frame_bits(data=count.to_bytes(4)))])
            bus = 40_000 + np.flatnonzero(np.diff(bits)) * 2000
            wires = [bus + 20 * (n % 4) for n in range(copies - 2)] + [bus[:-2] - 20, bus]
            nets = chance.integers(0, noise_nets, changes_per_frame)
            grids = np.where(nets % 2, 2000, 500)
            times = np.concatenate([chance.integers(1, 250_000 // grids) * grids, *wires])
            nets = np.append(nets, np.repeat(noise_nets + np.arange(copies), list(map(len, wires))))
            lines, before = [], None
            for time, net in sorted(set(zip(times.tolist(), nets.tolist(), strict=True))):
                if time != before:
                    lines.append(f"#{count * 250_000 + time}\nb{time:b} %\n")
                levels[net], before = 1 - levels[net], time
                lines.append(f"{levels[net]}{codes[net]}\n")
            file.writelines(lines)
        file.write(f"#{frames * 250_000 + 1000}\n")
    return path
