# cython: boundscheck=False, wraparound=False, cdivision=True
"""Finds edges eight bytes at a time. scan.py holds the same in numpy, for want of a compiler."""

from cpython cimport array
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import array


cdef inline uint64_t word_at(const unsigned char *place) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, place, 8)
    return word


cdef Py_ssize_t next_change(
    const unsigned char *data, Py_ssize_t at, Py_ssize_t size, Py_ssize_t unitsize
) noexcept nogil:
    """The first byte from `at` on that differs from the same byte of the sample before."""
    while at + 8 <= size and word_at(data + at) == word_at(data + at - unitsize):
        at += 8
    while at < size and data[at] == data[at - unitsize]:
        at += 1
    return at


def find_edges(samples, previous, channels, int64_t first_tick):
    cdef const unsigned char[::1] view = samples
    cdef const unsigned char[::1] before = previous
    cdef const unsigned char *data = &view[0]
    cdef Py_ssize_t size = view.shape[0], unitsize = before.shape[0]
    cdef Py_ssize_t at = 0, lane, channel, used
    cdef unsigned char changed
    cdef array.array ticks
    cdef list found = [None] * (8 * unitsize)
    cdef unsigned char[::1] wanted = bytearray(unitsize)
    for channel in channels:
        found[channel] = array.array("q")
        wanted[channel >> 3] |= 1 << (channel & 7)
    cdef long long[::1] counts = array.clone(array.array("q"), 8 * unitsize, True)

    while at < size:
        lane = at % unitsize if unitsize > 1 else 0
        changed = (data[at] ^ (data[at - unitsize] if at >= unitsize else before[at])) & wanted[lane]
        channel = 8 * lane
        while changed:
            if changed & 1:
                ticks = <array.array>found[channel]
                used = counts[channel]
                if not used & 4095:
                    array.resize_smart(ticks, used + 4096)
                ticks.data.as_longlongs[used] = first_tick + (at // unitsize if unitsize > 1 else at)
                counts[channel] = used + 1
            changed >>= 1
            channel += 1
        at += 1
        if at >= unitsize:
            at = next_change(data, at, size, unitsize)

    edges = {}
    for channel in channels:
        if counts[channel]:
            array.resize(found[channel], counts[channel])
            edges[channel] = found[channel]
    return edges
