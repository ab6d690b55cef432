# C types for load.py.
from canwire.analysis.traffic.layer cimport TrafficCheck
from canwire_can.events cimport FrameFields

cdef class Load(TrafficCheck):
    cdef object _useful_ns, _wasted_ns, _stepping

    cpdef on_frame(self, FrameFields frame)
