"""Turns a circuit into the program that makes detectors of its raw measurements.

csrc/core/stream/converter.h describes the program. What a detector should be without noise can change from
pass to pass of a loop, as when each pass flips a qubit. So we run a loop's passes until the whole state is
one that we have seen before. From there on the passes repeat, and stay folded.
"""

import re
from typing import Any, NamedTuple

import stim

from .._base.errors import InputError
from .._engine import ffi, lib
from .noiseless_run import NoiselessRun

MAX_QUBITS = 1 << 14  # The noiseless run needs memory in their square.
MAX_MEASUREMENTS = 1 << 62
MAX_STEPS = 1 << 21
MAX_PASSES_RUN = 1 << 12  # Over all loops. A memory experiment needs two or three.


class _Step(NamedTuple):
    """The fields of drt_program_step, with the terms themselves."""

    kind: int
    times: int = 0
    lookbacks: tuple[int, ...] = ()
    sweep_bits: tuple[int, ...] = ()
    observable: int = 0
    inverted: bool = False
    body_steps: int = 0
    level: int = 0
    pass_measurements: int = 0
    pass_detectors: int = 0


class MeasurementProgram:
    """The program in C, as `native`. Raises InputError for a circuit that is past a limit."""

    def __init__(self, circuit: stim.Circuit, name: str) -> None:
        noiseless = circuit.without_noise().without_tags()
        lookback = max(map(int, re.findall(r"rec\[-(\d+)\]", str(noiseless))), default=0)
        if not circuit.num_measurements:
            raise InputError(f"{name} measures nothing.")
        sizes = [
            ("qubits", circuit.num_qubits, MAX_QUBITS),
            ("sweep bits", circuit.num_sweep_bits, lib.DRT_MAX_SWEEP_BITS),
            ("measurements", circuit.num_measurements, MAX_MEASUREMENTS),
            ("measurements in one look back", lookback, lib.DRT_MAX_LOOKBACK),
        ]
        for what, size, limit in sizes:
            if size > limit:
                raise InputError(
                    f"{name} has {size:,} {what}, and the limit for raw measurements is {limit:,}."
                )
        writer = _Writer(name, NoiselessRun(circuit.num_qubits, circuit.num_sweep_bits), lookback)
        writer.write(noiseless)
        writer.finish()
        self.fields = _arrays_of(writer.steps) | {
            "lookback": lookback,
            "sweep_bits": circuit.num_sweep_bits,
            "measurements": circuit.num_measurements,
        }
        self.native = ffi.new("drt_measurement_program *", self.fields)


def _arrays_of(steps: list[_Step]) -> dict[str, Any]:
    native = ffi.new("drt_program_step[]", len(steps))
    terms: list[int] = []
    for index, step in enumerate(steps):
        fields = step._asdict() | {"lookbacks": len(step.lookbacks), "sweep_bits": len(step.sweep_bits)}
        native[index] = {"count": fields.pop("times"), "first_term": len(terms), **fields}
        terms += [*step.lookbacks, *step.sweep_bits]
    return {"steps": native, "step_count": len(steps), "terms": ffi.new("uint32_t[]", terms)}


def _expecting(step: _Step, expected: int) -> _Step:
    """`expected` is in the form of NoiselessRun.results."""
    sweep_bits = tuple(bit for bit in range(expected.bit_length() - 1) if expected >> (bit + 1) & 1)
    return step._replace(inverted=bool(expected & 1), sweep_bits=sweep_bits)


class _Progress(NamedTuple):
    """How far the writer had come at the start of a pass."""

    passes: int
    steps: int
    expected: dict[int, int]


class _Writer:
    def __init__(self, name: str, run: NoiselessRun, lookback: int) -> None:
        self.steps: list[_Step] = []
        self._name, self._run, self._lookback = name, run, lookback
        self._passes_run = 0
        self._expected: dict[int, int] = {}  # Of each observable so far, in the form of NoiselessRun.results.

    def write(self, circuit: stim.Circuit) -> None:
        start = 0
        for index, item in enumerate(circuit):
            if isinstance(item, stim.CircuitRepeatBlock):
                self._write_stretch(circuit[start:index])
                self._write_loop(item.body_copy(), item.repeat_count)
                start = index + 1
        self._write_stretch(circuit[start:])

    def finish(self) -> None:
        """Only a whole observable has an expected value. Its parts may be random."""
        for observable, expected in self._expected.items():
            self.steps.append(_expecting(_Step(lib.DRT_DO_OBSERVABLE, observable=observable), expected))

    def _write_stretch(self, stretch: stim.Circuit) -> None:
        measured = len(self._run.results)
        self._run.do(stretch)
        for instruction in stretch:
            if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
                self.steps.append(self._parity_step(instruction, measured))
            elif count := instruction.num_measurements:
                self.steps.append(_Step(lib.DRT_DO_MEASURE, count))
                measured += count
        self._require_room(0)

    def _parity_step(self, instruction: stim.CircuitInstruction, measured: int) -> _Step:
        """An observable may also name Pauli operators, which no measurement shows."""
        targets = instruction.targets_copy()
        lookbacks = tuple(-target.value for target in targets if target.is_measurement_record_target)
        expected = 0
        for lookback in lookbacks:
            if lookback > measured:
                raise InputError(f"{self._name} looks back to before its first measurement.")
            expected ^= self._run.results[measured - lookback]
        if instruction.name == "DETECTOR":
            return _expecting(_Step(lib.DRT_DO_DETECTOR, lookbacks=lookbacks), expected)
        observable = int(instruction.gate_args_copy()[0])
        self._expected[observable] = self._expected.get(observable, 0) ^ expected
        return _Step(lib.DRT_DO_OBSERVABLE, lookbacks=lookbacks, observable=observable)

    def _write_loop(self, body: stim.Circuit, passes: int) -> None:
        seen: dict[bytes, _Progress] = {}
        done = 0
        while done < passes:
            now = _Progress(done, len(self.steps), dict(self._expected))
            earlier = seen.setdefault(self._run.state(self._lookback), now)
            if period := done - earlier.passes:
                periods = (passes - earlier.passes) // period
                self._repeat(
                    earlier.steps, periods, period * body.num_measurements, period * body.num_detectors
                )
                if periods % 2 == 0:  # What they add to the observables cancels in pairs.
                    self._expected = earlier.expected
                done = earlier.passes + periods * period
                break
            self._write_pass(body)
            done += 1
        for _ in range(passes - done):
            self._write_pass(body)

    def _write_pass(self, body: stim.Circuit) -> None:
        self._passes_run += 1
        if self._passes_run > MAX_PASSES_RUN:
            raise InputError(
                f"Without noise, the loops of {self._name} do not repeat themselves within "
                f"{MAX_PASSES_RUN:,} passes, which is the limit for raw measurements."
            )
        self.write(body)

    def _repeat(self, first_step: int, times: int, measurements: int, detectors: int) -> None:
        """Makes the steps from `first_step` on come so many times in all."""
        body = self.steps[first_step:]
        if not measurements:
            # Folded, such a loop could keep one request busy without end. Observables cancel in pairs.
            times = times if detectors else times % 2
            self._require_room((times - 1) * len(body))
            self.steps[first_step:] = body * times
        elif times > 1:
            levels = [step.level + 1 for step in body if step.kind == lib.DRT_DO_REPEAT]
            if (level := max(levels, default=0)) >= lib.DRT_MAX_REPEAT_LEVELS:
                raise InputError(f"{self._name} nests its loops more than {lib.DRT_MAX_REPEAT_LEVELS} deep.")
            self.steps.append(
                _Step(
                    lib.DRT_DO_REPEAT,
                    times,
                    body_steps=len(body),
                    level=level,
                    pass_measurements=measurements,
                    pass_detectors=detectors,
                )
            )

    def _require_room(self, more_steps: int) -> None:
        if len(self.steps) + more_steps > MAX_STEPS:
            raise InputError(
                f"{self._name} has more than {MAX_STEPS:,} measurements and detectors, even with its loops "
                "folded. That is the limit for raw measurements."
            )
