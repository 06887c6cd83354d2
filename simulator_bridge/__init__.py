"""A Stim emulator that plays the hardware for decoder-rt."""

from ._steps import PauliFault, Step
from ._tableau_qpu import TableauQpu

__all__ = ["PauliFault", "Step", "TableauQpu"]
