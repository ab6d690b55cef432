"""CAN CC, CAN FD and CAN XL, checked the way a CAN controller checks them.

Connect the channel to a transceiver's RXD pin, or to CAN_L or CAN_H. Bit rates and polarity are
detected; every CRC is verified; error frames, overloads and double receives are shown.
"""

import sys

# The host creates this module before it loads any decoder. It exists nowhere else.
if "sigrokdecode" in sys.modules:
    from .pd import Decoder  # noqa: F401
