# C types for occupancy.py.
cimport cython

from canwire_can.events cimport FrameFields

cpdef wire_time_ns(FrameFields frame, rates)

@cython.locals(crc=int, state=int, bits=int, stuffed=int, byte=int, data=bytes)
cdef int _cc_bits(FrameFields frame) except -1
