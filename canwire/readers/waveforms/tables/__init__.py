"""Tables of samples: CSV and its relatives."""
