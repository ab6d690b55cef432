"""The clock, the queue and the findings. It knows no protocol."""
