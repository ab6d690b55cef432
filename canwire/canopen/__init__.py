"""CANopen for Python programs: EDS and DCF files, and the scapy layers."""

from canwire.canopen.eds import load_eds, load_setup

__all__ = ["load_eds", "load_setup"]
