"""Run a memory experiment or a logical circuit against the decoder, and count the logical errors."""

import argparse
import sys
from typing import Any

import stim

from decoder_rt import InputError
from decoder_rt.command_line import noise_from, progress_bar, report

from .._base.count_options import whole_number
from .._experiments.logical_circuit import run_circuit
from .._experiments.memory import run_memory
from .._latency.percentiles import summarize, summary_text
from .._qpu.evidence import Evidence
from .connection import add_connection_options, seed_of, session_from, transport_of, warn_of_unused_noise
from .streams import add_stream_options, run_experiment, wants_streams
from .sureness import (
    add_post_selection_options,
    evidence_row,
    post_selection_from,
    sureness_facts,
    sureness_rows,
)

_MAX_CIRCUIT_BYTES = 4 << 20

_ABOUT_SHOTS = """A memory ends with a noiseless readout. A code that is not CSS has none, so it ends with two
noiseless cycles (more if fixed rounds make them short), a settle under --answer-first, and a perfect logical
measurement. Circuits that lose distance are run, with a warning."""

_ABOUT_EVIDENCE = """Blocks take evidence only with history, and a round's own heralds are otherwise left out,
with a warning. Of more than 32 heralds in a round, the first 32 are sent, with a warning. An --experiment
takes no --erasure: write HERALDED_ERASE into its circuit. Its flip rates for --soft are those of M(p), or
of an X_ERROR(p) just before an MR or the last M, and the decoder gets a copy of the circuit with only a trace
of them. --ignore-evidence takes the heralds' detectors out of that copy. A decoder with such a copy cannot be
reached with --connect."""

_ABOUT_JSON = """shots, errors and error_rate count every whole shot, and interval is the rate's exact
(Clopper-Pearson) 95% interval. expected_errors is the sum of the decoder's probabilities of being wrong, or
null if it gives none. post_selection is null, or has its two options and those five keys for the shots kept.
mean_rounds is for a noisy cycle, with a half round as 0.5. guesses counts the shots in which some reply was a
guess. round_trip_us has percentiles of a round's call from Python, or is null for the batch QPU in-process.
shots_per_second includes the emulator's time. What was run is in code, fingerprint, noise (null for a memory
whose round has its own), transport, qpu, basis or circuit, cycles, tracked, evidence and seed. An
--experiment has out_of_work, unexplained, experiment, effort and send in place of the keys for blocks."""


def add_options(parser: argparse.ArgumentParser) -> None:
    add_connection_options(parser)
    group = parser.add_argument_group("memory or logical circuit", _ABOUT_SHOTS)
    group.add_argument(
        "--circuit",
        metavar="FILE",
        help="a logical Stim circuit, in place of a memory; a physical round goes to --extraction",
    )
    group.add_argument("--basis", choices=("Z", "X"), help="keep logical 0 (Z, the default) or plus (X)")
    group.add_argument(
        "--cycles",
        type=int,
        default=1,
        metavar="N",
        help="noisy cycles in a memory, or after each operation of a circuit (default: 1)",
    )
    group.add_argument(
        "--shots", type=whole_number, metavar="N", help="such as 1e6 (default: 2000, or 200 for a circuit)"
    )
    group.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="repeats a run on one version of Stim and one kind of CPU; the batch QPU also needs the same "
        "--shots, and the same --max-blocks if that is below 2048 (default: a new one, which is printed)",
    )
    group.add_argument(
        "--tracked", action="store_true", help="let the decoder track the Pauli frame, and apply no recovery"
    )
    group.add_argument(
        "--qpu",
        choices=("batch", "tableau"),
        help="hold the errors of up to 2048 shots at a time, or one stabilizer state "
        "(default: batch, or tableau for a circuit)",
    )
    add = parser.add_argument_group("evidence", _ABOUT_EVIDENCE).add_argument
    add(
        "--erasure",
        type=float,
        metavar="SHARE",
        help="herald this share of the gate faults, from 0 to 1; an erased transversal gate is heralded "
        "with its block's next round or readout",
    )
    add(
        "--soft",
        action="store_true",
        help="draw Gaussian readouts with the same flip rate, and send doubts: at width s, a reading y is "
        "wrong with probability 1 / (1 + exp(2|y| / s^2)), and a parity if an odd number of its results are",
    )
    add("--ignore-evidence", action="store_true", help="run the same shots, and send no heralds or doubts")
    add_post_selection_options(parser)
    add_stream_options(parser)
    parser.add_argument_group("the keys of --json", _ABOUT_JSON)


def run(options: argparse.Namespace) -> int:
    if wants_streams(options):
        return run_experiment(options)
    if options.circuit and (options.basis or options.qpu == "batch"):
        raise InputError("--basis and --qpu batch do not apply to a circuit, which runs on the tableau QPU.")
    circuit = _read_circuit(options.circuit) if options.circuit else None
    noise, selection = noise_from(options), post_selection_from(options)
    evidence = Evidence(erasure=options.erasure or 0.0, soft=options.soft, ignored=options.ignore_evidence)
    common: dict[str, Any] = {
        "shots": (200 if options.circuit else 2000) if options.shots is None else options.shots,
        "cycles": options.cycles,
        "tracked": options.tracked,
        "seed": seed_of(options),
    }
    progress = progress_bar("Running") if sys.stderr.isatty() else None
    more: dict[str, Any] = {"evidence": evidence, "keep_shots": selection is not None, "progress": progress}
    with session_from(_with_decoder_noise(options, evidence)) as session:
        if selection is not None and not session.extraction.code.is_css:
            raise InputError(
                f"{session.extraction.code.name} is not a CSS code, so it has no readout whose error "
                "probability could be post-selected on."
            )
        if circuit is None:
            warn_of_unused_noise(session, options)
            kind: dict[str, Any] = {"basis": options.basis or "Z", "qpu": options.qpu or "batch"}
            result = run_memory(session, noise, **kind, **common, **more)
        else:
            kind = {"circuit": options.circuit, "qpu": "tableau"}
            result = run_circuit(session, circuit, noise, **common, **more)
        extraction = session.extraction
    facts = {
        "code": extraction.code.name,
        "fingerprint": extraction.fingerprint,
        "noise": None if extraction.has_own_noise and circuit is None else vars(noise),
        "transport": transport_of(options),
        **kind,
        **common,
        "evidence": vars(evidence),
        "errors": result.errors,
        "error_rate": result.error_rate,
        "interval": result.interval,
        **sureness_facts(result, selection),
        "mean_rounds": result.mean_rounds,
        "guesses": result.guesses,
        "shots_per_second": result.shots / result.seconds,
        "round_trip_us": summarize(result.round_trips_us) if len(result.round_trips_us) else None,
    }
    report(options, facts, _text(facts))
    return 0


def _with_decoder_noise(options: argparse.Namespace, evidence: Evidence) -> argparse.Namespace:
    """The options for a decoder that weighs only the faults that come with no evidence."""
    if not evidence.erasure and not evidence.soft:
        return options
    rates = evidence.decoder_noise(noise_from(options))
    return argparse.Namespace(**vars(options) | {"p_gate": rates.gate, "p_measure": rates.measure})


def _read_circuit(path: str) -> stim.Circuit:
    try:
        with open(path, "rb") as file:
            data = file.read(_MAX_CIRCUIT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > _MAX_CIRCUIT_BYTES or data.count(b"{") > 1000:
        raise InputError(f"{path} is too large: the limits are 4 MiB and 1,000 loops.")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        if "\0" in text:
            raise ValueError("It is not text.")
        return stim.Circuit("\n".join([*text.splitlines(), ""]))
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is not a Stim circuit: {str(error).splitlines()[0]}") from error


def _text(facts: dict[str, Any]) -> str:
    low, high = facts["interval"]
    rates = facts["noise"] and ", ".join(f"{source} {rate:g}" for source, rate in facts["noise"].items())
    cycles = f"{facts['cycles']} cycle{'s' * (facts['cycles'] != 1)}"
    rows = {
        "code": facts["code"],
        "experiment": f"{facts['circuit']}, {cycles} after each operation"
        if "circuit" in facts
        else f"memory in the {facts['basis']} basis, {cycles}",
        "noise": rates or "the round's own",
        **evidence_row(**facts["evidence"]),
        "set-up": f"{facts['qpu']} QPU, {facts['transport']}, "
        f"{'tracked' if facts['tracked'] else 'applied'} recoveries, seed {facts['seed']}",
        "logical errors": f"{facts['errors']:,} in {facts['shots']:,} shots",
        "logical error rate": f"{facts['error_rate']:.3g} (95% interval {low:.3g} to {high:.3g})",
        **sureness_rows(facts),
        "mean rounds": f"{facts['mean_rounds']:.3f} a cycle",
        "guesses": f"in {facts['guesses']:,} of the shots",
    }
    if facts["round_trip_us"]:
        rows["round trip, us"] = summary_text(facts["round_trip_us"])
    else:
        rows["speed"] = f"{facts['shots_per_second']:,.0f} shots a second"
    return "\n".join(f"{name:<20}{value}" for name, value in rows.items())
