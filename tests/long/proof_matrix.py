"""`make prove`: the whole matrix of proofs, the quickest first.

Each result is printed as it ends. The whole takes about three CPU-hours, so make takes these:

    ONLY=WORD    the runs with that word, such as color:5, or with all of several words
    ONLY=1/2     the first of two halves that take about equally long
    ONLY=quick   each run with one cycle and a small search, and none of the unmerged pairs or those at d > 5
    WORKERS=1    one run at a time, and not one on each core
    RESUME=1     skip the runs that have passed on this very source and build, as build/prove records them
"""

import argparse
import hashlib
import io
import json
import math
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from itertools import product
from multiprocessing.connection import wait
from pathlib import Path

import stim
from habits import MUTUAL_FLAGS, SUPERDENSE, superdense_steane, without_resets

from decoder_rt import Extraction, load_code
from simulator_bridge._cli import main as simulator_main

ROOT = Path(__file__).resolve().parents[2]
PUBLIC_STEANE = ROOT.parent / "shared" / "codes" / "challenge_steane_flagged_z.stim"
RULES = ("two-tailed", "one-tailed", "shor")
ORDERS = ("joint", "xz", "zx")
QUICK = "--cycles=1 --searches=50000"

# From samples of the runs. The first pattern that matches gives the seconds, and each of the factors applies.
SECONDS = {
    "--exhaustive=2": 650,
    "--no-merge": 170,
    "color:5 --settle": 250,
    "color:3 --erasures --basis": 120,
    "(color:3|five-qubit|two_flags.stim) --erasures": 70,
    "color:[579] --erasures": 140,
    "color:5": 100,
    "color:7": 50,
    "color:9": 80,
    "superdense_d5": 70,
    "": 3,
}
FACTORS = {
    "--order=[xz]": 1.8,
    "color:5.*--no-history": 0.15,
    "color:[79].*--no-history": 0.25,
    "--as-published": 0.25,
    "--time=fixed": 0.3,
}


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
    yield from (f"--code={code} --lightest-recovery" for code in ("five-qubit", "color:5"))
    yield from runs_with_erasures_and_settles()
    for distance, rule in product((5, 7, 9), RULES):
        yield f"--code=color:{distance} --time={rule} --order=joint --as-published"


def cost_of(options):
    """Roughly a run's CPU seconds. It only orders the runs, and shares them out."""
    subject = next(seconds for pattern, seconds in SECONDS.items() if re.search(pattern, options))
    return subject * math.prod(factor for pattern, factor in FACTORS.items() if re.search(pattern, options))


def share_of(every, part, parts):
    """One of so many shares, which take about equally long."""
    if part > parts:
        raise SystemExit(f"There is no part {part} of {parts}.")
    shares = [[] for _ in range(parts)]
    costs = [0] * parts
    for options in sorted(every, key=cost_of, reverse=True):
        lightest = costs.index(min(costs))
        shares[lightest].append(options)
        costs[lightest] += cost_of(options)
    return shares[part - 1]


def chosen_by(words, every):
    if "quick" in words:
        words = [word for word in words if word != "quick"]
        slow = ("--exhaustive=2", "--no-merge")
        every = [f"{options} {QUICK}" for options in every if not any(word in options for word in slow)]
    shares = [word for word in words if re.fullmatch(r"[1-9][0-9]*/[1-9][0-9]*", word)]
    chosen = [options for options in every if all(word in options or word in shares for word in words)]
    for share in shares:
        chosen = share_of(chosen, *map(int, share.split("/")))
    return sorted(chosen, key=cost_of)


def prove(options):
    """Whether the run went as it should, and its report."""
    start = time.process_time()
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = simulator_main(["prove", *options.split(), "--json"])
    if not out.getvalue():
        return False, f"ERROR {options}\n{err.getvalue()}"
    result, must_fail = json.loads(out.getvalue()), "--as-published" in options
    as_expected = "correctness" in result["scenarios"] if must_fail else status == 0
    line = (
        f"{'ok' if as_expected else 'WRONG':<6}{result['method']:<11}{result['combinations']:>13,}"
        f"{result['failures']:>10,}{time.process_time() - start:>9.1f}  {options}"
    )
    return as_expected, "\n".join([line, *([] if as_expected else result["scenarios"].values())])


def results_of(chosen, folder, workers):
    """Yields each run's options and what `prove` gives for them, as it ends.

    Each run has a process of its own, so that a crash is one wrong run. A fork spares it the imports.
    """
    context, waiting, running = multiprocessing.get_context("fork"), list(chosen), {}

    def work(options, sender):
        os.chdir(folder)
        sender.send(prove(options))

    while waiting or running:
        while waiting and len(running) < workers:
            receiver, sender = context.Pipe(duplex=False)
            process = context.Process(target=work, args=(waiting[0], sender), daemon=True)
            process.start()
            sender.close()
            running[receiver] = waiting.pop(0), process
        for receiver in wait(running):
            options, process = running.pop(receiver)
            try:
                result = receiver.recv()
            except EOFError:
                result = None
            receiver.close()
            process.join()
            yield options, *(result or (False, f"ERROR {options}\nIt ended with status {process.exitcode}."))


def fingerprint():
    """Of all that a result depends on, so that none is kept across a change."""
    paths = [Path(__file__), ROOT / "tests/support/habits.py", ROOT / "examples/steane_two_flags.stim"]
    paths += [path for path in (PUBLIC_STEANE, SUPERDENSE) if path.exists()]
    for package, pattern in product(("decoder_rt", "simulator_bridge"), ("*.py", "*.so")):
        paths += sorted((ROOT / package).rglob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def run_all(chosen, folder, log, *, workers, resume):
    """Prints each result, and adds it to the file `log`. Returns how many runs went as they should."""
    earlier = map(json.loads, log.read_text().splitlines() if resume and log.exists() else [])
    latest = {options: line if as_expected else None for options, as_expected, line in earlier}
    kept = [latest[options] for options in chosen if latest.get(options)]
    if resume:
        print(f"{len(kept)} of {len(chosen)} runs are kept from before, on the same source and build.")
    print(f"{'':<6}{'method':<11}{'combinations':>13}{'failures':>10}{'CPU s':>9}  options")
    print("".join(f"{line}\n" for line in kept), end="", flush=True)
    good, rest = len(kept), [options for options in chosen if not latest.get(options)]
    for options, as_expected, line in results_of(rest, folder, workers):
        good += as_expected
        print(line, flush=True)
        with log.open("a") as file:
            file.write(json.dumps([options, as_expected, line]) + "\n")
    return good


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="those of ONLY")
    parser.add_argument("--workers", type=int, default=len(os.sched_getaffinity(0)), help="runs at a time")
    parser.add_argument(
        "--resume", action="store_true", help="skip the runs that went as they should on this very build"
    )
    arguments = parser.parse_args()
    if arguments.workers < 1:
        parser.error(f"--workers must be at least 1, not {arguments.workers}.")
    os.environ["PYTHONPATH"] = str(ROOT)
    log = ROOT / "build" / "prove" / f"{fingerprint()}.jsonl"
    log.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        chosen = chosen_by(arguments.words, runs(Path(folder)))
        good = run_all(chosen, folder, log, workers=arguments.workers, resume=arguments.resume)
    print(f"{good} of {len(chosen)} runs went as they should.")
    return int(good < len(chosen) or not chosen)


if __name__ == "__main__":
    sys.exit(main())
