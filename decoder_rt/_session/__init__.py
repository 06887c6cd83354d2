"""Talking to an engine, in this process or in a service: sessions, blocks, batches and replies."""
