# C types for events.py.
cdef class Event:
    cdef public object time_ns, bus

cdef class FrameFields(Event):
    cdef public object id, data, dlc, extended, remote, format, brs, esi, xl
    cdef public object ack, accepted, sample, end_ns, signal, rates, meaning, comments

    cpdef _start(self, time_ns, bus, id, data, dlc)
