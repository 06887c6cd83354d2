"""Reads OpenQASM 2 and 3. The parser, the package openqasm3, is an optional extra."""

import re

import stim

from ..._base.errors import InputError

_FIRST_STATEMENT = re.compile(r"^\s*(OPENQASM\b|include\s*\"|qreg\s|qubit\s*\[)", re.MULTILINE)


def is_qasm(text: str, name: str) -> bool:
    return name.lower().endswith((".qasm", ".qasm2", ".qasm3")) or any(
        _FIRST_STATEMENT.match(line) for line in text.split("\n")
    )


def read_qasm(text: str, name: str) -> stim.Circuit:
    """The qubits are numbered in the order of their declarations, and each barrier is a TICK."""
    try:
        from .program import translate
    except ImportError as error:
        raise InputError(
            f"{name} is OpenQASM, which needs a parser. Install it with: pip install 'decoder-rt[qasm]'"
        ) from error
    return translate(text, name)
