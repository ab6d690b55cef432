# C types for receiver.py.
cimport cython

from .bits cimport Line
from .frames cimport FrameReader
from .tail cimport TailReader

cdef int _BEGINNING, _CUT_FRAME, _IDLE, _AFTER_FRAME, _AFTER_FLAG, _BROKEN_FRAME, _HELD, _STILL_HELD
cdef double _SOF_BITS

@cython.final
cdef class Receiver:
    cdef public object search, report, rates
    cdef public double wanted_tick
    cdef object _bus, _clock, _proven, _proven_fast, _start_tick
    cdef Line _line
    cdef FrameReader _frame
    cdef TailReader _tail
    cdef Py_ssize_t _index
    cdef int _state
    cdef double _quiet_tick
    cdef bint _gap_traced, _fd_light, _ticks_are_samples

    @cython.locals(line=Line)
    cdef _run(self)

    @cython.locals(line=Line, index=Py_ssize_t, state=int, bit_ticks=double, quiet_bits=double)
    cdef _step(self)

    cdef bint _may_be_sof(self, double bit_ticks) except -1
    cdef bint _read_frame(self, double bit_ticks) except -1

    @cython.locals(line=Line, index=Py_ssize_t, possible=bint)
    cdef _leave_idle(self, double bit_ticks)

    @cython.locals(reader=FrameReader, tail=TailReader)
    cdef _accept_frame(self)

    @cython.locals(tail=TailReader)
    cdef _leave_tail(self)

    cdef _move_to(self, Py_ssize_t index)
    cdef _begin_gap(self, int state, Py_ssize_t index, double quiet_tick)

    @cython.locals(
        line=Line, index=Py_ssize_t, after=Py_ssize_t, fall=cython.longlong, rise=double,
        length_bits=double,
    )
    cdef _skip_pulse(self, double bit_ticks)
