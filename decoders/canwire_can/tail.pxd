# C types for tail.py.
cimport cython

from .bits cimport Line
from .frames cimport FrameReader

@cython.final
cdef class TailReader:
    cdef public Line line
    cdef public object trace, ack, fault_field
    cdef public double sample_ticks, bit_ticks, ack_tick, quiet_tick, end_tick, fault_tick
    cdef public int fault_bit
    cdef public Py_ssize_t index

    cpdef read(self, FrameReader frame)
    cdef _look(self, double tick)

    @cython.locals(line=Line)
    cdef bint _recessive_between(self, double first_tick, double last_tick) except -1

    cdef _note(self, field, double start, double bit_ticks, int count, int level)
    cdef _fail(self, field, double tick)

    @cython.locals(start=double, bit_ticks=double, length=double, recessive=bint)
    cdef bint _read_crc_delimiter(self, FrameReader frame) except -1

    @cython.locals(
        line=Line, bit_ticks=double, slack_bits=double, latest=double, length_bits=double,
        fall=cython.longlong, late_flag=bint, two_bits=bint,
    )
    cdef _read_ack(self, bint lenient)

    @cython.locals(line=Line, bit_ticks=double, quiet_tick=double, latest=double, bit=int)
    cdef _read_eof(self)
