# C types for dispatch.py.
cimport cython

from canwire.analysis.engine.bus cimport Bus
from canwire_can.events cimport Event

cdef int _EVENTS_PER_RELEASE

@cython.final
cdef class Dispatcher:
    cdef object _timeline, _bus_named
    cdef list _queue
    cdef bint _live
    cdef Bus _bus
    cdef Py_ssize_t _count

    @cython.locals(bus=Bus)
    cdef bint _add(self, Event event) except -1
