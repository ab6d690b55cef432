# C types for bus.py.
cdef class Bus:
    cdef dict __dict__
    cdef public object name, start_ns
    cdef public Py_ssize_t frames
    cdef public list frame_hooks
    cdef dict _hooks

cdef class Listener:
    cdef dict __dict__
    cdef public object bus

cdef class Layer(Listener):
    pass
