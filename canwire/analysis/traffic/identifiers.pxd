# C types for identifiers.py.
cimport cython

from canwire.analysis.engine.bus cimport Bus
from canwire.analysis.engine.spread cimport Durations
from canwire.analysis.traffic.layer cimport TrafficCheck
from canwire_can.events cimport FrameFields

cdef class Identifier:
    cdef public FrameFields last
    cdef public Durations gaps
    cdef public Py_ssize_t frames
    cdef public object busy, first_ns, polled, usual_ns

cdef class Identifiers(TrafficCheck):
    cdef public dict ids
    cdef object _bin_ns, _frames, _busy

    @cython.locals(bus=Bus, seen=Identifier, last=FrameFields)
    cpdef on_frame(self, FrameFields frame)
