"""Sets up the programs that host canwire, sigrok and Wireshark, and proves that they work."""

from canwire.hosts import extcap, sigrok, wireshark

PARTS = (
    sigrok.CAN_DECODER,
    sigrok.CANOPEN_DECODER,
    wireshark.PLUGIN,
    wireshark.PROFILE,
    extcap.EXTCAP,
)
