import gzip
import re
import subprocess

import numpy as np
import pytest

from canwire.errors import CanwireError
from tests.readers.waveforms import traces
from tests.readers.waveforms.traces import FRAME, assert_edges, frames, read
from tests.support import real, tool

RATE = 12.5e6
EDGES_S = traces.frame_edges_s()
TIMES_S = np.arange(4000) / RATE
DOMINANCE = traces.dominance_at(TIMES_S, EDGES_S, 200e-9)


def scope(header, row):
    """`row` may use n, the times s, ms and us (which start negative), and the volts h, l, mv."""
    lines = [header]
    for n, (time_s, dominance) in enumerate(zip(TIMES_S - 1e-4, DOMINANCE, strict=True)):
        times = {"s": time_s, "ms": time_s * 1e3, "us": time_s * 1e6}
        volts = {"h": 2.5 + dominance, "l": 2.5 - dominance, "mv": 2500 - 1000 * dominance}
        lines.append(row.format(n=n, **times, **volts))
    return "\n".join(lines).lstrip("\n") + "\n"


def changes(header="Time [s],RX,Other", time=lambda s: f"{s:.9f}"):
    rows = [f"{time(s)},{(n + 1) % 2},0" for n, s in enumerate([0, *EDGES_S])]
    return "\n".join([header, *rows, f"{time(4e-4)},1,0", ""])


def saved(tmp_path, text):
    path = tmp_path / "a.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def with_commas(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


PLAIN = scope("Time (µs),CH1,CH2", "{us:.2f},{h:.3f},{l:.3f}")
OLD_TEKTRONIX = scope("", ",,,{s:.9f},{l:10.5f},").replace(",,,", "Record Length,4.0e+03,,", 1)
SCOPES = {
    "rigol sequence": (
        "CH1-CH2",
        scope(
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-04,8.000000e-08",
            "{n},{h:.2e},{l:.2e},",
        ),
    ),
    "rigol seconds": (
        "CH1-CH2",
        scope("X,CH1,CH2,\nSecond,Volt,Volt,", "{s:.7e},{h:.5e},{l:.5e},"),
    ),
    "rigol suffix": ("CH3-CH4", scope("Time(s),CH3V,CH4V", "{s:+.6E},{h:+.6E},{l:+.6E}")),
    "rigol no times": ("CH2", scope("CH2V,t0 =-1.0e-04, tInc = 8.0e-08,", "{l:+.6E},,")),
    "siglent": (
        "CH2-CH3",
        scope(
            "Record Length,Analog:4000\nSample Interval,CH2:0.00000008\n"
            "Source,CH2,CH3\nHorizontal Scale,0.00002\nSecond,Volt,Volt",
            "{s:.11f},{h:.5f},{l:.5f}",
        ),
    ),
    "siglent one": (
        "CH1",
        scope(
            "Sample Rate,12500000.0\nHorizontal Scale, 0.00001\nSecond,Value", "{s:.11f},{l:.5f}"
        ),
    ),
    "tektronix": (
        "CH2-CH1",
        scope(
            "Model,MDO3024\n\nSample Interval,8e-08,\nRecord Length,4000,\n"
            ",,\nLabel,,\nTIME,CH1,CH2",
            "{s:.5e},{l:.3g},{h:.3g}",
        ),
    ),
    "old tektronix": ("CH1", OLD_TEKTRONIX.replace(",,,", "Source,CH1,,", 1)),
    "picoscope": (
        "Channel A-Channel B",
        with_commas(
            scope("Time,Channel A,Channel B\n(ms),(V),(mV)\n", "{ms:.8f},{h:.8f},{mv:.8f}")
        ),
    ),
    "picoscope german": (
        "Kanal A",
        with_commas(scope("Zeit,Kanal A\n(us),(V)\n", "{us:.8f},{l:.8f}"), "\t"),
    ),
    "picoscope chinese": ("通道 A", scope("时间,通道 A\n(us),(V)\n", "{us:.8f},{l:.8f}")),
    "keysight": ("1-2", scope("x-axis,1,2\nsecond,Volt,Volt", "{s:+.6E},{h:+.6E},{l:+.6E}")),
    "saleae": ("Channel 0", scope("Trigger [s],Time [s],Channel 0", "0.0,{s:.9f},{l:.3f}")),
    "tektronix side by side": (
        "CH1-CH2",
        scope("", ",,,{s:.9f},{h:10.5f},,,,,{s:.9f},{l:10.5f},").replace(",,,", "Source,CH1,,", 1),
    ),
    "tektronix 5 series": (
        "CH1-CH2",
        scope(
            "Model,MSO58\n\nChannel,CH1,,Channel,CH2\nSample Interval,8e-08,,Sample Interval,8e-08"
            "\n\nTIME,CH1,,TIME,CH2",
            "{s:.8e},{h:.3f},,{s:.8e},{l:.3f}",
        ),
    ),
    "old siglent": (
        "CH1",
        scope(
            "Record Length,4000,,Source,CH1\nSample Interval,CH1:0.00000008,,Second,Volt",
            ",,,{s:.8f},{l:.5f}",
        ).replace(",,,", "Vertical Units,CH1:V,,", 1),
    ),
    "lecroy": (
        "Ampl",
        scope(
            "LECROYHDO4034,1,Waveform\nSegments,1,SegmentSize,4000\n"
            "Segment,TrigTime,TimeSinceSegment1\n#1,02-Jan-2024 03:04:05,0    \nTime,Ampl",
            "{s:.7e},{l:.6f}",
        ),
    ),
    "rohde & schwarz": ("C1-C2", scope("in s,C1 in V,C2 in V", "{s:.7E},{h:.7E},{l:.7E}")),
    "hameg": ("CH1", scope("[s],CH1[V]", "{s:.6E},{l:.3E}")),
    "owon": (
        "CH1",
        scope(
            "Channel\t\t\t  :,CH1\nPeriod \t\t\t  :,T=4.0us\nVoltage per ADC value:,20.00mV\n"
            "Time interval\t\t  :,0.08uS\n\nindex,CH1_Voltage(mV)",
            "{n},{mv:.2f}",
        ),
    ),
    "hantek": (
        "CH1",
        scope("#timebase=20000000(ps)\n,#voltbase=1000000(uV)\n#size=4000", "{s:.7E},{mv:.3f}"),
    ),
    "instek codes": (
        "CH2",
        scope(
            "Memory Length,4000,\nSource,CH2,\nSampling Period,8.000e-08,\nWaveform Data,",
            "{mv:.0f},",
        ),
    ),
    "instek times": (
        "CH1-CH2",
        scope(
            "Format,1.0B,Format,1.0B,\nSource,CH1,Source,CH2,\nWaveform Data,,Waveform Data,,",
            "{s:.6e},{h:.2e},{s:.6e},{l:.2e},",
        ),
    ),
    "yokogawa": (
        "CANL",
        scope(
            '"Model",DLM2000\n"TraceName","CANL"\n"HResolution",8.0E-08\n"HUnit","s"\n"Time",12:00:01.5\n',
            ",{l:.3E}",
        ),
    ),
    "infiniium": (
        "CH1",
        scope("Revision:,0\nPoints:,4000\nXInc:,8.0E-08\nXUnits:,second\nData:", "{s:.6E},{l:.4E}"),
    ),
    "digilent": (
        "Channel 1-Channel 2",
        scope(
            "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 1.25e+07Hz\n"
            "#Channel 1: Range: 500 mV/div Offset: 0 V\n\nTime (s),Channel 1 (V),Channel 2 (V)",
            "{s:.6g},{h},{l}",
        ),
    ),
    "dsview": (
        "CH0",
        scope(
            "; CSV, generated by libsigrok4DSL 0.2.0\n; Channels (1/2)\n; Sample rate: 12.5 MHz\n"
            "CH0 (Unit: V)",
            "{l:.5f}",
        ),
    ),
    "ngspice": ("CH1-CH2", scope("", " {s:.8e}  {h:.8e}  {s:.8e}  {l:.8e} ")),
    "numbered rows": ("ch1", scope("nr,time,ch1", "{n},{s:.6g},{l:.2f}")),
    "no heading": ("CH1-CH2", scope("", "  {s:.6e}  {h:.3f} {l:.3f}")),
}
AS_PEOPLE_SAVE = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "cp850": lambda text: text.encode("cp850"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": with_commas,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": lambda text: re.sub("[^;\n]+", r'"\g<0>"', with_commas(text)).replace(";", ","),
    "title": lambda text: "Bench 3, left axle,\n2024,1\n\n" + text,
    "empty rows": lambda text: text.replace("0\n", "0\n\n,,\n", 50) + ",,\n\n",
    "notes": lambda text: text.replace("\n", ",seen\n"),
    "one note": lambda text: text.replace("0\n", "0,first try\n", 3),
    "row of units": lambda text: text.replace("\n", "\n-,-,-\n", 1),
    "time last": lambda text: re.sub("(?m)^(.*?),(.*)", r"\2,\1", text),
    "columns": lambda text: with_commas(text, "  "),
    "upper case": lambda text: text.replace("µ", "u").upper(),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("maker", SCOPES)
def test_scope_dialects(tmp_path, maker):
    name, text = SCOPES[maker]
    capture = read(saved(tmp_path, text))
    assert (list(capture.edges_s), capture.remarks) == ([name], [])
    assert_edges(capture.only, EDGES_S, 3e-9)
    assert capture.samplerate == pytest.approx(RATE)


@pytest.mark.parametrize(
    ("name", "channels", "rate", "count"),
    [("DS1054Z-A", 4, 2e9, 1200), ("DS1102E-D", 2, 500e3, 600), ("DS2072A-5", 2, 100e6, 1400)],
)
def test_real_rigol_files(name, channels, rate, count):
    path = real(f"formats/rigol_{name}.csv")
    capture = read(path)
    assert sorted("-".join(capture.edges_s).split("-")) == [f"CH{n + 1}" for n in range(channels)]
    assert (capture.samplerate, capture.end_s) == pytest.approx((rate, count / rate))
    assert frames(path) == []


@pytest.mark.parametrize("variant", AS_PEOPLE_SAVE)
@pytest.mark.parametrize("text", [PLAIN, changes()], ids=["analog", "logic"])
def test_files_as_people_save_them(tmp_path, text, variant):
    capture = read(saved(tmp_path, AS_PEOPLE_SAVE[variant](text)))
    assert_edges(next(iter(capture.edges_s.values())), EDGES_S, 3e-9)
    assert capture.remarks == []


@pytest.mark.parametrize(
    ("heading", "time", "start_ns"),
    [
        ("Time[ms]", lambda s: f"{s * 1e3 - 7:.6f}", 0),
        ("time_ns", lambda s: f"{s * 1e9 + 500:.0f}", 500),
        ("Time (ns)", lambda s: f'"{s * 1e9 + 1e6:,.0f}"', 10**6),
        ("Time [s]", lambda s: f"1700000000.{s * 1e9 + 1:09.0f}", 1_700_000_000 * 10**9 + 1),
        ("Time [s]", lambda s: f"1970-01-02T02:00:00.{s * 1e9:09.0f}+02:00", 86_400 * 10**9),
        (
            "Time",
            lambda s: (
                f"23:59:59.{s * 1e9 + 9999e5:.0f}"
                if s < 99e-6
                else f"00:00:00.{abs(s * 1e9 - 1e5):09.0f}"
            ),
            86_399_999_900_000,
        ),
    ],
)
def test_ways_to_write_times(tmp_path, heading, time, start_ns):
    path = saved(tmp_path, changes(f"{heading},RX,Other", time))
    capture = read(path)
    assert_edges(capture.edges_s["RX"], EDGES_S)
    assert capture.waveform.start_ns == start_ns
    assert frames(path) == [FRAME]


@pytest.mark.parametrize(
    "form", ["csv", "csv:label=channel", "csv:time=true", "csv:time=true:dedup=true:label=channel"]
)
@pytest.mark.parametrize("rate", [1_000_000, 24_000_000])
def test_what_sigrok_writes(tmp_path, form, rate):
    levels = traces.levels_at(np.arange(rate // 2500) / rate, EDGES_S)
    (tmp_path / "a.bin").write_bytes((levels << 1).astype("u1").tobytes())
    source = ["-I", f"binary:numchannels=3:samplerate={rate}", "-i", tmp_path / "a.bin"]
    subprocess.run([tool("sigrok-cli"), *source, "-o", tmp_path / "a.sr"], check=True)
    command = [tool("sigrok-cli"), "-i", tmp_path / "a.sr", "-O", form]
    capture = read(saved(tmp_path, subprocess.check_output(command)))
    assert list(capture.edges_s) == ["0", "1", "2"]
    assert_edges(capture.edges_s["1"], EDGES_S)
    assert capture.samplerate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (scope("Time,CH1", "{us:.2f},{l:.3f}"), "no unit.*--time-unit", {"time_unit": "µs"}),
        (scope("CH1", "{l:.3f}"), "no sample rate.*--samplerate", {"samplerate": RATE}),
        (scope("Sample,CH1", "{n},{l:.3f}"), "--samplerate", {"samplerate": RATE}),
        (
            changes("Time [ns];RX;B", lambda s: f"{s * 1e9:_.0f}")
            .replace(",", ";")
            .replace("_", ","),
            "'40,000'.*--decimal",
            {"decimal": "."},
        ),
    ],
    ids=range(4),
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, text, message, remedy):
    with pytest.raises(CanwireError, match=message):
        read(saved(tmp_path, text))
    assert frames(saved(tmp_path, text), **remedy) == [FRAME]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(".", ","), "both decimal marks and separators"),
        (PLAIN + PLAIN, "line 4003: time runs backwards"),
        (
            "Time" + ",A" * 2000 + "\n" + "".join(f"{n}e-7" + ",1" * 2000 + "\n" for n in range(9)),
            "1,024 columns",
        ),
        (
            "Time" + ",A" * 99 + "\n" + "".join(f"{n}e-7" + ",.5" * 99 + "\n" for n in range(9)),
            "64 analog",
        ),
    ],
    ids=range(4),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(CanwireError, match=message):
        read(saved(tmp_path, text))


def test_bad_rows_are_counted_and_a_cut_is_told(tmp_path):
    lines = PLAIN.split("\n")
    lines[900], lines[3000] = "#REF!,1,2", lines[3000] + lines[3001]
    path = saved(tmp_path, "\n".join(lines)[:-9])
    cut, bad = read(path).remarks
    assert "line 4001: the last row is cut off" in cut
    assert re.search("2 lines could not be read; the first is line 901: .#REF!", bad)
    assert frames(path) == [FRAME]


@pytest.mark.parametrize("row", ["-100.08,,", "n/a,2.5,2.5", "-100.08,#DIV/0!,2.5"])
def test_a_damaged_first_row_is_not_taken_for_the_heading(tmp_path, row):
    path = saved(tmp_path, PLAIN.replace("\n", f"\n{row}\n", 1))
    assert list(read(path).edges_s) == ["CH1-CH2"]
    assert frames(path) == [FRAME]


def test_two_samples_a_bit_survive_a_table_of_changes(tmp_path):
    session = real("sigrok/nmea2000_fuel_flow_gps_snippet.sr")
    edges_s = max(read(session).edges_s.values(), key=len)
    rows = "".join(f"{s:.9f},{n % 2}\n" for n, s in enumerate(edges_s))
    path = saved(tmp_path, f"Time [s],RX\n0.000000000,1\n{rows}{edges_s[-1] + 1:.9f},1\n")
    assert read(path).samplerate == 500e3
    assert frames(path) == frames(session) != []


def test_times_that_a_spreadsheet_rounded(tmp_path):
    capture = read(saved(tmp_path, scope("Time,CH1", "{s:.2E},{l:.2E}")))
    assert_edges(capture.only, EDGES_S, 0.003 * EDGES_S[-1])
    assert "too few digits" in capture.remarks[0]


def test_samples_beyond_the_screen(tmp_path):
    text = scope("Time,A\n(us),(V)", "{us:.2f},{h:.3f}").replace("3.500", "∞")
    assert frames(saved(tmp_path, text.replace("2.500", "NaN", 9))) == [FRAME]


def test_a_logic_column_beside_an_analog_one(tmp_path):
    rows = zip(TIMES_S, 2.5 - DOMINANCE, traces.levels_at(TIMES_S, EDGES_S), strict=True)
    text = "TIME,CH1,D0\n" + "".join(f"{s:.8f},{volts:.2f},{bit}\n" for s, volts, bit in rows)
    assert_edges(read(saved(tmp_path, text)).edges_s["D0"], EDGES_S)


def test_pauses_in_the_recording(tmp_path):
    later = changes("0.0005,X,X", lambda s: f"{s + 1:.9f}")
    assert read(saved(tmp_path, changes() + later)).gaps_s == [(5e-4, 1)]
    assert frames(tmp_path / "a.csv") == [FRAME, FRAME]
    rows = [
        f"{s + at:.8f},{2.5 + d:.2f}\n"
        for at in (0, 1)
        for s, d in zip(TIMES_S, DOMINANCE, strict=True)
    ]
    capture = read(saved(tmp_path, "Time [s],A\n" + "".join(rows)))
    assert_edges(capture.gaps_s, [(TIMES_S[-1], 1)], 1e-8)
    assert frames(tmp_path / "a.csv") == [FRAME, FRAME]


def test_the_uneven_steps_of_a_circuit_simulator(tmp_path):
    times_s = np.cumsum(np.random.default_rng(1).choice([2e-9, 10e-9, 90e-9], 9000))
    volts = 2 * traces.dominance_at(times_s, EDGES_S)
    rows = "".join(f"{s:.12e}\t{v:.6e}\n" for s, v in zip(times_s, volts, strict=True))
    path = saved(tmp_path, "time\tV(canh,canl)\n" + rows)
    assert read(path).samplerate is None
    assert frames(path) == [FRAME]
