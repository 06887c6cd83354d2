"""The circuits that measure a code's checks, their noise, and what each fault in them does."""
