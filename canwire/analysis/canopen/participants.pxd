# C types for participants.py.
cimport cython

from canwire.analysis.engine.spread cimport Durations

cdef class Node:
    cdef dict __dict__
    cdef public object number, first_ns, last_ns, last_pdo_ns, operational_ns, state, told_state
    cdef public object beat_ns, beat_period_ns, reset_ns

cdef class Cycle:
    cdef dict __dict__
    cdef public object slot, start_ns, period_ns, window, disturbed_slot

cdef class Pace:
    cdef public object every_syncs, start_slot
    cdef public bint in_turn
    cdef public Durations delays

cdef class PdoStream:
    cdef dict __dict__
    cdef public Node node, sender
    cdef public Pace pace
    cdef public object config, previous_ns, last_frame, timer_ns, rules
    cdef public Py_ssize_t frames, length
    cdef public list hooks
