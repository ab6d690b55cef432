# C types for layer.py.
from canwire.analysis.engine.bus cimport Layer, Listener
from canwire.analysis.wire.history cimport WireHistory
from canwire_can.events cimport FrameFields

cdef class Wire(Layer):
    cdef public object rates, wire_ns, busy_until_ns
    cdef public bint troubled
    cdef public WireHistory history

    cpdef on_frame(self, FrameFields frame)

cdef class WireCheck(Listener):
    cdef public Wire wire
