# C types for bus.py.
cimport cython

@cython.final
cdef class Bus:
    cdef dict __dict__
    cdef public object name
    cdef public long long start_ns
    cdef public Py_ssize_t frames
    cdef public list frame_hooks
    cdef dict _hooks

    cpdef add(self, event)

cdef class Listener:
    cdef dict __dict__
    cdef public object bus

cdef class Layer(Listener):
    pass
