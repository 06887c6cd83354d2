"""A Stim emulator that plays the hardware for decoder-rt."""
