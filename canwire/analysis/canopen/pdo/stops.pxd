# C types for stops.py.
cimport cython

from canwire.analysis.canopen.layer cimport CanopenCheck
from canwire.analysis.canopen.participants cimport PdoStream
from canwire_can.events cimport FrameFields

cdef class _Run:
    cdef public object alarm, data, gaps, period_ns, repeats, skips, slack_ns, span_ns

cdef class PdoStops(CanopenCheck):
    cdef dict _runs

    @cython.locals(run=_Run)
    cpdef on_pdo(self, FrameFields frame, PdoStream pdo)
