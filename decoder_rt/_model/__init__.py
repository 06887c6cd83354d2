"""A round's faults as decoding problems: fault check matrices, distances, tables and trellises."""
