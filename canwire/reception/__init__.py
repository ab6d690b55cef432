"""Runs the receiver on the channels of a waveform."""
