# C types for layer.py.
cimport cython

from canwire.analysis.canopen.participants cimport Cycle, Node, PdoStream
from canwire.analysis.engine.bus cimport Bus, Layer
from canwire.analysis.traffic.layer cimport TrafficCheck
from canwire.analysis.wire.history cimport WireHistory
from canwire_can.events cimport FrameFields

cdef class Network(Layer):
    cdef public dict nodes, pdos
    cdef public object devices
    cdef public Cycle cycle
    cdef WireHistory _history

    @cython.locals(node=Node, pdo=PdoStream, cycle=Cycle)
    cpdef list pulses(self, before_ns=*)

    cpdef after_frame(self, FrameFields frame)

    @cython.locals(pdo=PdoStream, sender=Node, bus=Bus)
    cdef _add_pdo(self, FrameFields frame, config)

cdef class CanopenCheck(TrafficCheck):
    cdef public Network network
