"""What --experiment means to `run` and `latency`: its options, its decoder, and the report of a run."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import stim

from decoder_rt import Client, InputError, Session, StreamDecoder
from decoder_rt.command_line import decoder_arguments, progress_bar, report, text_table

from .._base.local_service import child_server, private_endpoint
from .._experiments.experiment_evidence import circuit_for_decoder
from .._experiments.streamed import Content, Experiment, ShotSource, require_small_shot, run_streamed
from .._latency.percentiles import summarize, summary_text
from .._qpu.evidence import Evidence
from .connection import seed_of, timeout_of, transport_of
from .sureness import evidence_row, post_selection_from, sureness_facts, sureness_rows

_STREAM_OPTIONS = ("effort", "send", "piece_bits")
_BLOCK_OPTIONS = ("circuit", "basis", "cycles", "tracked", "qpu")


def add_stream_options(parser: argparse.ArgumentParser) -> None:
    """Call it last, since it notes the defaults of the options for blocks."""
    add = parser.add_argument_group("a whole experiment, in place of a code").add_argument
    add("--experiment", metavar="FILE", help="a Stim circuit with detectors and noise, or an error model")
    add("--effort", type=int, metavar="N", help="from 1 to 5: more is slower and more accurate (default: 3)")
    add("--send", choices=("measurements", "detectors"), help="default: measurements, if the file has them")
    add(
        "--piece-bits",
        type=int,
        metavar="N",
        help="the bits in each piece (default: a round, which is some measurements and the detectors after "
        "them, or in an error model a run of detectors with the same last coordinate)",
    )
    parser.set_defaults(block_defaults={name: parser.get_default(name) for name in _BLOCK_OPTIONS})


def wants_streams(options: argparse.Namespace) -> bool:
    """Refuses the options that would then have no effect."""
    if not options.experiment:
        if given := [name for name in _STREAM_OPTIONS if getattr(options, name) is not None]:
            raise InputError(f"--{given[0].replace('_', '-')} applies only with --experiment.")
        return False
    given = [word.partition("=")[0] for word in decoder_arguments(options)]
    given += [
        f"--{name.replace('_', '-')}"
        for name, default in options.block_defaults.items()
        if getattr(options, name, None) != default
    ]
    if unused := [name for name in given if name != "--max-blocks"]:
        raise InputError(
            f"--experiment is the whole experiment, so {', '.join(unused)} cannot be used with it."
        )
    return True


@contextmanager
def stream_session_from(options: argparse.Namespace) -> Iterator[tuple[Session, StreamDecoder]]:
    """A session with any service that it needs, and an engine in this process that decodes as that does."""
    keys = {"server_key": options.server_key, "secret_key": options.secret_key}
    if options.connect:
        if options.transport or options.effort is not None or options.max_blocks is not None:
            raise InputError("--transport, --effort and --max-blocks cannot be used with --connect.")
        with Client(options.connect, timeout=timeout_of(options), **keys) as client:
            yield client, _engine_like(client, options.experiment)
        return
    if any(keys.values()):
        raise InputError("--server-key and --secret-key apply only with --connect.")
    if options.transport == "inproc" and options.timeout is not None:
        raise InputError("--timeout does not apply to a decoder in this process.")
    given = {"effort": options.effort, "max_streams": options.max_blocks}
    engine = StreamDecoder(
        options.experiment, **{name: value for name, value in given.items() if value is not None}
    )
    if options.transport == "inproc":
        yield StreamDecoder(options.experiment, effort=engine.effort, max_streams=engine.max_streams), engine
        return
    command = ["serve", f"--experiment={options.experiment}", f"--effort={engine.effort}"]
    command += [f"--max-blocks={engine.max_streams}", "--bind", private_endpoint(transport_of(options))]
    with (
        child_server("decoder service", "decoder_rt", command) as endpoint,
        Client(endpoint, timeout=timeout_of(options)) as client,
    ):
        yield client, engine


def _engine_like(client: Client, path: str) -> StreamDecoder:
    info = client.info
    if "detectors" not in info:
        raise InputError(f"{client.endpoint} decodes blocks of {info['name']}, so leave out --experiment.")
    engine = StreamDecoder(path, effort=info["effort"], max_streams=info["max_blocks"])
    if engine.info["fingerprint"] != info["fingerprint"]:
        raise InputError(
            f"{client.endpoint} decodes {info['name']} with the fingerprint {info['fingerprint']}, "
            f"but {path} has {engine.info['fingerprint']}."
        )
    return engine


@contextmanager
def _decoder_options(
    options: argparse.Namespace, evidence: Evidence
) -> Iterator[tuple[argparse.Namespace, Experiment | None]]:
    """Options that name the decoder's circuit, and the one to sample if that is another."""
    if not evidence.soft and not evidence.ignored:
        yield options, None
        return
    circuit = StreamDecoder(options.experiment, max_streams=1).experiment
    if not isinstance(circuit, stim.Circuit):
        raise InputError(
            f"--soft and --ignore-evidence need a circuit, and {options.experiment} is an error model."
        )
    require_small_shot(circuit)
    for_decoder = circuit_for_decoder(circuit, evidence)
    if for_decoder == circuit:
        yield options, None
        return
    if options.connect:
        raise InputError(
            "With --soft or --ignore-evidence, the decoder needs a changed copy of this circuit, "
            "so --connect cannot be used."
        )
    with tempfile.TemporaryDirectory() as folder:
        for_decoder.to_file(path := str(Path(folder, Path(options.experiment).name)))
        # Hidden heralds are the one change that the shots share, since detectors may be what is sent.
        yield (
            argparse.Namespace(**vars(options) | {"experiment": path}),
            None if evidence.ignored else circuit,
        )


def shot_source(engine: StreamDecoder, options: argparse.Namespace, seed: int) -> ShotSource:
    return ShotSource(
        engine.experiment, content=_content(engine, options), piece_bits=options.piece_bits, seed=seed
    )


def _content(engine: StreamDecoder, options: argparse.Namespace) -> Content | None:
    return options.send or (None if engine.info["measurements"] else "detectors")


def run_experiment(options: argparse.Namespace) -> int:
    if options.erasure is not None:
        raise InputError(
            "--experiment has its own noise, so --erasure cannot be used with it. "
            "Write HERALDED_ERASE into the circuit, with a detector on each herald."
        )
    seed, shots = seed_of(options), 2000 if options.shots is None else options.shots
    evidence, selection = (
        Evidence(soft=options.soft, ignored=options.ignore_evidence),
        post_selection_from(options),
    )
    progress = progress_bar("Running") if sys.stderr.isatty() else None
    with (
        _decoder_options(options, evidence) as (decoder_options, sampled),
        stream_session_from(decoder_options) as (session, engine),
    ):
        source = ShotSource(
            engine.experiment if sampled is None else sampled,
            content=_content(engine, options),
            piece_bits=options.piece_bits,
            seed=seed,
            soft=evidence.soft,
            sends_doubts=not evidence.ignored,
        )
        result, out_of_work = run_streamed(
            session, source, shots=shots, keep_shots=selection is not None, progress=progress
        )
    facts = {
        "experiment": options.experiment,
        "fingerprint": engine.info["fingerprint"],
        "effort": engine.effort,
        "send": source.content,
        "transport": transport_of(options),
        "shots": result.shots,
        "seed": seed,
        "evidence": vars(evidence),
        "errors": result.errors,
        "error_rate": result.error_rate,
        "interval": result.interval,
        **sureness_facts(result, selection),
        "out_of_work": out_of_work,
        "unexplained": result.guesses,
        "shots_per_second": result.shots / result.seconds,
        "round_trip_us": summarize(result.round_trips_us),
    }
    report(options, facts, _text(facts))
    return 0


def _text(facts: dict[str, Any]) -> str:
    low, high = facts["interval"]
    rows = {
        "experiment": facts["experiment"],
        "set-up": f"{facts['send']}, {facts['transport']}, effort {facts['effort']}, seed {facts['seed']}",
        **evidence_row(**facts["evidence"]),
        "logical errors": f"{facts['errors']:,} in {facts['shots']:,} shots",
        "logical error rate": f"{facts['error_rate']:.3g} (95% interval {low:.3g} to {high:.3g})",
        **sureness_rows(facts),
        "out of work": f"in {facts['out_of_work']:,} of the shots",
        "unexplained": f"in {facts['unexplained']:,} of the shots",
        "a piece, us": summary_text(facts["round_trip_us"]),
    }
    return text_table(list(rows.items()))
