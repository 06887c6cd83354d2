"""An experiment's circuit distance: the fewest faults that flip an observable and light no detector.

Such a set of faults is called a logical error here, and its size is its weight.
"""
