"""Sweeps: a grid of points is sampled in chunks into a CSV file, from which curves are read and drawn."""
