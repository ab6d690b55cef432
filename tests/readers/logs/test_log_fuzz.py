"""Seeded damage to each format: it is read or refused, and what is read can be written."""

import os
import random
import re

import pytest

from canwire import CanwireError
from canwire_can.pcapng import PcapngEncoder
from canwire_export.jsonl import json_line
from canwire_export.listing import Listing
from tests.readers.logs import binaries
from tests.readers.logs.samples import TEXTS
from tests.readers.logs.text.layouts import LAYOUTS

ROUNDS = int(os.environ.get("CANWIRE_FUZZ_ROUNDS", "150"))
RECORDS = [
    bytes.fromhex(record)
    for record in (
        "00000123 02 00 00 00 1122",
        "20000088 08 00 00 00 0000040a00000000",
        "00450078 83 03 0200 44332211 0102",
        "80000123 0c 05 00 00" + "aa" * 12,
    )
]
MORE = {
    "candump": "(1700000002.0) a 20000008#0000040A00000000\n(1700000003.0) a 123##1AA R\n"
    "(1700000004.0) a 45123#81:03:11223344#0102\n(1700000005.0) a 123#R8_F\n",
    "asc": " 3.0 CANFD 1 Rx 100 N 1 0 1 1 aa 1 1 3000 0\n 4.0 1 ErrorFrame ECC: 10100010\n"
    " 5.0 CAN 1 Status:chip status error passive - TxErr: 132 RxErr: 0\n 6.0 1 1 Rx r 2\n",
    "trc": "4 2000.0 ER 1 - Rx - 5 04 01 0A 09 00\n5 2001.0 FB 1 0100 Rx - 1 AA\n",
    "jsonl": '{"type":"finding","time_ns":1600000000,"bus":"a","kind":"crc-error","message":"m"}\n'
    '{"type":"frame","time_ns":1700000000,"bus":"a","id":1,"format":"xl","data":"01",'
    '"vcid":1,"sdt":1,"af":1,"canopen":{"text":"t"},"comments":["c"]}\n',
}
SEEDS = {name: (text + MORE.get(name, "")).encode() for name, text in (TEXTS | LAYOUTS).items()}
SEEDS["pcap"] = binaries.pcap(227, RECORDS)
SEEDS["cooked"] = binaries.pcap(113, [bytes(15) + b"\x0c" + record for record in RECORDS], ">")
SEEDS["pcapng"] = (
    binaries.section()
    + binaries.interface(227, [(2, b"can0"), (9, b"\x09"), (14, bytes(8))])
    + b"".join(binaries.packet(9, r, [(2, bytes(4)), (1, b"emcy: x")]) for r in RECORDS)
)
SEEDS["blf"] = binaries.blf(
    b"".join(binaries.blf_object(kind, 5, bytes(range(84))) for kind in (1, 73, 100, 101, 104)),
    level=0,
)
WORDS = [
    *(b"", b"-1", b"0", b"9" * 12, b"9" * 19, b"9" * 400, b"9" * 5000, b"1e99", b"nan", b"null"),
    *(b"\xff\xff\xff\xff", b"\0\0\0\0", b'"', b"\n", b"[" * 3000, b"\\ud800", "²٣".encode()),
]


def damaged(content, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        way = chance.randrange(5)
        if way == 0 and (words := list(re.finditer(rb"\w+", content))):
            start, end = chance.choice(words).span()
            new = chance.choice(WORDS)
        elif way == 1:
            end, new = start + 1, chance.randbytes(1)
        elif way == 2:
            new = chance.choice(WORDS)
            end = start + len(new)
        elif way == 3:
            end, new = start + chance.randrange(30), b""
        else:
            end, new = start, content[chance.randrange(len(content) + 1) :][:40]
        content = content[:start] + new + content[end:]
    return content


@pytest.mark.parametrize("name", SEEDS)
def test_damage_gives_events_or_one_clear_line(read, name):
    chance = random.Random(name)
    readable = 0
    rounds = ROUNDS // 3 if name in LAYOUTS else ROUNDS
    for _ in range(rounds):
        try:
            log = read(damaged(SEEDS[name], chance))
        except CanwireError as error:
            assert "log.txt" in str(error) and "\n" not in str(error)
            continue
        readable += 1
        assert log.times_ns == sorted(log.times_ns)
        encoder, listing = PcapngEncoder(), Listing(colour=False)
        for event in log.events:
            assert 0 <= event.time_ns < 2**63
            encoder.add(event)
            assert json_line(event) and listing.lines(event)
        assert encoder.finish()
    assert readable > rounds // 10


@pytest.mark.parametrize("name", LAYOUTS)
def test_lines_just_short_of_the_limit_do_not_hang(read, name):
    last = LAYOUTS[name].splitlines()[-1]
    fillings = [" ", "1", "11 ", ",", "1.", "x "]
    text = "".join(f"{last[: len(last) // 2]}{each * (3800 // len(each))}!\n" for each in fillings)
    assert len(read(LAYOUTS[name] * 20 + text).frames) >= 3


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("filling", [" ", "1", "a", "11 ", ",", "1."])
def test_very_long_lines_do_not_hang(read, name, filling):
    lines = TEXTS[name].splitlines()
    starts = {lines[0][:5], lines[-1][: len(lines[-1]) // 2], lines[-1]}
    text = "".join(start + filling * 100_000 + "!\n" for start in sorted(starts))
    assert len(read(TEXTS[name] + text).frames) >= 3
