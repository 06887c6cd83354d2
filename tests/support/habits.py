"""Rounds with the habits of labs, and their distance by brute force on Stim's own error model."""

import re

import stim
from fault_models import ROOT

from decoder_rt import load_code

INPUTS = ROOT / "tests" / "inputs"
SUPERDENSE = ROOT.parent / "shared" / "experiments" / "superdense_d5.stim"
MUTUAL_FLAGS = stim.Circuit.from_file(INPUTS / "mutual_flags.stim")
REPETITION_5 = stim.Circuit("R 5 6 7 8\nCX 0 5 1 6 2 7 3 8\nCX 1 5 2 6 3 7 4 8\nM 5 6 7 8")
STEANE_FACES = [row.nonzero()[0].tolist() for row in load_code("steane").hx]


def circuit(text):
    return stim.Circuit(text.replace(";", "\n"))


def without_resets(round_):
    return stim.Circuit(re.sub(r"(?m)^RX? .*", "", str(round_)))


def bell_pair(face, a, b, *, corrected=False):
    """The X and the Z check of a face at once, as in a superdense colour code."""
    halves = face[: len(face) // 2], face[len(face) // 2 :]
    pairs = [(qubit, ancilla) for ancilla, half in zip((a, b), halves, strict=True) for qubit in half]
    lines = [f"RX {a}", f"R {b}", f"CX {a} {b}"]
    lines += [f"CX {qubit} {ancilla}" for qubit, ancilla in pairs]
    lines += [f"CX {ancilla} {qubit}" for qubit, ancilla in pairs]
    lines += [f"CX {a} {b}", f"MX {a}", f"M {b}"]
    return lines + [f"CX rec[-1] {qubit}" for qubit in halves[1] if corrected]


def superdense_steane():
    faces = (bell_pair(face, 7 + 2 * index, 8 + 2 * index) for index, face in enumerate(STEANE_FACES))
    return stim.Circuit("\n".join(line for lines in faces for line in lines))


def one_check(factors, a, flag=None):
    gates = [f"C{kind} {a} {qubit}" for kind, qubit in factors]
    if flag is None:
        return [f"RX {a}", *gates, f"MX {a}"]
    touch = f"CZ {a} {flag}"
    return [f"RX {a} {flag}", gates[0], touch, *gates[1:-1], touch, gates[-1], f"MX {a} {flag}"]


def random_round(rng):
    """A round of a small code, and the code's checks."""
    name = rng.choice(["mutual", "mutual", "steane", "steane", "five", "surface", "four", "repetition"])
    faces = {"steane": STEANE_FACES, "mutual": STEANE_FACES, "four": [[0, 1, 2, 3]]}.get(name, [])
    checks = [[(kind, qubit) for qubit in face] for face in faces for kind in "XZ"]
    if name == "repetition":
        checks = [[("Z", 0), ("Z", 1)], [("Z", 1), ("Z", 2)]]
    elif not faces:
        code = load_code({"five": "five-qubit", "surface": "surface:3"}[name])
        kinds = code.checks[:, : code.n] + 2 * code.checks[:, code.n :]
        checks = [[("_XZY"[row[qubit]], qubit) for qubit in row.nonzero()[0]] for row in kinds]
    n = 1 + max(qubit for check in checks for _, qubit in check)

    flagged = rng.random() < 0.6
    if name == "mutual":
        lines = str(MUTUAL_FLAGS).split("\n")
    elif faces and rng.random() < 0.6:
        lines = [
            line
            for face in faces
            for line in bell_pair(rng.sample(face, 4), n, n + 1, corrected=rng.random() < 0.5)
        ]
    else:
        lines = [
            line
            for check in rng.sample(checks, len(checks))
            for line in one_check(rng.sample(check, len(check)), n, n + 1 if flagged else None)
        ]
    for _ in range(rng.choice([0, 1, 3])):  # Echo pulses.
        lines.insert(rng.randrange(len(lines) + 1), f"{rng.choice('XYZ')} {rng.randrange(n + 1)}")
    if rng.random() < 0.2:  # A byproduct that depends on a random result.
        lines += [f"RX {n + 2}", f"C{rng.choice('XZ')} {n + 2} {rng.randrange(n)}", f"M {n + 2}"]
    round_ = stim.Circuit("\n".join(lines))
    paulis = ["*".join(f"{kind}{qubit}" for kind, qubit in check) for check in checks]
    return without_resets(round_) if rng.random() < 0.4 else round_, paulis


def stims_distance(round_, checks, rounds=4):
    """The fewest of Stim's error mechanisms that flip an observable and no detector. It must be at most 3.

    Stim finds the detectors too, as the parities that are fixed between perfect measurements of the checks.
    """
    n = max(len(stim.PauliString(check)) for check in checks)
    stabilizers = [stim.PauliString(check) * stim.PauliString(n) for check in checks]
    encoder = stim.Tableau.from_stabilizers(stabilizers, allow_underconstrained=True)
    logicals = [
        "*".join([*(f"{'_XYZ'[pauli[q]]}{q}" for q in pauli.pauli_indices()), f"{kind}{20 + index}"])
        for index in range(len(checks), n)
        for kind, pauli in (("X", encoder.x_output(index)), ("Z", encoder.z_output(index)))
    ]
    last_basis = {t.value: op.name[1:] for op in round_ if op.name[0] == "M" for t in op.targets_copy()}
    memory = stim.Circuit("\n".join(f"R{basis} {qubit}" for qubit, basis in last_basis.items()))
    memory += stim.Circuit("MPP " + " ".join(logicals + checks))
    for _ in range(rounds):
        memory += _noisy(round_, n)
    memory += stim.Circuit("MPP " + " ".join(checks))
    detectors = _fixed_parities(memory)
    memory += stim.Circuit("MPP " + " ".join(logicals))
    end = memory.num_measurements
    observables = [parity for parity in _fixed_parities(memory) if max(parity) >= end - len(logicals)]
    for parity in detectors + observables:
        memory.append("DETECTOR", [stim.target_rec(index - end) for index in parity])

    by_detectors = {0: {0}}
    for error in memory.detector_error_model().flattened():
        if error.type == "error":
            flips, lit = divmod(sum(1 << target.val for target in error.targets_copy()), 1 << len(detectors))
            by_detectors.setdefault(lit, set()).add(flips)
    if len(by_detectors[0]) > 1:
        return 1
    if any(len(flips) > 1 for flips in by_detectors.values()):
        return 2
    one = {lit: min(flips) for lit, flips in by_detectors.items()}
    assert any(one[a] ^ one[b] != one[a ^ b] for a in one for b in one if a ^ b in one)
    return 3


def _noisy(round_, n):
    lines = [f"DEPOLARIZE1(0.01) {' '.join(map(str, range(n)))}"]
    for instruction in round_:
        for group in instruction.target_groups():
            targets = [f"rec[{t.value}]" if t.is_measurement_record_target else str(t.value) for t in group]
            qubits = [target for target in targets if target.isdecimal()]
            lines.append(f"{instruction.name}{'(0.01)' * (instruction.name[0] == 'M')} {' '.join(targets)}")
            lines.append(f"DEPOLARIZE{len(qubits)}(0.01) {' '.join(qubits)}")
    return stim.Circuit("\n".join(lines))


def _fixed_parities(memory):
    count = memory.num_measurements
    return [
        [index % count for index in flow.measurements_copy()]
        for flow in memory.without_noise().flow_generators()
        if not flow.input_copy().weight and not flow.output_copy().weight
    ]
