"""CAN CC, CAN FD and CAN XL, checked the way a CAN controller checks them.

Connect the channel to a transceiver's RXD pin, or to CAN_L or CAN_H. Bit rates and polarity are
detected; every CRC is verified; error frames, overloads and double receives are shown.
"""

try:
    import sigrokdecode  # noqa: F401
except ImportError:  # it exists only inside sigrok and DSView
    pass
else:
    from .pd import Decoder  # noqa: F401
