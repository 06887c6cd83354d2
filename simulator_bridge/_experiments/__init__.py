"""Memory experiments and logical circuits, run on a QPU against a decoder."""
