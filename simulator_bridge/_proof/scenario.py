"""One trial as a line of text, which `prove` prints for a failure and can run again."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decoder_rt import Basis, Checks, FaultSite, InputError

from .fault_model import FaultModel, Side, as_int
from .trials import HEAVY, MOST_ROUNDS, NEVER, Trials, parts_of, slot_of

_MOST_CYCLES = 1000
_EXAMPLE = "basis Z; cycles 1; input X0*X3; cycle 1 round 2: X3 after XCX 3 7 in check 0"


class PlacedFault(NamedTuple):
    """The cycle and the round count from 1. In a separated order, each half counts its own rounds."""

    cycle: int
    round: int
    site: FaultSite

    def __str__(self) -> str:
        return f"cycle {self.cycle} round {self.round}: {self.site.name}"


class Scenario(NamedTuple):
    """An input error, noisy cycles with these faults, and an ideal readout.

    Attributes:
        basis: None for a code that is not CSS, whose logical operators are all checked at once.
        input: Such as "X0*Z3", or empty.
        settles: The cycles that a settle follows, counted from 1.
    """

    basis: Basis | None
    cycles: int
    input: str
    faults: list[PlacedFault]
    settles: tuple[int, ...] = ()

    def items(self) -> list[str]:
        head = [f"basis {self.basis}"] * bool(self.basis) + [f"cycles {self.cycles}"]
        settles = [f"settle after cycle {cycle}" for cycle in self.settles]
        return [*head, *[f"input {self.input}"] * bool(self.input), *map(str, self.faults), *settles]

    def __str__(self) -> str:
        return "; ".join(self.items())


class Scenarios:
    """Translates between scenarios and trials."""

    def __init__(self, model: FaultModel) -> None:
        self._model, self._code = model, model.extraction.code

    def describe(self, trial: Trials, side: Side, cycles: int, settles: tuple[int, ...] = ()) -> Scenario:
        """`settles` is as for `Runner.run`."""
        faults = []
        for slot, number, erasure in np.column_stack(
            [trial.slots[0], trial.faults[0], trial.erasures[0]]
        ).tolist():
            cycle, phase, round_ = parts_of(slot)
            if erasure:
                faults.append(PlacedFault(cycle + 1, round_ + 1, self._site_of_erasure(erasure)))
            elif slot != NEVER:
                sites = [site for own, site in self._sites[phase].values() if own == number]
                simplest = min(sites, key=lambda site: (site.pauli.count("*"), bool(site.pauli)))
                faults.append(PlacedFault(cycle + 1, round_ + 1, simplest))
        return Scenario(
            side.basis,
            cycles,
            self._pauli_text(as_int(trial.inputs[0])),
            faults,
            tuple(cycle + 1 for cycle in settles),
        )

    def parse(self, text: str) -> Scenario:
        settings: dict[str, str] = {}
        faults, settles = [], set()
        for item in filter(None, (" ".join(part.split()) for part in re.split("[;\n]", text))):
            if match := re.fullmatch(r"cycle ([0-9]{1,9}) round ([0-9]{1,9}) ?: ?(.+)", item):
                faults.append(PlacedFault(int(match[1]), int(match[2]), self._site(match[3])))
            elif match := re.fullmatch(r"settle after cycle ([0-9]{1,9})", item):
                settles.add(int(match[1]))
            elif not re.fullmatch(
                r"basis [XZ]|cycles [0-9]{1,9}|input [XYZ][0-9]{1,9}(\*[XYZ][0-9]{1,9})*", item
            ):
                raise InputError(f"{item[:80]!r} is no part of a scenario, such as {_EXAMPLE!r}.")
            elif settings.setdefault(*item.split()) != item.split()[1]:
                raise InputError(f"The scenario gives its {item.split()[0]} twice.")
        if ("basis" in settings) != self._code.is_css:
            raise InputError(
                "The scenario must give its basis, as in 'basis Z'."
                if self._code.is_css
                else f"{self._code.name} is not a CSS code, so its scenarios have no basis."
            )
        cycles = int(settings.get("cycles", 1))
        if not 1 <= cycles <= _MOST_CYCLES:
            raise InputError(f"A scenario has from 1 to {_MOST_CYCLES} cycles, not {cycles}.")
        for fault in faults:
            if not (1 <= fault.cycle <= cycles and 1 <= fault.round <= MOST_ROUNDS):
                raise InputError(
                    f"'{fault}' must lie in a cycle from 1 to {cycles}, and a round from 1 to {MOST_ROUNDS}."
                )
        if not all(1 <= cycle <= cycles for cycle in settles):
            raise InputError(f"A settle must follow a cycle from 1 to {cycles}.")
        bases: dict[str | None, Basis | None] = {side.basis: side.basis for side in self._model.sides}
        return Scenario(
            bases[settings.get("basis")],
            cycles,
            settings.get("input", ""),
            sorted(faults, key=self.slot),
            tuple(sorted(settles)),
        )

    def trial(self, scenario: Scenario, side: Side, t: int) -> Trials:
        trial = Trials.blank(self._model, 1, len(scenario.faults))
        for index, fault in enumerate(scenario.faults):
            trial.slots[0, index] = self.slot(fault)
            if fault.site.name.startswith("herald"):
                trial.erasures[0, index] = self._erasures[_without_place(fault.site.name)]
            else:
                trial.faults[0, index] = self._sites[self._phase(fault.site)][fault.site.name][0]
        pauli = np.zeros((2, self._code.n), dtype=bool)
        for factor in filter(None, scenario.input.split("*")):
            if (qubit := int(factor[1:])) >= self._code.n:
                raise InputError(f"The input has {factor}, but the data qubits are 0 to {self._code.n - 1}.")
            pauli[:, qubit] ^= [factor[0] != "Z", factor[0] != "X"]
        trial.inputs[:] = self._model.errors_of(pauli.reshape(1, -1))
        column = side.column_of_words(trial.inputs[0])
        if self._model.counts_times:
            side = Side(self._model, side.basis, silent_only=True)
        counts = range(t + 1 - np.count_nonzero(trial.faults))
        trial.input_faults[0] = next((r for r in counts if side.is_within(column, r, any_class=False)), HEAVY)
        return trial

    def slot(self, fault: PlacedFault) -> int:
        return slot_of(fault.cycle - 1, self._phase(fault.site), fault.round - 1)

    def _phase(self, site: FaultSite) -> int:
        return 0 if self._model.phases == [Checks.BOTH] else self._model.phases.index(site.stage)

    def _site(self, name: str) -> FaultSite:
        if name.startswith("herald"):
            if _without_place(name) not in self._erasures:
                example = max(self._model.erasures.all, key=lambda erasure: erasure.error.count("*")).name
                raise InputError(f"{name[:80]!r} is not an erasure of this round, such as {example!r}.")
            return self._site_of_erasure(self._erasures[_without_place(name)])
        for sites in self._sites:
            if name in sites:
                return sites[name][1]
        example = list(self._sites[0])[-1]
        raise InputError(
            f"{name[:80]!r} is not a fault of this round, such as {example!r}, or else it has no effect."
        )

    def _site_of_erasure(self, number: int) -> FaultSite:
        erasure = self._model.erasures.all[number]
        checks, after, _ = self._model.extraction.sites[erasure.sites[0]]
        return FaultSite(erasure.name, checks, after, erasure.error, erasure.effect)

    @cached_property
    def _erasures(self) -> dict[str, int]:
        """The number of each, by its name."""
        erasures = enumerate(self._model.erasures.all)
        return {_without_place(erasure.name): number for number, erasure in erasures if number}

    @cached_property
    def _sites(self) -> list[dict[str, tuple[int, FaultSite]]]:
        """For each phase, each site by name, with the number of its effect."""
        model, phases = self._model, []
        for checks, numbers in zip(model.phases, model.numbers, strict=True):
            number_of = {model.faults[number][:4]: number for number in numbers.tolist()}
            sites = model.extraction.fault_sites(checks)
            phases.append({site.name: (number_of[site.effect[:4]], site) for site in sites})
        return phases

    def _pauli_text(self, error: int) -> str:
        """An operator with this syndrome and class: the lightest if that has one or two factors."""
        code = self._code
        singles = [f"{kind}{qubit}" for kind in "XZY" for qubit in range(code.n)]
        x, z = np.split(np.eye(2 * code.n, dtype=bool), 2)
        words = self._model.errors_of(np.vstack([x, z, x | z]))
        names = {as_int(row): name for row, name in reversed(list(zip(words, singles, strict=True)))} | {
            0: ""
        }
        for first, name in sorted(names.items()):
            if error ^ first in names:
                return "*".join(filter(None, (name, names[error ^ first])))
        factors = np.vstack([code.canonical_recoveries, code.logicals])
        pauli = factors[[bit for bit in range(len(factors)) if error >> bit & 1]].sum(axis=0) % 2
        kinds = (pauli[: code.n] + 2 * pauli[code.n :]).tolist()
        return "*".join(f"{'_XZY'[kind]}{qubit}" for qubit, kind in enumerate(kinds) if kind)


def _without_place(name: str) -> str:
    """An erasure's name says in brackets what its sites are. That is for the reader, and may be left out."""
    return re.sub(r" \([^()]*\)", "", name)
