# C types for pcapng.py.
cimport cython

from .events cimport Event, FrameFields

cpdef bytes pack_option(code, value)
cpdef bytes pack_text_option(code, str text)
cdef bytes _frame_options(FrameFields frame)

@cython.locals(size=Py_ssize_t, length=Py_ssize_t, padding=bytes, end=bytes, head=bytes)
cdef bytes _packet(interface, time_ns, bytes record, bytes options)

cdef class PcapngEncoder:
    cdef public Py_ssize_t packets
    cdef public bint holds_xl
    cdef public list unplaced, _ready
    cdef public dict _interfaces, _comments
    cdef public object _held

    cpdef add(self, event)
    cdef _encode(self, event)
