"""Compiling the engine and a decoder image into one WebAssembly module."""
