# C types for stuffing.py.
cimport cython
from libc.stdint cimport int64_t

from .bits cimport Line

@cython.final
cdef class Destuffer:
    cdef public Line line
    cdef public object trace, field
    cdef public int field_bits, last, run, stuff_bits, period, until_fixed
    cdef public int64_t wire, plain, crc, crc_top, polynomial
    cdef public bint covers_stuff_bits

    cpdef begin(self)
    cpdef start_crc(self, object width, int64_t register, bint covers_stuff_bits)

    @cython.locals(header=int64_t, place=int)
    cpdef add_header_to_crc(self)

    cpdef start_fixed_stuffing(self, int period, int first_after)

    @cython.locals(line=Line, value=int64_t, taken=int, level=int)
    cpdef int64_t take(self, object field, int count) except -1

    @cython.locals(level=int)
    cpdef take_stuff_bit(self)

    @cython.locals(level=int)
    cdef _take_fixed_stuff_bit(self)

    @cython.locals(crc=int64_t, feedback=int)
    cdef inline void _add_to_crc(self, int level) noexcept
