"""Checks that no t faults defeat a decoder. docs/guarantee.md says what is checked, and why that suffices."""

from .prover import DEFAULT_SEARCHES, MOST_EXHAUSTIVE, Proof, Prover, Replay

__all__ = ["DEFAULT_SEARCHES", "MOST_EXHAUSTIVE", "Proof", "Prover", "Replay"]
