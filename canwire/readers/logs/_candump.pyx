# cython: boundscheck=False, wraparound=False
"""Reads candump's usual lines. candump.py holds the same as a pattern, for want of a compiler."""

from libc.stdint cimport int64_t
from libc.string cimport memcmp

from canwire_can.events cimport FrameFields

from canwire_can.events import Frame

cdef int[256] DIGIT
DIGIT[:] = [int(chr(n), 16) if chr(n) in "0123456789abcdefABCDEF" else 16 for n in range(256)]


def usual_frames(str text):
    """None unless every line is usual. Each scan below ends at a newline at the latest."""
    if not text.endswith("\n") or not text.isascii():
        return None
    cdef bytes raw = text.encode("ascii"), name = b""
    cdef const unsigned char *at = raw
    cdef const unsigned char *end = at + len(raw)
    cdef const unsigned char *start
    cdef int64_t time_us, identifier
    cdef unsigned char[8] data
    cdef int length
    cdef bint extended
    cdef FrameFields frame
    cdef list frames = []
    bus = ""
    while at < end:
        if at[0] != b"(":
            return None
        at += 1
        start, time_us = at, 0
        while DIGIT[at[0]] < 10 and at - start < 10:
            time_us, at = 10 * time_us + DIGIT[at[0]], at + 1
        if at == start or at[0] != b"." or time_us > 9_000_000_000:
            return None
        at += 1
        start = at
        while DIGIT[at[0]] < 10 and at - start < 6:
            time_us, at = 10 * time_us + DIGIT[at[0]], at + 1
        if at - start != 6 or at[0] != b")" or at[1] != b" ":
            return None
        at += 2
        start = at
        while 32 < at[0] < 127:
            at += 1
        if at == start or at[0] != b" ":
            return None
        if at - start != len(name) or memcmp(start, <const char *>name, at - start):
            name = start[: at - start]
            bus = name.decode("ascii")
        at += 1
        start, identifier = at, 0
        while DIGIT[at[0]] < 16 and at - start < 8:
            identifier, at = identifier << 4 | DIGIT[at[0]], at + 1
        extended = at - start == 8
        if at[0] != b"#" or (identifier >> 29 if extended else at - start != 3 or identifier >> 11):
            return None
        at += 1
        length = 0
        while length < 8 and DIGIT[at[0]] < 16 and DIGIT[at[1]] < 16:
            data[length] = DIGIT[at[0]] << 4 | DIGIT[at[1]]
            length, at = length + 1, at + 2
        if at[0] == b" " and (at[1] == b"R" or at[1] == b"T"):
            at += 2
        if at[0] != b"\n":
            return None
        at += 1
        frame = Frame.__new__(Frame)
        frame._start(time_us * 1000, bus, identifier, data[:length], length)
        frame.extended = extended
        frames.append(frame)
    return frames
