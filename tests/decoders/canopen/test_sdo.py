import pytest

from tests.canopen.traffic import Run, frame_of, read, write

UPLOAD = """605#4008100000000000 585#4108100010000000
605#6000000000000000 585#0041424344454647
605#7000000000000000 585#1048494A4B4C4D4E
605#6000000000000000 585#0B4F500000000000""".split()  # noqa: SIM905

DOWNLOAD = """605#2100200009000000 585#6000200000000000
605#0031323334353637 585#2000000000000000
605#1B38390000000000 585#3000000000000000""".split()  # noqa: SIM905

# The CRC of "123456789" is 0x31C3, the check value of CRC-16/XMODEM.
BLOCK_DOWNLOAD = """605#C600200009000000 585#A400200002000000
605#0131323334353637 605#8238390000000000 585#A202020000000000
605#D5C3310000000000 585#A100000000000000""".split()  # noqa: SIM905

BLOCK_UPLOAD = """605#A400200002000000 585#C600200009000000 605#A300000000000000
585#0131323334353637 585#8238390000000000 605#A202020000000000
585#D5C3310000000000 605#A100000000000000""".split()  # noqa: SIM905

LONG_ONES = [
    pytest.param(UPLOAD, "upload", b"ABCDEFGHIJKLMNOP", id="upload"),
    pytest.param(DOWNLOAD, "download", b"123456789", id="download"),
    pytest.param(BLOCK_DOWNLOAD, "download", b"123456789", id="block download"),
    pytest.param(BLOCK_UPLOAD, "upload", b"123456789", id="block upload"),
]


def run(words):
    return Run(" ".join(words))


def test_expedited_read():
    result = Run(read(5, 0x1018, 1, 0x1A4))
    assert result.texts[1] == "node 5 SDO read 1018:01 Vendor-ID = 0x000001A4"
    assert [(m.request, m.awaits_answer) for m in result.meanings] == [(True, True), (False, False)]
    assert result.events[2].as_json() == {
        "type": "transfer",
        "time_ns": 10**6,
        "bus": "can0",
        "node": 5,
        "index": 0x1018,
        "subindex": 1,
        "direction": "upload",
        "data": "a4010000",
        "protocol": "sdo",
        "name": "Vendor-ID",
        "value": 0x1A4,
    }


def test_a_value_with_no_size_is_as_long_as_its_type():
    result = Run("605#22171000F401AAAA 585#6017100000000000")
    assert result.texts[1].endswith("Producer heartbeat time = 500 ms, confirmed")
    assert result.meanings[1].device.number(0x1017) == 500


def test_unused_bytes_may_be_left_off():
    result = Run("605#2B171000F401 585#60171000")
    assert ([t.data for t in result.transfers], result.kinds) == ([b"\xf4\x01"], [])


@pytest.mark.parametrize(("words", "direction", "data"), LONG_ONES)
def test_long_transfers(words, direction, data):
    result = run(words)
    assert [(t.direction, t.data, t.start_ns) for t in result.transfers] == [(direction, data, 0)]
    assert result.events[-1] is result.transfers[0]
    assert result.texts[-1].count(f'= "{data.decode()}"') == 1
    assert not result.findings


@pytest.mark.parametrize(("words", "direction", "data"), LONG_ONES)
def test_a_log_may_start_anywhere(words, direction, data):
    for start in range(1, len(words)):
        result = run(words[start:] + words)
        assert ([t.data for t in result.transfers], result.kinds) == ([data], []), start


def test_block_segments_at_the_start_of_a_log_are_no_commands():
    segments = [f"605#{number:02X}17100064000000" for number in range(0x20, 0x80)]
    result = run([*segments, "585#A27F7F0000000000", "605#8100000000000000"])
    assert {meaning.step for meaning in result.meanings[1:]} == {"block-segment", "block-ack"}
    assert result.events == result.frames


@pytest.mark.parametrize(("words", "direction", "data"), LONG_ONES)
def test_a_frame_that_arrives_twice_counts_once(words, direction, data):
    for at, word in enumerate(words):
        result = run([*words[:at], word, *words[at:]])
        assert [t.data for t in result.transfers] == [data], word
        assert len(result.findings) <= 1
        assert all("arrived twice" in finding.message for finding in result.findings)


@pytest.mark.parametrize(("words", "direction", "data"), LONG_ONES)
def test_a_lost_frame_never_gives_wrong_data(words, direction, data):
    for at in range(len(words)):
        result = run(words + words[:at] + words[at + 1 :] + words[:2])
        assert {t.data for t in result.transfers} == {data}
        assert len(result.transfers) == 2 or "sdo-protocol" in result.kinds, at


@pytest.mark.parametrize(
    ("words", "at", "wrong", "complaint"),
    [
        (UPLOAD, 5, "585#0048494A4B4C4D4E", "toggle bit is 0 in segment 2, expected 1"),
        (UPLOAD, 1, "585#4108100020000000", "16 bytes were sent but 32 announced"),
        (UPLOAD, 5, "585#E000000000000000", "unknown command 0xE0"),
        (BLOCK_DOWNLOAD, 5, "605#D5C4310000000000", "CRC is 0x31C4, but the data gives 0x31C3"),
    ],
)
def test_a_broken_transfer_is_one_finding_and_no_transfer(words, at, wrong, complaint):
    result = run([*words[:at], wrong, *words[at + 1 :]])
    (finding,) = result.findings
    assert (finding.kind, finding.node, result.transfers) == ("sdo-protocol", 5, [])
    assert complaint in finding.message
    assert result.events[result.events.index(finding) - 1] is finding.frame


def test_the_crc_counts_only_if_both_sides_have_it():
    words = [word.replace("585#A4", "585#A0").replace("C331", "0000") for word in BLOCK_DOWNLOAD]
    assert [t.data for t in run(words).transfers] == [b"123456789"]


def test_an_answer_for_another_object():
    result = Run("605#4018100100000000 585#4318100202000000")
    assert (result.kinds, result.transfers) == (["sdo-protocol"], [])


def test_several_open_requests():
    result = Run(
        "601#4000200100000000 601#4000200200000000 581#4F00200107000000 581#4F00200209000000"
    )
    assert ([t.data for t in result.transfers], result.kinds) == ([b"\x07", b"\x09"], [])


def test_a_log_of_responses_alone_raises_no_alarm():
    result = run([word for word in UPLOAD + DOWNLOAD + BLOCK_UPLOAD if word.startswith("585")])
    assert result.events == result.frames


def test_abort():
    result = Run("605#4000210000000000 585#8000210000000206 585#8000210000000206")
    (finding,), (transfer,) = result.findings, result.transfers
    assert finding.message == (
        "node 5 refused the SDO read of 2100:00: object does not exist (0x06020000)"
    )
    assert (finding.kind, finding.node, finding.frame) == ("sdo-abort", 5, result.frames[1])
    assert (transfer.as_json()["abort"], transfer.direction) == (0x06020000, "upload")


def test_abort_within_a_block_and_with_no_address():
    result = run([*BLOCK_DOWNLOAD[:3], "605#8000000000000405", "585#A201020000000000"])
    assert result.kinds == ["sdo-abort"]
    assert [(t.index, t.abort) for t in result.transfers] == [(0x2000, 0x05040000)]


def test_a_late_answer_after_the_client_gave_up_is_no_second_finding():
    late = "605#4018100100000000 605#8018100100000405 605#4018100200000000 585#4318100101000000"
    assert Run(read(5, 0x1000, 0, 0) + late).kinds == ["sdo-abort"]


def test_a_transfer_left_without_abort():
    (finding,) = run(UPLOAD[:5] + UPLOAD).findings
    assert "the server stops answering after 7 bytes" in finding.message


def test_a_reboot_ends_a_transfer():
    result = run([*BLOCK_DOWNLOAD[:3], "705#00", *UPLOAD])
    assert (len(result.transfers), result.kinds) == (1, [])


def test_a_second_channel():
    opening = write(5, 0x1201, 1, 0x6C5) + write(5, 0x1201, 2, 0x6A5)
    second = [word.replace("605#", "6C5#").replace("585#", "6A5#") for word in UPLOAD]
    mixed = [word for pair in zip(UPLOAD, second, strict=True) for word in pair]
    result = Run(opening + " ".join(mixed))
    assert [t.value for t in result.transfers[2:]] == ["ABCDEFGHIJKLMNOP"] * 2


def test_each_bus_has_its_own_state():
    result = Run([frame_of(word, bus=bus) for word in UPLOAD for bus in "ab"])
    assert ([t.bus for t in result.transfers], result.kinds) == (["a", "b"], [])


def test_sdo_in_fd_frames_stays_sdo():
    words = [word.replace("#", "##") for word in DOWNLOAD]
    assert [(t.protocol, t.data) for t in run(words).transfers] == [("sdo", b"123456789")]
