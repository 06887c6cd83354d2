"""A memory with adaptive rounds, as a pytket circuit that calls a module from `decoder-rt wasm`.

A circuit has no loops, so each cycle is written out with the most rounds that it can take. A round
runs only if the decoder's last reply asked for it. The decoder tracks the Pauli frame.
"""

from collections.abc import Sequence

import stim
from pytket.circuit import Bit, BitRegister, Circuit, OpType
from pytket.wasm import WasmFileHandler

from decoder_rt import Basis, Checks, Extraction, Stage

WORD_BITS = 31
TRACKED = 1
BASES = {"X": 1, "Z": 2}
BLOCK = 0
GATES = {"R": OpType.Reset, "H": OpType.H, "CX": OpType.CX, "CZ": OpType.CZ}


def memory_circuit(
    extraction: Extraction, module: WasmFileHandler, *, basis: Basis, cycles: int, max_rounds: int
) -> Circuit:
    """Prepares a block, runs cycles of joint rounds, and reads the block out.

    A good shot ends with 0 in the registers `logical` and `status`. `decoder-rt wasm` prints `max_rounds`.
    """
    memory = _Memory(extraction, module)
    memory.prepare(basis)
    for _ in range(cycles):
        memory.cycle(max_rounds)
    memory.read_out(basis)
    return memory.circuit


class _Memory:
    def __init__(self, extraction: Extraction, module: WasmFileHandler) -> None:
        self.extraction, self.module = extraction, module
        self.circuit = Circuit(max(stage.circuit.num_qubits for stage in extraction.stages))
        self.data_qubits = range(extraction.code.n)
        round_bits = max(extraction.syndrome_bits, extraction.flag_bits)
        self.syndrome = self.add_vector("syndrome", round_bits)
        self.flags = self.add_vector("flags", round_bits)
        self.data = self.add_vector("data", extraction.code.n)
        # Every argument of a call must be a register, and no register may be passed twice.
        self.constants = [self.circuit.add_c_register(f"constant{place}", 8) for place in range(4)]
        self.status = self.circuit.add_c_register("status", 8)
        self.logical = self.circuit.add_c_register("logical", extraction.code.k)
        self.reply = self.circuit.add_c_register("reply", 2)
        self.wanted = self.circuit.add_c_register("wanted", 2)  # A call cannot write its own condition.

    def add_vector(self, name: str, bits: int) -> list[BitRegister]:
        """One register for each word."""
        sizes = [min(WORD_BITS, bits - start) for start in range(0, bits, WORD_BITS)]
        return [self.circuit.add_c_register(f"{name}{word}", size) for word, size in enumerate(sizes)]

    def call(
        self, name: str, arguments: Sequence[int | BitRegister], result: BitRegister, when: Bit | None = None
    ) -> None:
        registers = []
        for argument, constant in zip(arguments, self.constants, strict=False):
            if isinstance(argument, int):
                self.circuit.add_c_setreg(argument, constant)
            registers.append(constant if isinstance(argument, int) else argument)
        condition = {} if when is None else {"condition": when}
        # The emulator may reorder operations that share no register, but none crosses a barrier.
        self.barrier()
        self.circuit.add_wasm_to_reg(name, self.module, registers, [result], **condition)
        self.barrier()

    def barrier(self) -> None:
        self.circuit.add_barrier([*self.circuit.qubits, *self.circuit.bits])

    def prepare(self, basis: Basis) -> None:
        self.call("decoder_start_shot", [TRACKED], self.status)
        for qubit in self.data_qubits:
            self.circuit.Reset(qubit)
            if basis == "X":
                self.circuit.H(qubit)
        self.call("decoder_prepare", [BLOCK, BASES[basis]], self.status)

    def cycle(self, max_rounds: int) -> None:
        self.circuit.add_c_setreg(int(Checks.BOTH), self.wanted)
        again = self.wanted[0]  # In joint rounds, the two bits are equal.
        for _ in range(max_rounds):
            for stage in self.extraction.stages:
                self.measure(stage, again)
            for word in range(1, len(self.syndrome)):
                arguments = [BLOCK, word, self.syndrome[word], self.flags[word]]
                self.call("decoder_load", arguments, self.status, again)
            self.call("decoder_round", [BLOCK, self.syndrome[0], self.flags[0]], self.reply, again)
            self.circuit.add_c_copyreg(self.reply, self.wanted)

    def measure(self, stage: Stage, when: Bit) -> None:
        results = iter(self.result_bits(stage))
        for instruction in stage.circuit.flattened():
            for qubits in _operands(instruction):
                if instruction.name == "M":
                    self.circuit.Measure(self.circuit.qubits[qubits[0]], next(results), condition=when)
                elif instruction.name == "XCX":
                    self.circuit.H(qubits[0], condition=when)
                    self.circuit.CX(*qubits, condition=when)
                    self.circuit.H(qubits[0], condition=when)
                elif instruction.name in GATES:
                    self.circuit.add_gate(GATES[instruction.name], qubits, condition=when)
                else:
                    raise ValueError(f"This example cannot translate the gate {instruction.name}.")

    def result_bits(self, stage: Stage) -> list[Bit]:
        """Where each of the stage's measurements goes."""
        bits = {}
        for vector, parities in ((self.syndrome, stage.syndrome), (self.flags, stage.flags)):
            for position, parity in parities.items():
                if len(parity.measurements) != 1 or parity.inverted:
                    raise ValueError("This example needs each syndrome bit and flag to be one plain result.")
                bits[parity.measurements[0]] = vector[position // WORD_BITS][position % WORD_BITS]
        return [bits[measurement] for measurement in range(stage.circuit.num_measurements)]

    def read_out(self, basis: Basis) -> None:
        for qubit in self.data_qubits:
            if basis == "X":
                self.circuit.H(qubit)
            self.circuit.Measure(self.circuit.qubits[qubit], self.data[qubit // WORD_BITS][qubit % WORD_BITS])
        for word in range(1, len(self.data)):
            self.call("decoder_load", [BLOCK, word, self.data[word], 0], self.status)
        self.call("decoder_readout", [BLOCK, BASES[basis], self.data[0]], self.logical)
        self.call("decoder_status", [], self.status)


def _operands(instruction: stim.CircuitInstruction) -> list[list[int]]:
    """The qubits of each gate of an instruction. A TICK has none."""
    return [[target.value for target in group] for group in instruction.target_groups()]
