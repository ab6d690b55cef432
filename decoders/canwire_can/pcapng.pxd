# C types for pcapng.py.
cimport cython

from .events cimport FrameFields

cpdef bytes pack_option(code, value)
cpdef bytes pack_text_option(code, str text)
cdef bytes _frame_options(FrameFields frame)
