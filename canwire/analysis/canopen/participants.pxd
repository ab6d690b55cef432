# C types for participants.py.
cimport cython
from libc.stdint cimport int64_t

from canwire.analysis.engine.spread cimport Durations

@cython.final
cdef class Node:
    cdef dict __dict__
    cdef public object number, first_ns, last_ns, last_pdo_ns, operational_ns, state, told_state
    cdef public object beat_ns, beat_period_ns, reset_ns

    cpdef is_resetting(self, time_ns)
    cpdef is_halted(self, time_ns)

@cython.final
cdef class Cycle:
    cdef dict __dict__
    cdef public int64_t slot, start_ns, period_ns, disturbed_slot
    cdef public object window

    cpdef bint is_prompt(self, int64_t delay_ns) except -1

cdef class Pace:
    cdef public object every_syncs, start_slot
    cdef public bint in_turn
    cdef public Durations delays

cdef class PdoStream:
    cdef dict __dict__
    cdef public Node node, sender
    cdef public Pace pace
    cdef public object config, previous_ns, timer_ns, rules
    cdef public Py_ssize_t frames, length, last_frame
    cdef public list hooks
