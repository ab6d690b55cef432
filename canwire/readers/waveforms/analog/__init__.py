"""From volts to edges."""
