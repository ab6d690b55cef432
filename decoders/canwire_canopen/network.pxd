# C types for network.py.
cimport cython

from canwire_can.events cimport FrameFields

@cython.final
cdef class Network:
    cdef dict __dict__
    cdef dict _readers
    cdef public list events

    cpdef read(self, FrameFields frame)
