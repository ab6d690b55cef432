# C types for turns.py.
cimport cython

from canwire.analysis.canopen.participants cimport Cycle, Pace, PdoStream
from canwire.analysis.canopen.pdo.regularity cimport Regularity
from canwire_can.events cimport FrameFields

@cython.final
cdef class Turns:
    cdef dict __dict__
    cdef public PdoStream pdo
    cdef public Regularity regularity
    cdef public object due, last_slot
    cdef Cycle _cycle
    cdef object _upset

    @cython.locals(cycle=Cycle, pace=Pace)
    cpdef add_frame(self, FrameFields frame)

    cdef _keep_turn(self, FrameFields frame)
