"""`make prove`: the whole matrix of proofs, one to a core.

Any arguments are words that a run must have. One such as 1/2 keeps the first of every two runs, and
"quick" cuts each run down to one cycle and a small search.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import stim
from habits import MUTUAL_FLAGS, SUPERDENSE, superdense_steane, without_resets

from decoder_rt import Extraction, load_code

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_STEANE = ROOT.parent / "shared" / "codes" / "challenge_steane_flagged_z.stim"
RULES = ("two-tailed", "one-tailed", "shor")
ORDERS = ("joint", "xz", "zx")
QUICK = "--cycles=1 --searches=50000"


def two_flag_round(code):
    """Each check has two flags with staggered windows, so that one fault can raise either, or both."""
    ancilla, first, second = range(code.n, code.n + 3)
    lines = []
    for gate, checks in (("XCX", code.hx), ("CX", code.hz)):
        for row in checks:
            gates = [f"{gate} {qubit} {ancilla}" for qubit in row.nonzero()[0]]
            one, two = f"CX {first} {ancilla}", f"CX {second} {ancilla}"
            lines += [f"R {ancilla}", f"RX {first} {second}", gates[0], one, gates[1], two, *gates[2:-1]]
            lines += [one, two, gates[-1], f"M {ancilla}", f"MX {first} {second}"]
    return stim.Circuit("\n".join(lines))


def runs_of_lab_rounds(folder):
    """Rounds whose guarantee needs the timed guard, or tracking from round to round."""
    rounds = {
        "mutual_flags": MUTUAL_FLAGS,
        "mutual_flags_unreset": without_resets(MUTUAL_FLAGS),
        "superdense_steane": superdense_steane(),
        "repetition_5": stim.Circuit.generated("repetition_code:memory", distance=5, rounds=2),
    }
    rounds["repetition_5_unreset"] = without_resets(
        Extraction.from_stim(rounds["repetition_5"]).stages[0].circuit
    )
    if SUPERDENSE.exists():
        rounds["superdense_d5"] = Extraction.from_stim(SUPERDENSE).stages[0].circuit
    for name, round_ in rounds.items():
        round_.to_file(folder / f"{name}.stim")
        for options in (
            "--erasures --exhaustive=1 --cycles=1 --searches=100000",
            *(f"--time={rule}" for rule in RULES),
            "--p-gate=1e-9 --p-measure=0.4 --history-limit=1",
            "--answer-first",
        ):
            yield f"--extraction={name}.stim {options}"


def runs_with_erasures_and_settles():
    """Where t = 1, every pair of erasures runs, which over two cycles is done for one code only."""
    yield from (f"--code=color:3 --erasures --basis={basis}" for basis in "ZX")
    for subject in ("--code=five-qubit", "--extraction=steane_two_flags.stim"):
        yield f"{subject} --erasures --cycles=1"
    for options in ("--order=xz", "--time=fixed --rounds=1 --answer-first", "--history-limit=1"):
        yield f"--code=color:3 --erasures --cycles=1 {options}"
    for options in (
        "",
        "--order=zx --time=shor",
        "--time=fixed --rounds=1",
        "--answer-first",
        "--history-limit=1",
        "--p-gate=1e-9 --p-measure=0.4",
    ):
        yield f"--code=color:5 --erasures --exhaustive=1 {options}"
    yield from (f"--code=color:{distance} --erasures --searches=200000" for distance in (7, 9))
    for distance, options in product((3, 5, 7), ("", "--order=xz --answer-first")):
        yield f"--code=color:{distance} --settle {options}"


def runs(folder):
    """The options of each run. Those with --as-published must fail."""
    two_flags_5 = folder / "color_5_two_flags.stim"
    two_flag_round(load_code("color:5")).to_file(two_flags_5)
    search = [sys.executable, "-m", "decoder_rt", "verify", "--code=hamming", "--search=hamming.order"]
    subprocess.run(search, cwd=folder, check=True, capture_output=True)
    (folder / "steane_two_flags.stim").write_bytes((ROOT / "examples" / "steane_two_flags.stim").read_bytes())
    subjects = [
        "--code=color:3",
        "--code=five-qubit",
        "--code=hamming --gate-order=hamming.order",
        "--code=tetrahedral",
        "--extraction=steane_two_flags.stim",
    ]
    if PUBLIC_STEANE.exists():
        (folder / PUBLIC_STEANE.name).symlink_to(PUBLIC_STEANE)
        subjects.append(f"--extraction={PUBLIC_STEANE.name}")
    subjects += ["--code=color:5", "--code=color:7", "--code=color:9"]
    for subject, rule, order, history in product(subjects, RULES, ORDERS, ("--history", "--no-history")):
        if order == "joint" or not ("five-qubit" in subject or PUBLIC_STEANE.name in subject):
            yield f"{subject} --time={rule} --order={order} {history}"
    for order, history in product(("joint", "zx"), ("--history", "--no-history")):
        yield f"--code=color:5 --extraction={two_flags_5.name} --order={order} {history}"
    yield from runs_of_lab_rounds(folder)
    for subject, order in product(subjects, ORDERS):
        if order == "joint" or not ("five-qubit" in subject or PUBLIC_STEANE.name in subject):
            yield f"{subject} --order={order} --answer-first"
            yield f"{subject} --order={order} --time=fixed --rounds={1 if order == 'joint' else 2}"
    for distance in (3, 5, 7, 9):
        yield from (f"--code=color:{distance} --time={rule} --answer-first" for rule in RULES[1:])
        yield f"--code=color:{distance} --time=fixed --rounds={distance // 2 + 1} --answer-first"
    for distance, hostile in product(
        (3, 5, 7, 9),
        ("--p-gate=1e-9 --p-measure=0.4", "--p-gate=0.2 --p-prepare=0 --p-measure=0", "--history-limit=1"),
    ):
        yield f"--code=color:{distance} --history {hostile}"
    for history in ("--history", "--no-history"):
        yield f"--code=color:5 {history} --cycles=1 --no-merge"
        yield f"--code=color:7 {history} --exhaustive=2"
        yield f"--code=color:9 {history} --cycles=1 --exhaustive=2"
    yield from runs_with_erasures_and_settles()
    for distance, rule in product((5, 7, 9), RULES):
        yield f"--code=color:{distance} --time={rule} --order=joint --as-published"


def prove(options, folder):
    start = time.perf_counter()
    command = [sys.executable, "-m", "simulator_bridge", "prove", *options.split(), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if not done.stdout:
        return False, f"ERROR {options}\n{done.stderr}"
    result, must_fail = json.loads(done.stdout), "--as-published" in options
    as_expected = "correctness" in result["scenarios"] if must_fail else done.returncode == 0
    line = (
        f"{'ok' if as_expected else 'WRONG':<6}{result['method']:<11}{result['combinations']:>13,}"
        f"{result['failures']:>10,}{time.perf_counter() - start:>9.1f}  {options}"
    )
    return as_expected, "\n".join([line, *([] if as_expected else result["scenarios"].values())])


def chosen_by(words, every):
    if "quick" in words:
        words = [word for word in words if word != "quick"]
        slow = ("--exhaustive=2", "--no-merge")
        every = [f"{options} {QUICK}" for options in every if not any(word in options for word in slow)]
    shares = [word for word in words if re.fullmatch(r"[1-9][0-9]*/[1-9][0-9]*", word)]
    chosen = [options for options in every if all(word in options or word in shares for word in words)]
    for share in shares:
        part, parts = map(int, share.split("/"))
        if part > parts:
            raise SystemExit(f"There is no part {part} of {parts}.")
        chosen = chosen[part - 1 :: parts]
    return chosen


def main(words):
    os.environ["PYTHONPATH"] = str(ROOT)
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        chosen = chosen_by(words, runs(Path(name)))
        print(f"{'':<6}{'method':<11}{'combinations':>13}{'failures':>10}{'seconds':>9}  options")
        wrong = 0
        for as_expected, line in pool.map(lambda options: prove(options, name), chosen):
            wrong += not as_expected
            print(line, flush=True)
    print(f"{len(chosen) - wrong} of {len(chosen)} runs went as they should.")
    return int(bool(wrong or not chosen))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
