# C types for axis.py.
cdef class Axis:
    cdef dict __dict__
    cdef public object controlword, statusword, state
    cdef object _lag, _mode_lag, _mode, _displayed_mode, _target, _was_enabled
    cdef long long _fault_reports

    cdef _end_mode_lag(self)
