"""Says what a file is that canwire does not read, and how to get one that it does."""

import re
from typing import NamedTuple

from canwire.readers.source import Source

UNKNOWN_BINARY = (
    "binary data of no known format; in the program that wrote it, export it as CSV, ASC or VCD, "
    "or if it is raw logic samples, give their rate, like --samplerate 24M"
)
_SHOWN_CHARACTERS = 40
_MARKED_BYTES = 2048
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1b-\x1f\x7f\ufffd]")

_UNPACK = "unpack it first"
_ITS_SOURCE = "give the capture or log that it was made from"
_AS_VCD = "save the bus as a VCD"
_AS_CSV = "export the samples as CSV"
_AS_ASC = "export it as a Vector ASC log"
_NO_SAMPLES = "it holds no samples, so give the capture that goes with it"


class _Foreign(NamedTuple):
    what: str
    way_out: str
    suffixes: str = ""
    mark: bytes = b""
    """A pattern for its first bytes, sure enough to overrule columns of numbers and a suffix."""


_FOREIGN = (
    # Logic analyzers and oscilloscopes
    _Foreign("a KingstVIS capture", "in KingstVIS, use Export Data and choose CSV", ".kvdat"),
    _Foreign("a PicoScope capture", "in PicoScope, save it as CSV", ".psdata .psd"),
    _Foreign(
        "a Digilent WaveForms workspace or acquisition",
        "in WaveForms, use File > Export in the Logic or Scope window, and choose CSV",
        ".dwf3work .dwf3logic .dwf3scope .dwf3logicacq .dwf3scopeacq",
    ),
    _Foreign("a ZEROPLUS capture", f"in its program, {_AS_CSV}", ".alc"),
    _Foreign("a LogicPort project", f"in LogicPort, {_AS_CSV}", ".lpf"),
    _Foreign("an Acute capture", f"in its program, {_AS_CSV}", ".law .tlw"),
    _Foreign("a ScanaStudio workspace", f"in ScanaStudio, {_AS_CSV}", ".scana"),
    _Foreign("an ATK-Logic capture", f"in ATK-Logic, {_AS_CSV}", ".atkdl"),
    _Foreign("an ASIX SIGMA capture", f"in its program, {_AS_VCD}", ".stf", rb"Sigma Test File"),
    _Foreign(
        "an OLS capture", f"in the OLS client, {_AS_VCD}", ".ols .olp", rb";Size: *\d+\s+;Rate"
    ),
    _Foreign("an OWON oscilloscope file", f"in OWON's program, {_AS_CSV}", "", rb"SPB[A-Z]"),
    _Foreign("a Hantek oscilloscope file", f"on the scope, {_AS_CSV}", ".lwf"),
    _Foreign("a Siglent SDS1000 file", f"on the scope, {_AS_CSV}", ".dav"),
    _Foreign("a Yokogawa WDF file", f"in Xviewer, {_AS_CSV}", ".wdf", rb"%WDF"),
    _Foreign("the samples of a Yokogawa pair", "give the .hdr file beside it", ".wvf"),
    _Foreign("a Tektronix session", "on the scope, save the channel as .wfm or CSV", ".tss"),
    _Foreign("an ngscopeclient session", f"in ngscopeclient, {_AS_CSV}", ".scopesession"),
    _Foreign("a file of settings", _NO_SAMPLES, ".logicsettings .pvs .dsc .kvset .gtkw .wcfg"),
    # Simulators
    _Foreign("an FST dump", "convert it with GTKWave's fst2vcd", ".fst", rb"\0{7}\x01\x49"),
    _Foreign("a GHDL wave file", "run GHDL again with --vcd=FILE", ".ghw", rb"GHDLwave"),
    _Foreign(
        "an LXT or VZT dump", "convert it with GTKWave's lxt2vcd or vzt2vcd", ".lxt .lxt2 .vzt"
    ),
    _Foreign("a ModelSim or Questa WLF dump", "convert it with wlf2vcd", ".wlf"),
    _Foreign("a Vivado wave database", "simulate again with open_vcd and log_vcd", ".wdb"),
    _Foreign("a Vivado ILA capture", "export it with write_hw_ila_data -vcd_file", ".ila"),
    _Foreign("a Verdi FSDB dump", "convert it with fsdb2vcd", ".fsdb"),
    _Foreign("a VCS VPD dump", "convert it with vpd2vcd", ".vpd"),
    _Foreign("a SimVision database", "convert it with simvisdbutil -vcd", ".trn .shm"),
    _Foreign(
        "a SPICE raw file",
        "in LTspice, use File > Export data as text; in ngspice, use wrdata",
        mark=rb"T\0?i\0?t\0?l\0?e\0?:.{0,1000}P\0?l\0?o\0?t\0?n\0?a\0?m\0?e\0?:",
    ),
    # Loggers
    _Foreign(
        "a Kvaser Memorator log",
        f"in Kvaser's converter, {_AS_ASC}",
        ".kme .kme24 .kme25 .kme40 .kme50 .kme60 .kmf",
    ),
    _Foreign("a Vehicle Spy buffer", f"in Vehicle Spy, {_AS_ASC}", ".vsb", rb"icsbin"),
    _Foreign("a binary PEAK trace", "make a .trc of it with PEAK-Converter", ".btrc"),
    _Foreign("a Vector logger's file", f"in Vector Logger Exporter, {_AS_ASC}", ".clf"),
    _Foreign("an Influx ReXgen log", f"in ReXdesk, {_AS_ASC}", ".rxd .rxe"),
    _Foreign("a ZLG recording", f"in ZCANPRO, {_AS_ASC}", ".can .zlg"),
    _Foreign("a TTTech log", "open it in Wireshark, and save it as pcapng", ".ttl", rb"TTL \x01"),
    _Foreign(
        "a list of whole NMEA 2000 messages, without their frames",
        "record in the gateway's RAW format, or with candump -l",
        mark=rb"A\d{6}(\.\d+)? [0-9A-F]{5} [0-9A-F]{5} |\$PCDIN,",
    ),
    _Foreign(
        "Wireshark's packet list, without the data",
        "in Wireshark, save the capture as pcapng",
        mark=rb'"?No\.\W+Time\W+Source[^\n]*\n[^\n]*(ID: \d+ \(0x|CANopen|J1939)',
    ),
    _Foreign(
        "a ROS bag or MCAP recording",
        "play its CAN topic onto a vcan interface, and record that with candump -l",
        ".bag .mcap",
        rb"#ROSBAG V|\x89MCAP",
    ),
    # Containers of numbers
    _Foreign("a MATLAB file", "write its times and volts as CSV", ".mat", rb"MATLAB \d"),
    _Foreign("an HDF5 file", f"in the program that wrote it, {_AS_CSV}", "", rb"\x89HDF\r\n"),
    _Foreign("a LabVIEW TDMS file", f"in LabVIEW or DIAdem, {_AS_CSV}", ".tdms", rb"TDSm"),
    _Foreign("a NumPy array", "write it as CSV with numpy.savetxt", ".npz", rb"\x93NUMPY"),
    _Foreign("a Parquet table", "write it as CSV", ".parquet", rb"PAR1\x15"),
    _Foreign("a WAV file", "open it in PulseView, and save it as .sr", "", rb"RIFF....WAVE"),
    _Foreign("a spreadsheet", "save it as CSV", ".xlsx .xlsm .xls .ods .numbers"),
    # Not a recording at all
    _Foreign("packed with xz", _UNPACK, mark=rb"\xfd7zXZ"),
    _Foreign("packed with bzip2", _UNPACK, mark=rb"BZh\d"),
    _Foreign("packed with zstd", _UNPACK, mark=rb"\x28\xb5\x2f\xfd"),
    _Foreign("packed with 7-Zip", _UNPACK, mark=rb"7z\xbc\xaf"),
    _Foreign("packed with RAR", _UNPACK, mark=rb"Rar!"),
    _Foreign("packed with tar", _UNPACK, mark=rb".{257}ustar[\0 ]"),
    _Foreign("a picture", _ITS_SOURCE, ".bmp", rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1]|GIF8[79]a"),
    _Foreign(
        "a document", "save the log in it as plain text", ".doc .docx .odt", rb"%PDF-|\{\\rtf"
    ),
    _Foreign(
        "a Git LFS pointer",
        "fetch the file that it stands for with git lfs pull",
        mark=rb"version https://git-lfs",
    ),
    _Foreign(
        "a web page",
        "if it shows a capture or log, download the raw file",
        mark=rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)",
    ),
    _Foreign(
        "a description, not a capture",
        "give it beside one, with --dbc FILE",
        ".dbc .kcd .sym .arxml",
    ),
    _Foreign(
        "a description, not a capture",
        "give it beside one, with --eds NODE=FILE",
        ".eds .dcf .xdd .xdc",
    ),
)


def by_mark(source: Source) -> str | None:
    start = source.head[:_MARKED_BYTES]
    marked = (known for known in _FOREIGN if known.mark and re.match(known.mark, start, re.S))
    return _text(next(marked, None))


def by_suffix(source: Source) -> str | None:
    return _text(
        next((known for known in _FOREIGN if source.suffix in known.suffixes.split()), None)
    )


def _text(known: _Foreign | None) -> str | None:
    return known and f"it is {known.what}; {known.way_out}"


def why_unknown(source: Source) -> str:
    """For a file that no reader has claimed."""
    if named := by_suffix(source):
        return named
    if not source.head_lines:
        return "it has only blank lines; record or save the capture again"
    text = re.sub("\x1b\\[[0-9;]*m", "", "".join(source.head_lines[:200])[:4096])  # colours
    if len(_CONTROL.findall(text)) > len(text) / 50:
        return UNKNOWN_BINARY
    start = " ".join(_CONTROL.sub(" ", source.head_lines[0]).split())[:_SHOWN_CHARACTERS]
    return (
        f"found neither frames nor samples in this text, which begins {start!r}; in the program "
        "that wrote it, export frames as ASC or CSV, or a waveform as VCD or CSV; or give --columns"
    )
