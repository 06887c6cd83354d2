"""What --soft and --ignore-evidence make of a whole experiment: its readouts' flip rates, and its heralds."""

from collections.abc import Callable

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import InputError, Noise

from .._qpu.evidence import Evidence, soft_results

_HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "TICK")
# The noise with which Stim's generated circuits flip each kind of result.
_FLIP_BEFORE = {
    "M": "X_ERROR",
    "MR": "X_ERROR",
    "MX": "Z_ERROR",
    "MRX": "Z_ERROR",
    "MY": "X_ERROR",
    "MRY": "X_ERROR",
}


class SoftReadouts:
    """Gaussian readouts in place of a circuit's flipped results.

    Attributes:
        sharp_circuit: The circuit without those flips, for Stim to sample.
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        noisy = _with_flips_in_readouts(circuit, is_whole=True)
        self.sharp_circuit = _with_flip_rates(noisy, lambda _: 0.0)
        rates = _flip_rates(noisy)
        if not rates.any():
            raise InputError("Soft results need measurements with a flip rate, such as M(0.01).")
        if rates.max() >= 0.5:
            raise InputError(f"Soft results need flip rates below 0.5, not {rates.max():g}.")
        self._columns = {float(rate): np.flatnonzero(rates == rate) for rate in np.unique(rates)}

    def blur(self, measurements: NDArray[np.bool_], rng: np.random.Generator) -> NDArray[np.float64]:
        """Flips some results of the shots in place, and returns each one's probability of being wrong."""
        doubts = np.zeros(measurements.shape)
        for rate, columns in self._columns.items():
            wrong, doubts[:, columns] = soft_results((len(measurements), len(columns)), rate, rng)
            measurements[:, columns] ^= wrong
        return doubts


def circuit_for_decoder(circuit: stim.Circuit, evidence: Evidence) -> stim.Circuit:
    """It has only the flips that no doubt points to, and no detector of a herald that is to be ignored."""
    if evidence.ignored:
        return _without_herald_detectors(circuit, bytearray())
    if not evidence.soft:
        return circuit
    noisy = _with_flips_in_readouts(circuit, is_whole=True)
    return _with_flip_rates(noisy, lambda rate: evidence.decoder_noise(Noise.uniform(rate)).measure)


def _flip_rate(item: stim.CircuitInstruction) -> float:
    is_readout = item.num_measurements and item.name not in _HERALDED
    return float(sum(item.gate_args_copy())) if is_readout else 0.0


def _flip_rates(circuit: stim.Circuit) -> NDArray[np.float64]:
    parts = [
        np.tile(_flip_rates(item.body_copy()), item.repeat_count)
        if isinstance(item, stim.CircuitRepeatBlock)
        else np.full(item.num_measurements, _flip_rate(item))
        for item in circuit
        if item.num_measurements
    ]
    return np.concatenate([np.zeros(0), *parts])


def _with_flip_rates(circuit: stim.Circuit, new_rate: Callable[[float], float]) -> stim.Circuit:
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            result.append(
                stim.CircuitRepeatBlock(item.repeat_count, _with_flip_rates(item.body_copy(), new_rate))
            )
        elif rate := _flip_rate(item):
            result.append(item.name, item.targets_copy(), new_rate(rate))
        elif item.name not in _ANNOTATIONS and any(
            t.is_measurement_record_target for t in item.targets_copy()
        ):
            raise InputError(
                "Soft results cannot drive feedback in the emulator. "
                "Stim's Circuit.with_inlined_feedback takes it out."
            )
        else:
            result.append(item)
    return result


def _with_flips_in_readouts(circuit: stim.Circuit, *, is_whole: bool) -> stim.Circuit:
    """Writes X_ERROR(p) and then MR as MR(p). Before an M, that is the same only at the circuit's end."""
    items = list(circuit)
    end = len(items)
    while end and items[end - 1].name in _ANNOTATIONS:
        end -= 1
    result: list[stim.CircuitInstruction | stim.CircuitRepeatBlock] = []
    for index, item in enumerate(items):
        if isinstance(item, stim.CircuitRepeatBlock):
            body = _with_flips_in_readouts(item.body_copy(), is_whole=False)
            result.append(stim.CircuitRepeatBlock(item.repeat_count, body))
        elif (
            index
            and _is_flip_of(items[index - 1], item)
            and (item.name.startswith("MR") or (is_whole and index == end - 1))
        ):
            flip, targets = result.pop(), item.targets_copy()
            result.append(
                stim.CircuitInstruction(
                    flip.name, flip.targets_copy()[: -len(targets)], flip.gate_args_copy()
                )
            )
            result.append(stim.CircuitInstruction(item.name, targets, flip.gate_args_copy()))
        else:
            result.append(item)
    rewritten = stim.Circuit()
    for item in result:
        rewritten.append(item)
    return rewritten


def _is_flip_of(
    before: stim.CircuitInstruction | stim.CircuitRepeatBlock, item: stim.CircuitInstruction
) -> bool:
    """Stim joins like instructions, so the flip may have other qubits first."""
    if _FLIP_BEFORE.get(item.name) != before.name or _flip_rate(item):
        return False
    qubits = [target.value for target in item.targets_copy()]
    flipped = [target.value for target in before.targets_copy()]
    return 0 < len(qubits) == len(set(qubits)) and flipped[-len(qubits) :] == qubits


def _without_herald_detectors(circuit: stim.Circuit, is_herald: bytearray) -> stim.Circuit:
    """`is_herald` has an entry for each result so far. A loop's first pass decides for all of them."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            start = len(is_herald)
            body = _without_herald_detectors(item.body_copy(), is_herald)
            is_herald += is_herald[start:] * (item.repeat_count - 1)
            result.append(stim.CircuitRepeatBlock(item.repeat_count, body))
            continue
        targets = item.targets_copy() if item.name == "DETECTOR" else []
        if not targets or not all(is_herald[target.value] for target in targets):
            result.append(item)
        is_herald += bytes([item.name in _HERALDED]) * item.num_measurements
    return result
