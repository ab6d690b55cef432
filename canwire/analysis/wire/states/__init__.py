"""The error states of the nodes, as far as the wire shows them."""
