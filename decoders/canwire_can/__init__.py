"""CAN CC, CAN FD and CAN XL, checked the way a CAN controller checks them.

Connect the channel to a transceiver's RXD pin, or to CAN_L or CAN_H. Bit rates and polarity are
detected; every CRC is verified; error frames, overloads and double receives are shown.
"""

import sys

try:
    import sigrokdecode  # noqa: F401
except ImportError:  # it exists only inside sigrok and DSView
    pass
else:
    # After canwire_canopen this package is made anew, while its modules stay. Python 3.4 finds
    # those for `from . import` only as attributes.
    for _name, _module in list(sys.modules.items()):
        if _name.rpartition(".")[0] == __name__:
            globals()[_name.rpartition(".")[2]] = _module
    from .pd import Decoder  # noqa: F401
