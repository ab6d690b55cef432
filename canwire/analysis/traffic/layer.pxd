# C types for layer.py.
from canwire.analysis.engine.bus cimport Layer
from canwire.analysis.wire.layer cimport WireCheck
from canwire_can.events cimport FrameFields

cdef class Traffic(Layer):
    cdef public object last_frame_ns, previous_frame_ns
    cdef object _notable_ns

    cpdef on_frame(self, FrameFields frame)

cdef class TrafficCheck(WireCheck):
    cdef public Traffic traffic
