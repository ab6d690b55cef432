# C types for history.py.
cimport cython

from canwire_can.events cimport FrameFields

@cython.final
cdef class WireHistory:
    cdef dict __dict__
    cdef public object tries, repeat_of
    cdef object _busy, _failing, _last, _doubled, _open

    cpdef add_frame(self, FrameFields frame)
