"""Checks that no t faults defeat a decoder. docs/guarantee.md says what is checked, and why that suffices.

The recovery condition is checked twice, since the carried flags cannot be seen from outside. By the prover's
own fault model, the error left must be within s faults of a codeword, given the flags raised after some round
of the last cycle. Without history, the weight that the noiseless readout reports must also be at most s,
which shows that the engine carried suitable flags. The runs of two cycles put those flags to use. The
condition allows any codeword, so it applies unchanged when stops answer first.

A settle must leave the block within s faults of the right codeword. The fault model decides that too, so a
later readout cannot make up for it.

An erasure heralds the qubits of one gate, reset or measurement, or one qubit as it enters a stage. It runs
with every Pauli error on them or none, and for a measurement with and without a wrong result. The search also
heralds one qubit of a gate alone.

A code that is not CSS has no readout. It ends with noiseless cycles, and a settle if stops answer first, and
all its logical operators are checked.
"""

from .prover import DEFAULT_SEARCHES, MOST_EXHAUSTIVE, Proof, Prover, Replay

__all__ = ["DEFAULT_SEARCHES", "MOST_EXHAUSTIVE", "Proof", "Prover", "Replay"]
