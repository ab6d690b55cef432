"""id-stopped: periodic identifiers that stop or pause, on a bus of any protocol."""
