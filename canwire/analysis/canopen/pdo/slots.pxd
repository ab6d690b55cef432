# C types for slots.py.
cimport cython

from canwire.analysis.canopen.layer cimport CanopenCheck
from canwire.analysis.canopen.pdo.turns cimport Turns

cdef class PdoSlots(CanopenCheck):
    cdef dict _turns

    @cython.locals(turns=Turns)
    cpdef on_pdo(self, frame, pdo)

    @cython.locals(turns=Turns)
    cpdef on_sync(self, frame, message)
