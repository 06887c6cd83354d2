"""A code and its circuits as plain values. Images, recordings and the reply to hello all carry this map."""

from collections.abc import Mapping
from typing import Any

import stim

from .._base.errors import InputError
from .._base.gf2 import Matrix
from .._codes.code import Code
from .extraction import Extraction
from .stage import Byproduct, Checks, Herald, Parity, Stage, UnresetAncilla


def describe(extraction: Extraction) -> dict[str, Any]:
    code = extraction.code
    return {
        "name": code.name,
        "fingerprint": extraction.fingerprint,
        "checks": _pauli_strings(code.checks),
        "logicals": _pauli_strings(code.logicals),
        "gate_order": extraction.gate_order,
        "x_flags": extraction.x_flags,
        "stages": [
            {
                "checks": int(stage.checks),
                "circuit": str(stage.circuit),
                "noisy_circuit": stage.noisy_circuit and str(stage.noisy_circuit),
                "syndrome": _parity_rows(stage.syndrome),
                "flags": _parity_rows(stage.flags),
            }
            | _optional_keys(stage)
            for stage in extraction.stages
        ],
    }


def extraction_from(description: Mapping[str, Any]) -> Extraction:
    try:
        code = Code.from_paulis(
            description["checks"], logicals=description["logicals"], name=description["name"]
        )
        stages = tuple(
            Stage(
                Checks(stage["checks"]),
                stim.Circuit(stage["circuit"]),
                _parities(stage["syndrome"]),
                _parities(stage["flags"]),
                stage["noisy_circuit"] and stim.Circuit(stage["noisy_circuit"]),
                tuple(
                    Byproduct(pauli, Parity(tuple(measurements), inverted))
                    for pauli, measurements, inverted in stage.get("byproducts", ())
                ),
                tuple(UnresetAncilla(*row) for row in stage.get("unreset", ())),
                stage.get("random_flags", 0),
                tuple(Herald(qubit, after, tuple(rates)) for qubit, after, rates in stage.get("heralds", ())),
            )
            for stage in description["stages"]
        )
        order = description["gate_order"]
        return Extraction(code, stages, description["x_flags"], order and tuple(map(tuple, order)))
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"The description of the code and its circuits is not valid: {error!r}") from error


def _optional_keys(stage: Stage) -> dict[str, Any]:
    """Each is left out of a stage that has none."""
    values = {
        "byproducts": [(pauli, when.measurements, when.inverted) for pauli, when in stage.byproducts],
        "unreset": stage.unreset,
        "random_flags": stage.random_flags,
        "heralds": stage.heralds,
    }
    return {key: value for key, value in values.items() if value}


def _pauli_strings(rows: Matrix) -> list[str]:
    n = rows.shape[1] // 2
    return ["".join("_XZY"[kind] for kind in row[:n] + 2 * row[n:]) for row in rows]


def _parity_rows(bits: Mapping[int, Parity]) -> list[tuple[int, tuple[int, ...], bool]]:
    return [(bit, parity.measurements, parity.inverted) for bit, parity in sorted(bits.items())]


def _parities(rows: list[tuple[int, list[int], bool]]) -> dict[int, Parity]:
    return {bit: Parity(tuple(measurements), inverted) for bit, measurements, inverted in rows}
