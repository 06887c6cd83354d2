"""Other decoders on the very same shots, for docs/performance.md."""
