"""CANopen and CANopen FD: the service, node and meaning of each frame.

SDO transfers are followed, and what they configure is applied to later PDOs. Give EDS or DCF files
as "5=drive.eds; 6=io.dcf" to name a maker's objects, and profiles as "402" or "5=402; 6=401".
"""

import sys

# The host creates this module before it loads any decoder. It exists nowhere else.
if "sigrokdecode" in sys.modules:
    from .pd import Decoder  # noqa: F401
