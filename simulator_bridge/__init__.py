"""A Stim emulator that plays the hardware for decoder-rt."""

from ._experiments.logical_circuit import run_circuit
from ._experiments.memory import run_memory
from ._experiments.result import Result
from ._old_paths import register_old_paths as _register_old_paths
from ._qpu.evidence import Evidence
from ._qpu.steps import PauliFault, Step
from ._qpu.tableau_qpu import TableauQpu

__all__ = ["Evidence", "PauliFault", "Result", "Step", "TableauQpu", "run_circuit", "run_memory"]

_register_old_paths()
