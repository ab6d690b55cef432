"""Bit timing, as a waveform shows it."""
