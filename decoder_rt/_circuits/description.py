"""A code and its circuits as plain values. Images, recordings and the reply to hello all carry this map."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import stim

from .._base.errors import InputError
from .._base.gf2 import Matrix
from .._codes.code import Code
from .extraction import Extraction
from .one_flag import checked_gate_order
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
                _circuit_in(stage["circuit"]),
                _parities(stage["syndrome"]),
                _parities(stage["flags"]),
                stage["noisy_circuit"] and _circuit_in(stage["noisy_circuit"]),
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
        order = None if order is None else checked_gate_order(code, order)
        extraction = Extraction(code, stages, description["x_flags"], order)
        _check_references(extraction)
        return extraction
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"The description of the code and its circuits is not valid: {error!r}") from error


def _circuit_in(text: str) -> stim.Circuit:
    """If a text ends inside a tag, Stim reads on until the memory is full."""
    return stim.Circuit(text + "\n")


def _check_references(extraction: Extraction) -> None:
    """Each number must name a bit, qubit or measurement that exists. The fingerprint covers only some."""
    code, stages = extraction.code, extraction.stages
    if [stage.checks for stage in stages] not in ([Checks.BOTH], [Checks.X, Checks.Z]):
        raise ValueError("the stages are not a whole round")
    for stage in stages:
        circuit = stage.noisy_circuit or stage.circuit
        parities = [*stage.syndrome.values(), *stage.flags.values(), *(when for _, when in stage.byproducts)]
        measurements = [index for parity in parities for index in parity.measurements]
        measurements += [ancilla.measurement for ancilla in stage.unreset]
        _require_in("syndrome bit", stage.syndrome, range(len(code.checks)))
        _require_in("flag bit", stage.flags, range(extraction.flag_bits))
        _require_in("number of random flags", [stage.random_flags], range(len(stage.flags) + 1))
        _require_in("measurement", measurements, range(circuit.num_measurements))
        _require_in("inversion", (parity.inverted for parity in parities), range(2))
        _require_in(
            "ancilla", (ancilla.qubit for ancilla in stage.unreset), range(code.n, circuit.num_qubits)
        )
        if any(ancilla.basis not in ("X", "Y", "Z") for ancilla in stage.unreset):
            raise ValueError("the basis of an ancilla is not X, Y or Z")
        for pauli, _ in stage.byproducts:
            if not re.fullmatch(r"[XYZ][0-9]+(\*[XYZ][0-9]+)*", pauli):
                raise ValueError("a byproduct is not a product of Pauli operators")
            _require_in("data qubit", map(int, re.findall("[0-9]+", pauli)), range(code.n))


def _require_in(what: str, numbers: Iterable[object], allowed: range) -> None:
    for number in numbers:
        if not isinstance(number, int) or number not in allowed:
            raise ValueError(f"the {what} {number!r} is out of range")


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
