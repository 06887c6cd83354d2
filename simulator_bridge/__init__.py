"""A Stim emulator that plays the hardware for decoder-rt."""

from ._logical_circuit import run_circuit
from ._memory import run_memory
from ._result import Result
from ._steps import PauliFault, Step
from ._tableau_qpu import TableauQpu

__all__ = ["PauliFault", "Result", "Step", "TableauQpu", "run_circuit", "run_memory"]
