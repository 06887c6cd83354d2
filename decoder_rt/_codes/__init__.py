"""Stabilizer codes: their checks and logicals, the built-in families, and the readers of code files."""
