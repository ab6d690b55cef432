"""CANopen and CANopen FD: the service, node and meaning of each frame.

SDO transfers are followed, and what they configure is applied to later PDOs. Give EDS or DCF files
as "5=drive.eds; 6=io.dcf" to name a maker's objects, and profiles as "402" or "5=402; 6=401".
"""

import sys

try:
    import sigrokdecode  # noqa: F401
except ImportError:  # it exists only inside sigrok and DSView
    pass
else:
    _is_first = "canwire_can" not in sys.modules
    try:
        from .pd import Decoder  # noqa: F401
    finally:
        if _is_first:  # the host skips a package that is already imported, as if it were listed
            sys.modules.pop("canwire_can", None)
