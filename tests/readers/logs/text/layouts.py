"""The three frames of `samples.FRAMES`, as other programs and home-made loggers write them."""

FORMS = {
    "canhacker": """\
@ TEXT @ 3 @ 64 @ 0 @ 3 @ 1500 @ 00:00:01.500 @
59,000000\t1\t0004\t701\t1\t05                     \t00000000\t        \t
59,020000\t1\t0005\t1ABCDE01\t8\t0A 1B 2C 3D 4E 5F 60 71\t00000000\t  ,=N_`q\t
00,500000\t1\t0004\t181\t4\tBE EF 00 12            \t00000000\t        \t
""",
    "canhacker old": """\
Time   ID     DLC Data                    Comment
59,000 701      1 05
59,020 1ABCDE01 8 0A 1B 2C 3D 4E 5F 60 71 door opens
00,500 181      4 BE EF 00 12
""",
    "crtd": """\
7.000000 CXX a comment
7.000000 1R11 701 05
7.020000 1T29 1ABCDE01 0a 1b 2c 3d 4e 5f 60 71
8.500000 1R11 181 be ef 00 12
""",
    "canking": """\
Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir
 0        1793         1    5                                  7.000000 R
 0   448585217 X       8   10  27  44  61  78  95  96 113      7.020000 T
 0         385         4  190 239   0  18                      8.500000 R
Logging stopped.
""",
    "microchip": """\
Microchip Technology Inc.
7000;RX;0x701;1;0x05;
7020;TX;0x1ABCDE01;8;0x0A;0x1B;0x2C;0x3D;0x4E;0x5F;0x60;0x71;
8500;RX;0x181;4;0xBE;0xEF;0x00;0x12;
""",
    "python-can-print": """\
Timestamp: 7.000000    ID:      701    S Rx      DL:  1    05     Channel: can0
INFO:me:Timestamp: 7.020000    ID: 1abcde01    X Tx      DL:  8    0a 1b 2c 3d 4e 5f 60 71     Channel: can0
Timestamp: 8.500000    ID:      181    S Rx      DL:  4    be ef 00 12     Channel: can0
""",  # noqa: E501
    "slcan": "S6\nO\nt701105E678\nT1ABCDE0180A1B2C3D4E5F6071E68C\nt1814BEEF001201F4\n",
    "socketcand": """\
< frame 701 7.000000 05 >
< frame 1ABCDE01 7.020000 0A1B2C3D4E5F6071 >
< frame 181 8.500000 BEEF0012 >
""",
    "saleae-fields": "name,type,start_time,duration,identifier,num_data_bytes,data,crc\n"
    + "".join(
        f"CAN,identifier_field,{at},2e-5,0x{word:0>16},,,\n"
        f"CAN,control_field,{at}1,1e-5,,0x{len(data):016},,\n"
        + "".join(f"CAN,data_field,{at}2,1e-5,,,0x{byte:02X},\n" for byte in data)
        + f"CAN,crc_field,{at}3,1e-5,,,,0x1234\n"
        for at, word, data in [
            ("7.000", "701", b"\x05"),
            ("7.020", "1ABCDE01", bytes.fromhex("0a1b2c3d4e5f6071")),
            ("8.500", "181", bytes.fromhex("beef0012")),
        ]
    ),
}
TABLES = {
    "zlg": """\
序号,系统时间,时间标识,CAN通道,传输方向,ID号,帧类型,帧格式,长度,数据
0,="23:59:59.000",0x10,ch1,接收,0x0701,数据帧,标准帧,0x01,x| 05
1,="23:59:59.020,无,ch1,发送,0x1ABCDE01,数据帧,扩展帧,0x08,x| 0A 1B 2C 3D 4E 5F 60 71
2,="00:00:00.500",0x3AA8,ch1,接收,0x0181,数据帧,标准帧,0x04,x| BE EF 00 12
""",
    "zlg ticks": """\
序号  传输方向  时间标识    帧ID        帧格式  帧类型  数据长度  数据(HEX)
0     接收      0x00000010  0x00000701  数据帧  标准帧  0x01      05
1     接收      0x000000d8  0x1abcde01  数据帧  扩展帧  0x08      0a 1b 2c 3d 4e 5f 60 71
2     接收      0x00003aa8  0x00000181  数据帧  标准帧  0x04      be ef 00 12
""",
    "preamble and quotes": """\
Bench 3 export
Saved;yesterday
"No";"Time (abs)";"State";"ID (hex)";"DLC";"Data (hex)";"ASCII"
"999";"08:00:01.100.000";"  ";"701";"1";"05";"."
"1,000";"08:00:01.120.000";"  ";"1ABCDE01";"8";"0A 1B 2C 3D 4E 5F 60 71";"..";=N_`q"
"1,001";"08:00:02.600.000";"  ";"181";"4";"BE EF 00 12";"...."
""",
    "decimal bytes beyond the headings": """\
timestamp;can_id;dlc;data
2023-11-14T22:13:20Z;1793;1;5
2023-11-14T22:13:20.02Z;448585217;8;10;27;44;61;78;95;96;113
2023-11-14T23:13:21.5+01:00;385;4;190;239;0;18
""",
    "a row number called id": """\
id,Date,Time,Frame ID,Payload,label
1,11/14/2023,11:59:59.000 PM,0x701,05,ok
2,11/14/2023,11:59:59.020 PM,0x1abcde01,0x0a1b2c3d4e5f6071,ok
3,11/15/2023,12:00:00.500 AM,0x181,beef0012,ok
""",
    "python's lists and bytes": """\
t_us,arbitration_id,data
7000000,0x701,bytearray(b'\\x05')
7020000,0x1abcde01,"bytearray(b'\\n\\x1b,=N_`q')"
8500000,0x181,bytearray(b'\\xbe\\xef\\x00\\x12')
""".replace("t_us", "time_us"),
    "cabana": """\
time,addr,bus,data
7.0,1793,0,05
7.02,448585217,0,0a1b2c3d4e5f6071
8.5,385,0,beef0012
""",
    "filled byte columns": """\
Time (ms)\tID\tLen\tB0\tB1\tB2\tB3\tB4\tB5\tB6\tB7\tNote
7000\t701\t1\t5\t0\t0\t0\t0\t0\t0\t0\t
7020\t9ABCDE01\t8\tA\t1B\t2C\t3D\t4E\t5F\t60\t71\tdoor
8500\t181\t4\tBE\tEF\t0\t12\t4E\t5F\t60\t71\t
""",
    "markdown": """\
| Time | ID | DLC | Data |
|---|---|---|---|
| 7.00 | 701h | 1 | 05 |
| 7.02 | 1ABCDE01h | 8 | 0A-1B-2C-3D-4E-5F-60-71 |
| 8.50 | 181h | 4 | BE-EF-00-12 |
""",
}
LINES = {
    "research csv": """\
1700000000.000000,0701,1,05,R
1700000000.020000,1abcde01,8,0a,1b,2c,3d,4e,5f,60,71,T
1700000001.500000,0181,4,be,ef,00,12,R
""",
    "debug log": """\
I (7000) twai: ID=0x701 DLC=1 RTR=0 Data=05
I (7020) twai: ID=0x1ABCDE01 DLC=8 RTR=0 Data=0A 1B 2C 3D 4E 5F 60 71
I (8500) twai: ID=0x181 DLC=4 RTR=0 Data=BE EF 00 12
""",
    "serial monitor": """\
14:02:11.000 -> Standard ID: 0x701  DLC: 1  Data: 0x05
14:02:11.020 -> Extended ID: 0x1ABCDE01  DLC: 8  Data: 0x0A 0x1B 0x2C 0x3D 0x4E 0x5F 0x60 0x71
14:02:12.500 -> Standard ID: 0x181  DLC: 4  Data: 0xBE 0xEF 0x00 0x12
""",
    "counter, flags and a note": """\
17  7,000  Rx  701       0004  1  05
18  7,020  Tx  1ABCDE01  0004  8  0A 1B 2C 3D 4E 5F 60 71   <- this one
19  8,500  Rx  181       0004  4  BE EF 00 12
""",
    "time last": """\
RX 1 SFF 00000701 1 HEX 05                      0007000000
RX 2 EFF 1ABCDE01 8 HEX 0A 1B 2C 3D 4E 5F 60 71 0007020000
RX 3 SFF 00000181 4 HEX BE EF 00 12             0008500000
""",
    "no length": """\
[7000ms] 701: 05
[7020ms] 1ABCDE01: 0A 1B 2C 3D 4E 5F 60 71
[8500ms] 181: BE EF 00 12
""",
    "json": """\
{"t": 7.0, "id": 1793, "data": [5], "ext": false}
{"t": 7.02, "id": 448585217, "data": [10, 27, 44, 61, 78, 95, 96, 113], "ext": true}
{"t": 8.5, "id": 385, "data": [190, 239, 0, 18], "ext": false}
""",
}
LAYOUTS = FORMS | TABLES | LINES
