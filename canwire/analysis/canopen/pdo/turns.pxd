# C types for turns.py.
cimport cython
from libc.stdint cimport int64_t

from canwire.analysis.canopen.participants cimport Cycle, Pace, PdoStream
from canwire.analysis.canopen.pdo.regularity cimport Regularity
from canwire_can.events cimport FrameFields

@cython.final
cdef class Turns:
    cdef dict __dict__
    cdef public PdoStream pdo
    cdef public Regularity regularity
    cdef public int64_t due, last_slot
    cdef Cycle _cycle
    cdef object _upset, _first, _acyclic

    @cython.locals(cycle=Cycle, pace=Pace, delay_ns=int64_t)
    cpdef add_frame(self, FrameFields frame)

    cdef _adopt_rate(self)
    cdef _learn(self, FrameFields frame, int64_t delay_ns)
    cdef _keep_turn(self, FrameFields frame)
