"""Code blocks in a real stabilizer state, with random outcomes, physical recoveries and logical gates."""

import random
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Literal

import numpy as np
import stim
from numpy.typing import NDArray

from decoder_rt import Basis, Checks, Extraction, InputError, Noise, Parity

from .steps import PauliFault, Step

Gate = Literal["X", "Y", "Z", "H", "S", "S_DAG"]

# Stim copies its whole measurement record for each look at it, so the record is dropped at this length.
_LONGEST_RECORD = 1024


class TableauQpu:
    """The hardware's stand-in. Its methods match those of `decoder_rt.Block`, and give packed bits.

    Blocks are numbered from 0, and start with every physical qubit in state 0. Each stage of a round,
    preparation, gate and noisy readout is one `Step`. To put faults at given places, pass them to `reset`
    or `inject`. A fault in a step that the shot never reaches has no effect.

        qpu.reset(faults=[PauliFault(step=1, after=5, pauli="X3*Z7")])
        qpu.encode(0, "Z")
        stop = block.round(*qpu.round(0, block.checks))  # Steps 0 and 1: the X and Z halves.

    Args:
        extraction: The code, and the circuits of a round.
        noise: The rates of random faults; a round that has its own noise uses that. None turns off both.
        blocks: The number of code blocks.
        seed: Equal seeds and calls give equal results, on one version of Stim and one kind of CPU.

    Attributes:
        steps: The steps run since `reset`, in order.
    """

    def __init__(
        self, extraction: Extraction, noise: Noise | None = None, *, blocks: int = 1, seed: int | None = None
    ) -> None:
        if blocks < 1:
            raise InputError(f"A QPU needs at least one block, not {blocks}.")
        self.extraction, self.noise, self.blocks = extraction, noise, blocks
        self.steps: list[Step] = []
        self._code = extraction.code
        self._ancillas = max(0, *(stage.circuit.num_qubits - self._code.n for stage in extraction.stages))
        self._unreset = extraction.stages[0].unreset
        # Ancillas that are never reset hold a state between rounds, so blocks cannot share them.
        self._ancilla_sets = blocks if self._unreset else 1
        self._sizes = (extraction.syndrome_bits + 7) // 8, (extraction.flag_bits + 7) // 8
        self._made: dict[object, Step] = {}
        self._encoder = cache(self._make_encoder)
        self._faults: dict[int, list[PauliFault]] = {}
        self._seeds = random.Random(None if seed is None else int(seed))
        self.reset()

    def __repr__(self) -> str:
        return f"<TableauQpu {self._code.name}: blocks={self.blocks}, noise={self.noise!r}>"

    def reset(self, *, faults: Iterable[PauliFault] = (), seed: int | None = None) -> None:
        """Starts a new shot. Without a seed, it goes on with the random numbers of the last."""
        if seed is not None:
            self._seeds.seed(int(seed))
        self._new_simulator()
        for block in range(self._ancilla_sets):
            self._reset_ancillas(block)
        self.steps, self._faults = [], {}
        self.inject(faults)

    def inject(self, faults: Iterable[PauliFault]) -> None:
        """Adds faults to steps that are still to come. The next one has the index ``len(steps)``."""
        faults = list(faults)
        for fault in faults:
            if fault.step < len(self.steps):
                raise InputError(f"{fault} comes too late: the next step is {len(self.steps)}.")
        for fault in faults:
            self._faults.setdefault(fault.step, []).append(fault)

    def round(self, block: int, checks: Checks, *, noisy: bool = True) -> tuple[bytes, bytes]:
        """Runs a round, or one half, and returns its syndrome and its flags."""
        syndrome = flags = 0
        for stage in self.extraction.stages_for(checks):
            key = (stage.checks, block, noisy)
            if key not in self._made:
                own = noisy and self.noise is not None and stage.noisy_circuit
                circuit = own or (self._with_noise(stage.circuit) if noisy else stage.circuit)
                name = "all checks" if stage.checks == Checks.BOTH else f"{stage.checks.name} checks"
                self._made[key] = Step(
                    name, (block,), circuit, [*self._data(block), *self._ancillas_of(block)]
                )
            results = self._run(self._made[key])
            syndrome |= _message_bits(stage.syndrome, results)
            flags |= _message_bits(stage.flags, results)
        return syndrome.to_bytes(self._sizes[0], "little"), flags.to_bytes(self._sizes[1], "little")

    def prepare(self, block: int, basis: Basis) -> None:
        """Resets every data qubit in this basis, and perfectly any ancillas that no round resets."""
        self._reset_ancillas(block)
        self._transversal(f"prepare {basis}", (block,), lambda: self._on_all(f"R{_checked(basis)}"))

    def gate(self, block: int, gate: Gate, *, logical_qubits: int | None = None) -> None:
        """Applies a gate to every logical qubit, or a Pauli gate to those in the mask `logical_qubits`."""
        name = gate if logical_qubits is None else f"{gate} on mask {logical_qubits}"
        self._transversal(name, (block,), lambda: self._gate_text(gate, logical_qubits))

    def cnot(self, control: int, target: int) -> None:
        """Applies a transversal CNOT between two blocks of a CSS code."""
        if control == target or not self._code.is_css:
            raise InputError("A transversal CNOT needs two different blocks of a CSS code.")
        n = self._code.n
        self._transversal("CNOT", (control, target), lambda: "\n".join(f"CX {q} {n + q}" for q in range(n)))

    def readout(self, block: int, basis: Basis, *, noisy: bool = True) -> bytes:
        """Measures every data qubit."""
        results = self._transversal(
            f"readout {basis}", (block,), lambda: self._on_all(f"M{_checked(basis)}"), noisy
        )
        return np.packbits(results, bitorder="little").tobytes()

    def encode(self, block: int, basis: Basis) -> None:
        """Puts every logical qubit in state 0 (Z) or plus (X). This is perfect, and is no step."""
        self._simulator.do_circuit(self._encoder(block, _checked(basis)))

    def apply(self, block: int, x: bytes, z: bytes) -> None:
        """Applies the Pauli operator with these packed masks, such as a recovery. Perfect, and no step."""
        data, masks = self._data(block), [int.from_bytes(mask, "little") for mask in (x, z)]
        if max(masks) >> len(data):
            raise InputError(f"A mask has a bit set past the block's {len(data)} qubits.")
        for mask, flip in zip(masks, (self._simulator.x, self._simulator.z), strict=True):
            if mask:
                flip(*[qubit for bit, qubit in enumerate(data) if mask >> bit & 1])

    def measure_logical(self, block: int, basis: Basis) -> int:
        """Measures the bare logical operators; bit i is logical qubit i. Perfect, and no step."""
        padding = stim.PauliString(self._data(block).start)
        return sum(
            self._simulator.measure_observable(padding + _pauli(row)) << bit
            for bit, row in enumerate(self._logicals(_checked(basis)))
        )

    def _new_simulator(self) -> None:
        self._simulator = stim.TableauSimulator(seed=self._seeds.getrandbits(64))
        self._simulator.set_num_qubits(self._ancilla_sets * self._ancillas + self.blocks * self._code.n)
        self._recorded = 0

    def _run(self, step: Step) -> list[bool]:
        if self._recorded > _LONGEST_RECORD:
            state = self._simulator.current_inverse_tableau()
            self._new_simulator()
            self._simulator.set_inverse_tableau(state)
        results = step._run(self._simulator, self._faults.get(len(self.steps), ()))
        self._recorded += len(results)
        self.steps.append(step)
        return results

    def _transversal(
        self, name: str, blocks: tuple[int, ...], text: Callable[[], str], noisy: bool = True
    ) -> list[bool]:
        key = (name, blocks, noisy)
        if key not in self._made:
            circuit = stim.Circuit(text())
            qubits = [qubit for block in blocks for qubit in self._data(block)]
            self._made[key] = Step(name, blocks, self._with_noise(circuit) if noisy else circuit, qubits)
        return self._run(self._made[key])

    def _with_noise(self, circuit: stim.Circuit) -> stim.Circuit:
        return circuit if self.noise is None else self.noise.add_to(circuit)

    def _data(self, block: int) -> range:
        """The simulator has the ancillas first. All blocks share them, if each stage resets its own."""
        if not 0 <= block < self.blocks:
            raise InputError(f"The block must be from 0 to {self.blocks - 1}, not {block}.")
        start = self._ancilla_sets * self._ancillas + block * self._code.n
        return range(start, start + self._code.n)

    def _ancillas_of(self, block: int) -> range:
        start = block % self._ancilla_sets * self._ancillas
        return range(start, start + self._ancillas)

    def _reset_ancillas(self, block: int) -> None:
        for qubit, basis, _ in self._unreset:
            own = self._ancillas_of(block)[qubit - self._code.n]
            self._simulator.do(stim.CircuitInstruction(f"R{basis}", [own]))

    def _on_all(self, name: str) -> str:
        return f"{name} {' '.join(map(str, range(self._code.n)))}"

    def _logicals(self, basis: str) -> NDArray[np.uint8]:
        k = self._code.k
        return self._code.logicals[:k] if basis == "X" else self._code.logicals[k:]

    def _gate_text(self, gate: Gate, mask: int | None) -> str:
        code = self._code
        if gate in ("X", "Y", "Z"):
            if mask is not None and not 0 <= mask < 1 << code.k:
                raise InputError(f"The mask of logical qubits must be below 2**{code.k}, not {mask}.")
            chosen = [bit for bit in range(code.k) if mask is None or mask >> bit & 1]
            rows = np.vstack([self._logicals(basis)[chosen] for basis in gate.replace("Y", "XZ")])
            pauli = _pauli(rows.sum(axis=0) % 2)
            return "\n".join(f"{'IXYZ'[pauli[qubit]]} {qubit}" for qubit in pauli.pauli_indices())
        if gate not in ("H", "S", "S_DAG"):
            raise InputError(f"The gate must be one of X, Y, Z, H, S, S_DAG, not {gate!r}.")
        if mask is not None:
            raise InputError(f"A transversal {gate} acts on every logical qubit, so it takes no mask.")
        if code.s_dagger_qubits is None:
            raise InputError(f"{code.name} has no transversal {gate}.")
        opposite = {"H": "H", "S": "S_DAG", "S_DAG": "S"}[gate]
        return "\n".join(f"{opposite if q in code.s_dagger_qubits else gate} {q}" for q in range(code.n))

    def _make_encoder(self, block: int, basis: Basis) -> stim.Circuit:
        stabilizers = [_pauli(row) for row in (*self._code.checks, *self._logicals(basis))]
        encoder = stim.Tableau.from_stabilizers(stabilizers, allow_redundant=True).to_circuit("graph_state")
        return Step("encode", (block,), encoder, self._data(block))._placed


def _checked(basis: Basis) -> Basis:
    if basis not in ("X", "Z"):
        raise InputError(f"The basis must be one of X, Z, not {basis!r}.")
    return basis


def _pauli(row: NDArray[np.generic]) -> stim.PauliString:
    xs, zs = np.split(row.astype(bool), 2)
    return stim.PauliString.from_numpy(xs=xs, zs=zs)


def _message_bits(parities: Mapping[int, Parity], results: list[bool]) -> int:
    bits = 0
    for position, parity in parities.items():
        bit = parity.inverted
        for measurement in parity.measurements:
            bit ^= results[measurement]
        bits |= bit << position
    return bits
