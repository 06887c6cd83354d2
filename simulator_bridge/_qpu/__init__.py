"""The emulated hardware: a tableau QPU for one shot at a time, and a batch QPU for many."""
