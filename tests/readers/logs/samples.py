"""Small logs in every text format, all of the same three frames, and ways to read a log."""

from dataclasses import dataclass

from canwire.capture import Capture
from canwire.options import Options, parse_options
from canwire_can.events import Finding, Frame

# Time since the first frame, ID, extended, data.
FRAMES = [
    (0, 0x701, False, "05"),
    (20_000_000, 0x1ABCDE01, True, "0a1b2c3d4e5f6071"),
    (1_500_000_000, 0x181, False, "beef0012"),
]
TEXTS = {
    "candump": """\
(1700000000.000000) can0 701#05
(1700000000.020000) can0 1ABCDE01#0A1B2C3D4E5F6071
(1700000001.500000) can0 181#BEEF0012
""",
    "console": """\
 (2023-11-14 22:13:20.000000)  can0       701   [1]  05
 (2023-11-14 22:13:20.020000)  can0  1ABCDE01   [8]  0A 1B 2C 3D 4E 5F 60 71
 (2023-11-14 22:13:21.500000)  can0       181   [4]  BE EF 00 12
""",
    "asc": """\
date Die Mär 14 10:13:20.000 pm 2023
base hex  timestamps absolute
internal events logged
Begin Triggerblock Die Mär 14 10:13:20.000 pm 2023
   0.000000 Start of measurement
   1.000000 1  701        Rx   d 1 05  Length = 110000 BitCount = 58 ID = 1793
   1.020000 1  1ABCDE01x  Tx   d 8 0A 1B 2C 3D 4E 5F 60 71
   2.500000 1  181        Rx   d 4 BE EF 00 12
""",
    "trc": """\
;$FILEVERSION=2.1
;$STARTTIME=45244.5
;$COLUMNS=N,O,T,B,I,d,R,L,D
      1        10.000 DT 1      0701 Rx -  1    05
      2        30.000 DT 1  1ABCDE01 Tx -  8    0A 1B 2C 3D 4E 5F 60 71
      3      1510.000 DT 1      0181 Rx -  4    BE EF 00 12
""",
    "busmaster": """\
***BUSMASTER Ver 3.2.2***
***START DATE AND TIME 14:11:2023 23:59:50:100***
***HEX***
***SYSTEM MODE***
23:59:59:0000 Rx 1 0x701 s 1 05
23:59:59:0200 Tx 1 0x1ABCDE01 x 8 0A 1B 2C 3D 4E 5F 60 71
00:00:00:5000 Rx 1 0x181 s 4 BE EF 00 12
""",
    "ixxat": """\
ASCII Trace IXXAT MiniMon V3  Version: 1.0.0.1
Date: 14.11.2023
Start time: 08:00:00
"Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"
"00:00:59.00";"701";"Std";"";"05 "
"00:00:59.02";"1ABCDE01";"Ext";"Self ";"0A 1B 2C 3D 4E 5F 60 71 "
"00:01:00.50";"181";"Std";"";"BE EF 00 12 "
""",
    "savvycan": """\
Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8
5000000,00000701,false,Rx,0,1,05,00,00,00,00,00,00,00
5020000,1ABCDE01,true,Tx,0,8,0A,1B,2C,3D,4E,5F,60,71
6500000,00000181,false,Rx,0,4,BE,EF,00,12
""",
    "python-can": """\
timestamp,arbitration_id,extended,remote,error,dlc,data
1700000000.0,0x701,0,0,0,1,BQ==
1700000000.0200002,0x1abcde01,1,0,0,8,ChssPU5fYHE=
1700000001.5,0x181,0,0,0,4,vu8AEg==
""",
    "boat": """\
23:59:59:000:000, Rx, 1, 0x701,\t05 ,\t
23:59:59:020:000, Rx, 8, 0x1ABCDE01,\t0A 1B 2C 3D 4E 5F 60 71 ,\ta remark
00:00:00:500:000, Rx, 4, 0x181,\tBE EF 00 12
""",
    "boat-unit": """\
3 0990: <0x701> [1] 05
4 0010: <0x1abcde01> [8] 0a 1b 2c 3d 4e 5f 60 71
5 0490: <0x181> [4] be ef 00 12
""",
    "jsonl": """\
{"type":"frame","time_ns":7,"bus":"a","id":1793,"data":"05"}
{"type":"frame","time_ns":20000007,"bus":"a","id":448585217,"extended":true,"data":"0a1b2c3d4e5f6071"}
{"type":"frame","time_ns":1500000007,"bus":"a","id":385,"data":"beef0012"}
""",
}


@dataclass
class Reading:
    events: list
    remarks: list
    resolution_ns: int

    @property
    def frames(self):
        return [event for event in self.events if isinstance(event, Frame)]

    @property
    def findings(self):
        return [event for event in self.events if isinstance(event, Finding)]

    @property
    def times_ns(self):
        return [event.time_ns for event in self.events]

    @property
    def outline(self):
        """To compare with FRAMES."""
        frames = self.frames
        return [(f.time_ns - frames[0].time_ns, f.id, f.extended, f.data.hex()) for f in frames]


def load(path, **options):
    remarks = []
    with Capture(path, parse_options(Options, options), remarks.append) as capture:
        return Reading(list(capture.received()), remarks, capture.content.resolution_ns)


def fields_of(frame, *names):
    return tuple(getattr(frame, name) for name in names)
