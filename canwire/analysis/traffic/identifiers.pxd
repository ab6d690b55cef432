# C types for identifiers.py.
cimport cython
from libc.stdint cimport int64_t

from canwire.analysis.engine.bus cimport Bus
from canwire.analysis.engine.spread cimport Durations
from canwire.analysis.traffic.layer cimport TrafficCheck
from canwire_can.events cimport FrameFields

cdef int _BINS

cdef class Identifier:
    cdef public FrameFields last
    cdef public Durations gaps
    cdef public Py_ssize_t frames
    cdef public object busy, first_ns, polled, usual_ns

cdef class Identifiers(TrafficCheck):
    cdef public dict ids
    cdef list _frames
    cdef object _busy
    cdef int64_t _bin_ns

    @cython.locals(bus=Bus, seen=Identifier, last=FrameFields, time_ns=int64_t, place=int64_t, gap_ns=int64_t)
    cpdef on_frame(self, FrameFields frame)
