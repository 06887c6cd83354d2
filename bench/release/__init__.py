"""Today's decoder beside release 1.0, on the very same shots."""
