# C types for window.py.
cimport cython
from libc.stdint cimport int64_t

from canwire.analysis.canopen.layer cimport CanopenCheck
from canwire.analysis.canopen.participants cimport Cycle, PdoStream
from canwire_can.events cimport FrameFields

cdef class PdoWindow(CanopenCheck):
    cdef object _delays, _running_late

    @cython.locals(cycle=Cycle, delay_ns=int64_t)
    cpdef on_pdo(self, FrameFields frame, PdoStream pdo)

    @cython.locals(cycle=Cycle)
    cdef _is_suspect(self, int64_t delay_ns, bint destroyed)
