# C types for measure.py.
cimport cython

from canwire.analysis.wire.signal.pulses cimport Pulses

@cython.final
cdef class PulseOffset:
    cdef double _sample_ticks, _drift, _sum, _weight, _squares
    cdef long long _pairs

    cpdef add(self, Pulses pulses)

cdef class Measure:
    cdef public object bit_ticks, sample_ticks, tick_ns
    cdef public long long frames, glitches, bits, pairs, pulses, dominant_bits
    cdef public double drift, slopes, slope_squares, excess, excess_squares, latest, earliest

    cpdef add(self, Pulses pulses, long long glitches)

cdef class Phase:
    cdef public list to_recessive, to_dominant
    cdef public PulseOffset offset

    @cython.locals(pulses=Pulses)
    cpdef add(self, edges)
