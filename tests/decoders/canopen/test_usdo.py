from tests.canopen.traffic import Run

DATA = bytes(range(125))


def segments(head, command, last_command, data=DATA, first=0):
    """`head` is the identifier and the destination; the session is 7."""
    whole = range(0, len(data) - 60, 60)
    words = [
        f"{head}{command:02X}07{(first + n) % 256:02X}{data[at : at + 60].hex()}"
        for n, at in enumerate(whole)
    ]
    rest = data[60 * len(whole) :]
    return [*words, f"{head}{last_command:02X}07{len(rest):02X}{rest.hex()}"]


def bulk(destination="15", **keywords):
    size = len(keywords.get("data", DATA)).to_bytes(4, "little").hex()
    start = [f"651##{destination}0607.00.0020.0F00.{size}", "595##512607.00.0020.0A00"]
    return [*start, *segments(f"651##{destination}", 0x07, 0x08, **keywords), "595##512807"]


def test_frames_of_real_devices():
    run = Run(
        """651##151104011810 595##513104011810.0704.A4010000
        651##15011A001710.0002.D0070000 595##51211A001710
        651##151110000021 595##517F10000021.33""",
        canopen=None,
    )
    assert run.texts[1] == "node 21 USDO read 1018:01 Vendor-ID = 0x000001A4 (client 81, session 4)"
    assert [(t.node, t.client, t.index, t.direction, t.data, t.abort) for t in run.transfers] == [
        (0x15, 0x51, 0x1018, "upload", b"\xa4\x01\0\0", None),
        (0x15, 0x51, 0x1017, "download", b"\xd0\x07", None),
        (0x15, 0x51, 0x2100, "upload", b"", 0x33),
    ]
    assert run.meanings[-1].device.number(0x1017) == 2000
    assert [finding.message for finding in run.findings] == [
        "node 21 refused the USDO read of 2100:00: object does not exist (0x33)"
    ]


def test_padding_and_the_type_in_the_frame():
    run = Run("651##151104000020CCCC 595##513104000020.0302.FEFFCCCC")
    assert [(t.data, t.value) for t in run.transfers] == [(b"\xfe\xff", -2)]


def test_parallel_sessions():
    run = Run(
        """651##151101011810 651##151102021810 652##151101031810
        595##523101031810.0701.03000000 595##513102021810.0701.02000000
        595##513101011810.0701.01000000"""
    )
    assert [(t.client, t.subindex, t.value) for t in run.transfers] == [
        (0x52, 3, 3),
        (0x51, 2, 2),
        (0x51, 1, 1),
    ]


def test_broadcast_and_multicast():
    run = Run(
        """651##000101001710.0602.64000000 595##512101001710 596##517F01001710.32 597##512101001710
        651##811102011810 595##513102011810.0704.01000000 596##513102011810.0704.02000000"""
    )
    assert run.texts[0].startswith("all nodes USDO write 1017:00")
    assert run.texts[4].startswith("group 0x81 USDO read 1018:01")
    assert [(t.node, t.value, t.abort) for t in run.transfers] == [
        (0x15, 100, None),
        (0x16, None, 0x32),
        (0x17, 100, None),
        (0x15, 1, None),
        (0x16, 2, None),
    ]


def test_bulk_with_either_first_counter_and_a_counter_that_wraps():
    long = DATA * 130
    for first in (0, 1):
        run = Run(" ".join(bulk(data=long, first=first)))
        assert ([t.data for t in run.transfers], run.kinds) == ([long], [])


def test_bulk_to_all_nodes():
    run = Run(" ".join([*bulk("00"), "596##512807"]))
    assert [(t.node, t.data) for t in run.transfers] == [(0x15, DATA), (0x16, DATA)]


def test_segmented_download():
    first, second, last = segments("651##15", 0x03, 0x04)
    run = Run(
        f"""651##150207.00.0020.0F00.7D000000 595##512207.00.0020
        {first} 595##51230700 {second} 595##51230701 {last} 595##512407"""
    )
    assert ([t.data for t in run.transfers], run.kinds) == ([DATA], [])


def test_segmented_upload_of_unknown_size():
    first, second, last = segments("595##51", 0x33, 0x34)
    run = Run(
        f"""651##151107.00.0020 595##513207.00.0020.0F00.FFFFFFFF
        651##15130700 {first} 651##15130701 {second} 651##15130702 {last}"""
    )
    assert ([(t.direction, t.data) for t in run.transfers], run.kinds) == ([("upload", DATA)], [])


def test_a_lost_segment():
    words = bulk(data=DATA * 2)
    del words[3]
    run = Run(" ".join(words))
    assert (run.kinds, run.transfers) == (["sdo-protocol"], [])
    assert "counter is 2, expected 1" in run.findings[0].message


def test_a_segment_that_arrives_twice_counts_once():
    words = bulk()
    assert [t.data for t in Run(" ".join(words[:3] + words[2:])).transfers] == [DATA]


def test_an_abort_that_arrives_twice_is_one_finding():
    assert Run("651##151101000021 595##517F0100002133 595##517F0100002133").kinds == ["sdo-abort"]


def test_a_log_may_start_anywhere():
    for start in range(1, len(bulk())):
        run = Run(" ".join(bulk()[start:]))
        assert run.events == run.frames


def test_an_unknown_layout_is_shown_as_bytes():
    assert Run("651##159104010203").texts == [
        "node 21 USDO routed command 0x91 01 02 03 (client 81, session 4)"
    ]
