# C types for pdo.py.
cimport cython

from canwire_can.events cimport FrameFields

@cython.final
cdef class _Form:
    cdef public object mapping
    cdef str text, tail
    cdef list writers, _styles
    cdef object _unpack

cdef class PdoReader:
    cdef dict __dict__
    cdef object _config, _devices, _last
    cdef dict _forms

    @cython.locals(form=_Form)
    cpdef _read(self, FrameFields frame)
