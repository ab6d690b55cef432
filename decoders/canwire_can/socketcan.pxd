# C types for socketcan.py.
from .events cimport FrameFields

cpdef bytes pack_frame(FrameFields frame)
