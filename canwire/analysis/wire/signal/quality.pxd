# C types for quality.py.
cimport cython

from canwire.analysis.wire.layer cimport WireCheck
from canwire.analysis.wire.signal.measure cimport Measure, Phase
from canwire.analysis.wire.signal.pulses cimport Pulses
from canwire_can.events cimport FrameFields

cpdef _drop_edges(FrameFields frame)

cdef class SignalQuality(WireCheck):
    cdef dict _senders, _phases

    @cython.locals(among=Phase, pulses=Pulses, measure=Measure, count=cython.longlong)
    cpdef on_frame(self, FrameFields frame)
