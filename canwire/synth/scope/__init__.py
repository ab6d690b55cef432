"""Scope traces of CAN_H and CAN_L, with faults of the cable."""
