# C types for spread.py.
cimport cython

@cython.final
cdef class Durations:
    cdef list _batch
    cdef object _bins, _bin_ns, _count, _sum, _squares, _min, _max

    cpdef add(self, duration_ns)
