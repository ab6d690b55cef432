"""CiA 402 drives: what they are told, and what they report."""
