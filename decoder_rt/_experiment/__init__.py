"""A whole physical experiment, from its Stim circuit or error model to a fault graph and its decoder."""
