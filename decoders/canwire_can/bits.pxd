# C types for bits.py.
cimport cython
from libc.stdint cimport int64_t

cdef double _SPIKE_BITS, _LONGEST_FLAGS_BITS, _PAUSE_BITS
cdef int _MOST_SPIKES, _MOST_TIES, _MOST_BURST_EDGES

@cython.final
cdef class Line:
    cdef public object store
    cdef long long[::1] edges
    cdef public double horizon, start, next_start, bit_ticks, point_ticks, skew
    cdef public bint ended, by_pulse, ties_down, strained
    cdef public Py_ssize_t index, after_pulse, first_glitch
    cdef public int level, bits, glitches, ties
    cdef public list edge_ticks, edge_bits

    cpdef int64_t edge(self, Py_ssize_t index)
    cpdef need(self, double tick)
    cpdef begin(self, Py_ssize_t index, bint by_pulse, double skew, bint ties_down)
    cpdef synchronise(self, double tick, double bit_ticks, double point)

    @cython.locals(start=double, tick=double)
    cpdef int sample(self) except -1

    @cython.locals(first=Py_ssize_t, nearest=Py_ssize_t, index=Py_ssize_t)
    cdef double _pass_edges(self, double start, double tick) except? -1

    @cython.locals(best=Py_ssize_t, index=Py_ssize_t)
    cdef Py_ssize_t _narrowest(self, Py_ssize_t first, Py_ssize_t stop) except -1

    @cython.locals(start=double, edge=int64_t, share=double)
    cdef int _round_pulse(self) except -1

    @cython.locals(fall=int64_t, rise=int64_t, limit=double, spikes=int)
    cpdef double pulse_bits(self, Py_ssize_t index, double bit_ticks, double most_bits) except? -1

    cpdef bint flag_follows(self, Py_ssize_t index, double bit_ticks, double by_tick) except -1

    @cython.locals(pulse=Py_ssize_t, rise=int64_t)
    cpdef Py_ssize_t last_flag(self, Py_ssize_t index, double bit_ticks) except -2

    @cython.locals(after=Py_ssize_t, answered=bint)
    cpdef bint is_glitch(self, Py_ssize_t index, double bit_ticks) except -1

    @cython.locals(score=double, best=double, bits=double, last=int64_t, fall=int64_t)
    cpdef double fit(self, Py_ssize_t index, double bit_ticks, double longest_ticks, int count) except? -1
