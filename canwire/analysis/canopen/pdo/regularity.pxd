# C types for regularity.py.
cimport cython
from libc.stdint cimport int64_t

from canwire.analysis.canopen.participants cimport Cycle

@cython.final
cdef class Regularity:
    cdef dict __dict__
    cdef public int64_t every, run, worst_delay_ns
    cdef int64_t _first_slot, _gap, _irregular
    cdef bint _repeats_data
    cdef object _data, _rule
    cdef Cycle _cycle

    cpdef count_turn(self, data)
    cpdef learn(self, data, int64_t gap, int64_t delay_ns)
    cdef _rule_is(self, int64_t gap)
