"""A code together with the circuits that measure its checks."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import stim

from .._base.errors import InputError
from .._base.wire import is_whole
from .._codes.code import Code
from .._codes.matrix_input import MAX_BITS as MAX_BITS
from .._codes.matrix_input import require_size
from .export import qasm_text, stim_text
from .fault_effects import Fault, effect_circuit, list_faults
from .fault_locations import FaultSite, fault_sites
from .gate_order_file import read_gate_order
from .herald_sites import Site, SiteEffects, site_effects, sites_of
from .memory_experiment import memory_circuit
from .noise import Noise
from .one_flag import GateOrder, checked_gate_order, one_flag_stages
from .stage import Checks, Stage
from .tracking import Tracking, tracking_of
from .user_round import import_round

_MOST_ROUNDS = 10**12  # So that Stim can count the measurements in 64 bits.


@dataclass(frozen=True, eq=False)
class Extraction:
    """The circuits of one round. Make one with `one_flag` or `from_stim`.

    Attributes:
        code: The code whose checks are measured.
        stages: The X half and then the Z half, or one stage for the whole round.
        x_flags: In a CSS code, flag bits below this position warn of X errors, and the rest of Z errors.
        gate_order: For the one-flag circuits, the data qubits of each check in the order of their gates.
    """

    code: Code
    stages: tuple[Stage, ...]
    x_flags: int
    gate_order: GateOrder | None = None

    def __post_init__(self) -> None:
        require_size(self.code.name, "flags", self.flag_bits)

    def __repr__(self) -> str:
        return (
            f"<Extraction {self.code.name} [[{self.code.n},{self.code.k}]]: {self.syndrome_bits} syndrome "
            f"bits, {self.flag_bits} flags{', its own noise' if self.has_own_noise else ''}>"
        )

    @classmethod
    def one_flag(
        cls,
        code: Code,
        *,
        gate_order: Sequence[Sequence[int]] | str | os.PathLike[str] | None = None,
        interleaved: bool = False,
    ) -> Extraction:
        """The paper's circuits, with one syndrome qubit and one flag qubit for each check.

        Flag bit i belongs to check i.

        Args:
            code: Any stabilizer code.
            gate_order: The data qubits of each check, in the order of their gates, or a gate-order
                file. Ascending by default.
            interleaved: Run the checks of each half side by side, each on its own two ancillas, as the
                paper does under idle noise. By default they run one after another.
        """
        if isinstance(gate_order, str | os.PathLike):
            gate_order = read_gate_order(gate_order, code)
        order = checked_gate_order(code, gate_order)
        stages = one_flag_stages(code, order, interleaved=interleaved)
        return cls(code, stages, len(stages[0].flags), order)

    @classmethod
    def from_stim(
        cls, circuit_or_path: stim.Circuit | str | os.PathLike[str], code: Code | None = None
    ) -> Extraction:
        """A round of your own, with any schedule, any number of flags and optionally its own noise.

        The syndrome bits and flags are worked out from the gates; detectors and observables are ignored.
        Of a whole memory experiment, one round is cut out. Whatever is cut or renumbered is logged as a
        warning on the ``decoder_rt`` logger. `to_stim` shows the result.

        With a code, qubits 0 to n-1 are tried as the data first. An ancilla that is reset at the end of the
        round, as by ``MR``, is reset at its start instead. The flags are a sparse basis, in order of
        measurement. In a CSS code those that warn of X errors come first, and one that warns of both types is
        used for one, with a warning.

        The round of an experiment is the body of its loop, or the second of equal rounds, or the most usual
        of the first five unlike ones. A loop that repeats only some checks is part of a round. If there is
        one round and every qubit is reset and measured alike, the data are those that the checks act on and
        no gate joins to each other. A circuit with no preparation, readout, loop or exact repeat is one
        round, even if it measures a check twice. The preparation and the readout may hold ``MPP``, ``MPAD``
        and sweep bits.

        OpenQASM may use the one- and two-qubit gates of qelib1.inc and stdgates.inc, U1q, Rz, ZZ and RZZ of
        hqslib1.inc, and its own definitions, at any angles that make them Clifford gates. Included files are
        not opened, and a defined gate on more than two qubits is written out. Also read are ``for`` over
        fixed ranges, constants, ``box``, physical qubits, ``inv @``, whole powers and one ``ctrl @``. Delays
        and classical assignments are passed over. ``if``, ``while``, ``switch``, subroutines and aliases are
        refused.

        Args:
            circuit_or_path: A Stim circuit, or the path of a file in Stim's format or in OpenQASM 2 or 3.
            code: The code on qubits 0 to n-1. By default, the checks are those that the round measures.

        Raises:
            InputError: The round does not measure every check, or does not preserve the encoded state.
        """
        if code is not None and not isinstance(code, Code):
            raise InputError(f"The code must be a Code, such as load_code gives, not {type(code).__name__}.")
        extraction = cls(*import_round(circuit_or_path, code))
        if extraction.has_own_noise:
            try:
                extraction.faults(Checks.BOTH, Noise())
            except ValueError as error:
                cause = str(error).splitlines()[0].rstrip(".")
                raise InputError(f"Stim cannot analyse the noise of this round: {cause}.") from error
        return extraction

    @property
    def syndrome_bits(self) -> int:
        """The length of a round's syndrome: one bit for each check."""
        return len(self.code.checks)

    @property
    def flag_bits(self) -> int:
        """The length of a round's vector of flags."""
        return sum(len(stage.flags) for stage in self.stages)

    @property
    def has_own_noise(self) -> bool:
        """Whether the circuits came with noise, which then takes the place of any `Noise` in a round."""
        return any(stage.noisy_circuit is not None for stage in self.stages)

    @cached_property
    def tracking(self) -> Tracking | None:
        """What a round hands on to the next, if it has byproducts or ancillas that are never reset.

        Its parts have the form of a `Fault`. `always` is what every faultless round leaves. `by_message_bit`
        has what it also leaves for each syndrome bit, and then each flag, that is 1. `by_ancilla` has what
        each of `Stage.unreset` does to a round that it starts in its state 1.
        """
        stage = self.stages[0]
        return tracking_of(self.code, stage) if stage.needs_tracking else None

    @cached_property
    def fingerprint(self) -> str:
        """16 hexadecimal digits that identify the checks, the logicals, the circuits and their own noise."""
        parts: list[object] = [self.code.checks.tolist(), self.code.logicals.tolist(), self.x_flags]
        for stage in self.stages:
            parts.append(str(stage.noisy_circuit or stage.circuit))
            for bits in (stage.syndrome, stage.flags):
                parts.append([(bit, bits[bit].measurements, bits[bit].inverted) for bit in sorted(bits)])
            if stage.heralds:
                parts.append(list(map(tuple, stage.heralds)))
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def stages_for(self, checks: Checks) -> tuple[Stage, ...]:
        """The stages to run, in order, when the decoder asks for `checks`."""
        stages = tuple(stage for stage in self.stages if checks in (Checks.BOTH, stage.checks))
        if not stages:
            raise InputError(f"The round of {self.code.name} has no separate {checks.name} half.")
        return stages

    def effect_circuit(self, checks: Checks, noise: Noise | None) -> stim.Circuit:
        """A circuit whose detectors show what the noise of one round does to an error-free block.

        The detectors are the four fields of a `Fault` in order: `syndrome`, `flags`, `left_syndrome` and
        `left_logical`. With `noise` None the circuit has a channel at every location where a fault can be.
        """
        return effect_circuit(self.code, self.stages_for(checks), self.flag_bits, noise)

    def faults(self, checks: Checks, noise: Noise | None = None) -> list[Fault]:
        """The single faults of one round, with those of equal effect merged.

        With `noise` None these are all the faults that the guarantee covers: any Pauli error after any
        operation or on any waiting qubit, and any wrong result. Their probabilities then mean nothing.
        """
        return list_faults(self.effect_circuit(checks, noise), self.syndrome_bits, self.flag_bits)

    def fault_sites(self, checks: Checks) -> list[FaultSite]:
        """The faults that the guarantee covers, unmerged and in order of time, each with its place."""
        one_flag = self.gate_order is not None
        return fault_sites(self.code, self.stages_for(checks), self.flag_bits, flags_follow_checks=one_flag)

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """The places that a herald can name, by site number.

        First comes each qubit of each single operation of each stage, in order. Then, for each stage, come
        the data qubits and its ancillas as they enter it, ascending.
        """
        return sites_of(self.stages, self.code.n)

    @cached_property
    def site_effects(self) -> tuple[SiteEffects, ...]:
        """What an error at each of the `sites` does, within its own stage."""
        return site_effects(self.code, self.stages, self.flag_bits, self.sites)

    def site_at(self, checks: Checks, after: int, qubit: int) -> int:
        """The site number to send if `qubit` is erased after so many operations of the stage of `checks`.

        A waiting qubit has the site of its last operation. For one of `Stage.heralds`, pass its own fields.
        """
        earlier = [number for at, number in self._sites_by_qubit.get((checks, qubit), ()) if at <= after]
        if not earlier:
            raise InputError(
                f"The round of {self.code.name} has no stage of {Checks(checks).name} checks with a qubit "
                f"{qubit} after {after} operations."
            )
        return earlier[-1]

    @cached_property
    def _sites_by_qubit(self) -> dict[tuple[Checks, int], list[tuple[int, int]]]:
        """For each stage and qubit, each site's `after` and number, in order of time."""
        found: dict[tuple[Checks, int], list[tuple[int, int]]] = {}
        for site, number in sorted((site, number) for number, site in enumerate(self.sites)):
            found.setdefault((site.checks, site.qubit), []).append((site.after, number))
        return found

    def memory_experiment(self, noise: Noise, *, rounds: int, basis: Literal["X", "Z"] = "Z") -> stim.Circuit:
        """A whole experiment with detectors and observables, for Stim, sinter and any other decoder.

        It resets every data qubit in `basis`, runs a fixed number of rounds, and measures every data qubit.
        A code that is not CSS cannot start or end so. It gets a noiseless MPP of its checks and logical
        operators at each end instead.

        Each check and each flag of each round has a detector, unless its value is random. The coordinates are
        (bit, round), both from 0. The flags count on after the syndrome's bits, and the readout is the round
        after the last. Observable i is the logical X or Z of logical qubit i.

        Args:
            noise: The rates. If the round has its own noise, they apply only to the reset and the readout.
                Heralded noise is written without its heralds.
            rounds: How many times all checks are measured. The rounds that repeat are a REPEAT block.
            basis: That of the start, of the end and of the observables.
        """
        if not isinstance(noise, Noise):
            raise InputError(f"The noise must be a Noise, such as Noise.uniform(1e-3), not {noise!r}.")
        if not is_whole(rounds) or not 1 <= rounds <= _MOST_ROUNDS:
            raise InputError(f"The rounds must be a whole number from 1 to {_MOST_ROUNDS:,}, not {rounds!r}.")
        if basis not in ("X", "Z"):
            raise InputError(f"The basis must be one of X, Z, not {basis!r}.")
        return memory_circuit(self.code, self.stages, self.tracking, noise, int(rounds), basis)

    def to_stim(self, checks: Checks = Checks.BOTH, noise: Noise | None = None) -> str:
        """The round, or one half, as Stim text. Comments at the top give the source of each message bit.

        With `noise` None the circuit is noiseless. Otherwise it has that noise, or else its own.
        """
        return stim_text(self.code, self.stages_for(checks), self.flag_bits, noise)

    def to_qasm(self, checks: Checks = Checks.BOTH) -> str:
        """The round, or one half, as OpenQASM 3. Comments at the top give the source of each message bit.

        It uses stdgates.inc and defines any other gate, such as xcx, so it reads back with the same faults.
        It has no noise, and a change of basis at a reset or a measurement becomes a gate.
        """
        return qasm_text(self.code, self.stages_for(checks), self.flag_bits)
