"""The decoder image, and the settings under which an engine decodes with it."""
