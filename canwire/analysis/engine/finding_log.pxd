# C types for finding_log.py.
cdef class FindingLog:
    cdef dict __dict__
    cdef Py_ssize_t _packets
    cdef object _held
    cdef list _unplaced

    cdef _add_packet(self, event)
