# C types for regularity.py.
cimport cython

from canwire.analysis.canopen.participants cimport Cycle

@cython.final
cdef class Regularity:
    cdef dict __dict__
    cdef public object every, run
    cdef object _repeats_data, _data
    cdef Cycle _cycle

    cpdef count_turn(self, data)
