import pytest

from tests.canopen.traffic import Run, read, remap, write

DISABLE = write(5, 0x1800, 1, 0x80000185)


def refused(traffic, code):
    request = traffic.split()[0]
    return f" {request} 585#80{request[6:12]}{code.to_bytes(4, 'little').hex()}"


@pytest.mark.parametrize(
    ("before", "attempt", "code", "words"),
    [
        (
            DISABLE + read(5, 0x1A00, 0, 2, 1),
            (0x1A00, 1, 0x60410010),
            0x06010000,
            "count is 2, not",
        ),
        (
            read(5, 0x1800, 1, 0x185),
            (0x1A00, 0, 0, 1),
            0x06010000,
            "still enabled: first set bit 31 of 1800:01",
        ),
        (read(5, 0x1800, 1, 0x185), (0x1800, 1, 0x1C0), 0x06090030, "still enabled"),
        (remap(5, 0x1A00, *[0x20000020] * 3), (0x1A00, 0, 3, 1), 0x06040042, "too long: 96 bits"),
        ("", (0x1A00, 1, 0x60410010), 0x08000022, "does not show the PDO disabled (bit 31 of 1800"),
        ("", (0x1A00, 1, 0x20000110), 0x06040041, "It was to map 2000:01 with 16 bits"),
        (DISABLE + write(5, 0x1A00, 0, 0, 1), (0x1A00, 1, 0x10), 0x06090030, "The value was"),
    ],
)
def test_a_refused_pdo_set_up_is_explained(before, attempt, code, words):
    (finding,) = Run(before + refused(write(5, *attempt), code)).findings
    assert words in finding.message


@pytest.mark.parametrize(
    ("index", "code", "severity"),
    [
        (0x100C, 0x06020000, "info"),
        (0x2000, 0x06090011, "info"),
        (0x1000, 0x06020000, "warning"),
        (0x2000, 0x06060000, "warning"),
    ],
)
def test_a_read_of_an_optional_object_that_does_not_exist_is_a_note(index, code, severity):
    assert [f.severity for f in Run(refused(read(5, index, 0, 0), code)).findings] == [severity]


def test_a_refused_write_does_not_make_a_drive():
    run = Run(refused(write(5, 0x6040, 0, 6, 2), 0x06020000) + " 185#3702")
    assert run.texts[-1] == "node 5 TPDO1 37 02"


@pytest.mark.parametrize(
    ("device_type", "position"),
    [(0x00080196, "-10"), (0x00000196, "-10"), (0x00020196, "4294967286 (-10 if signed)")],
)
def test_an_encoder_below_zero(device_type, position):
    run = Run(read(5, 0x1000, 0, device_type) + read(5, 0x6004, 0, -10) + "185#F6FFFFFF")
    assert run.texts[-2].endswith(f"Position value = {position}")
    assert f"Position value={position} " in run.texts[-1]
