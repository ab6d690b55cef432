# C types for pulses.py.
cimport cython

@cython.final
cdef class Pulses:
    cdef public int pulses, dominant_bits, pairs, span_bits, gap_squares
    cdef public double excess, excess_squares, latest, earliest, drift, drift_squares, drift_by_gap

    @cython.locals(
        index=Py_ssize_t, fall=Py_ssize_t, place=int, last=int, gap=int, bit=int, fall_bit=int,
        tick=double, fall_tick=double,
        length=double, late=double, scale=double, middle=double,
    )
    cdef _add(
        self, list ticks, list bits, Py_ssize_t first, double bit_ticks, list to_recessive, list to_dominant
    )
