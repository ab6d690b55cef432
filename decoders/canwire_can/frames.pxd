# C types for frames.py.
cimport cython
from libc.stdint cimport int64_t

from .bits cimport Line
from .stuffing cimport Destuffer

@cython.final
cdef class FrameReader:
    cdef public Line line
    cdef public Destuffer bits
    cdef public object read_xl, reading, format, xl, fault, fault_field
    cdef public bytearray data
    cdef public bint tracing, measuring, extended, remote, brs, esi, complete
    cdef public double usual_brs_ticks, nominal_ticks, fast_ticks, brs_ticks
    cdef public double fault_tick, fault_end_tick
    cdef public int64_t id, received, computed
    cdef public int dlc, control_bit, fast_bit, lead_bits, fault_bit, fault_level, checked_bits
    cdef public Py_ssize_t fast_index, failed_reads

    cdef _forget(self, reading)

    @cython.locals(line=Line)
    cpdef bint read(self, Py_ssize_t index, reading) except -1

    cpdef fail(self, kind, double tick)

    @cython.locals(start=double, value=int64_t)
    cpdef int64_t check(self, kind, field, int count, int64_t expected) except -1

    cpdef read_data(self, int length)

    @cython.locals(bits=Destuffer, rtr=int, base=int64_t)
    cdef _read_fields(self)

    @cython.locals(bits=Destuffer)
    cdef _read_cc(self)

    @cython.locals(bits=Destuffer)
    cdef _read_after_fdf(self, int rrs)

    @cython.locals(bits=Destuffer, line=Line, point_ticks=double)
    cdef _read_fd(self)

    @cython.locals(line=Line, data_ticks=double, latest=double, recessive_ticks=double)
    cdef _switch_rate(self)

    @cython.locals(usual=double)
    cdef int _estimate_lead_bits(self, double recessive_ticks, double data_ticks) except -1
