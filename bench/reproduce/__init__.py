"""The sweeps, tables and plots of docs/results.md."""
