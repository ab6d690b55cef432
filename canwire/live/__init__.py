"""Follows a bus as things happen, for `canwire monitor` and Wireshark's extcap.

    device or pipe - Inlet (a thread) - Stretch - Analyzer - Monitor - lines, table, recording

A source (`sources.py` lists them) is a generator of `Stretch`es, with a `Lost` between two where
input had to be dropped. Decoding, checks and output all run in one thread. They are a chain of
iterators, so whoever waits for input calls `Control.pulse`, which keeps the outputs fresh. Nothing
ends a run by raising through that chain: `Control.stop` makes the input end, and every stage then
hands over what it holds, as at the end of a file.
"""
