"""Home-made logs, in styles put together by chance: the frames are right, or the user is told."""

import os
import random

from canwire import CanwireError

STYLES = int(os.environ.get("CANWIRE_FUZZ_ROUNDS", "150"))
TIMES = [
    lambda us: f"{us / 1e6:.6f}",
    lambda us: f"{1.7e9 + us / 1e6:.3f}",
    lambda us: f"[{us / 1e6:10.4f}]",
    lambda us: f"{us // 1000}",
    lambda us: f"{us}",
    lambda us: f"12:00:{us / 1e6:06.3f}",
    lambda us: f"2024-02-29 12:00:{us / 1e6:09.6f}",
]
IDS = ["{:X}", "{:03x}", "0x{:X}", "0x{:08x}", "{:08X}", "{:X}h"]
DATA = [
    lambda data: data.hex(" ").upper(),
    lambda data: data.hex(),
    lambda data: " ".join(f"0x{byte:02X}" for byte in data),
    lambda data: " ".join(f"{byte:X}" for byte in data),
    lambda data: ",".join(f"{byte:02x}" for byte in data),
]


def styled(chance):
    time, word, data = (chance.choice(ways) for ways in (TIMES, IDS, DATA))
    separator = chance.choice([" ", "  ", "\t", ",", ";", " | "])
    columns = ["No"] * (chance.random() < 0.3) + ["Time"] + ["Dir"] * (chance.random() < 0.4)
    columns += ["ID"] + ["DLC"] * (chance.random() < 0.8) + ["Data"]
    labelled, headed = chance.choice([(False, False), (True, False), (False, True)])
    sizes = {0x80: 0, 0x701: 1, 0x1A1: 8, 0x2B: 3, 0x18FF1021: 8, 0x3C0: 2, 0x585: 8}
    lines, frames, us = [separator.join(columns)] * headed, [], 2_000_000
    for number in range(1, 41):
        us += chance.randint(1, 9) * 1000
        identifier = chance.choice(list(sizes))
        payload = bytes(chance.choice([0, chance.randrange(256)]) for _ in range(sizes[identifier]))
        cells = {"No": number, "Time": time(us), "Dir": chance.choice(["Rx", "Tx"])}
        cells |= {"ID": word.format(identifier), "DLC": len(payload), "Data": data(payload)}
        for name in ("ID", "DLC", "Data") * labelled:
            cells[name] = f"{name}: {cells[name]}"
        lines.append(separator.join(str(cells[name]) for name in columns))
        frames.append((us, identifier, payload))
    return "\n".join(lines) + "\n", [(us - frames[0][0], *rest) for us, *rest in frames]


def test_nine_in_ten_are_read_and_none_is_misread(read):
    chance, right = random.Random(16), 0
    for _ in range(STYLES):
        text, frames = styled(chance)
        try:
            log = read(text)
        except CanwireError:
            continue
        start_ns = log.frames[0].time_ns
        found = [((f.time_ns - start_ns) // 1000, f.id, f.data) for f in log.frames]
        assert {each[1:] for each in found} <= {each[1:] for each in frames}, text
        assert found == frames or log.remarks, text
        right += found == frames
    assert right > 0.9 * STYLES
