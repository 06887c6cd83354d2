"""Measure the decoder's latency, beside a bare echo and the engine's own time."""

import argparse
import logging
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decoder_rt import Client, Decoder, Image, InputError, Session, Settings, StreamDecoder
from decoder_rt.command_line import image_from, noise_from, progress_bar, report, settings_from
from decoder_rt.timing import Timer

from .._base.count_options import whole_number
from .._experiments.result import require_count
from .._latency.echo import local_echo
from .._latency.measurement import Track, by_kind, play_stream, summaries
from .._latency.percentiles import PERCENTILES, TOO_FEW_NOTE, figure
from .._latency.plot import plot_latency
from .._latency.stream import Message, sample_experiment, sample_stream
from .connection import (
    add_connection_options,
    seed_of,
    session_from,
    timeout_of,
    transport_of,
    warn_of_unused_noise,
)
from .streams import add_stream_options, shot_source, stream_session_from, wants_streams

_log = logging.getLogger("decoder_rt")
_MAX_MESSAGES = 10_000_000
_LONGEST_SLICES = {"zmq": 100, "shm": 20_000, "udp": 5_000, "inproc": 20_000}
_POLLING_REST_SECONDS = 0.11  # Just past the service's default --spin.
_ECHOES = {
    "zmq": "the same socket and C loop with no engine, in a process of its own",
    "shm": "the same rings with no engine, in a process of its own",
    "udp": "the same socket and polling loop with no engine, in a process of its own",
    "inproc": "a Python function that returns its argument",
    "remote": "a request that the service answers without decoding",
}
_ROWS = {"round_trip_us": "round trip", "echo_us": "echo", "decode_us": "engine alone"}


class _Load(NamedTuple):
    """A session, an engine here that decodes as it does, the messages to time, and their JSON keys."""

    session: Session
    engine: Decoder | StreamDecoder
    messages: list[Message]
    facts: dict[str, Any]


def add_options(parser: argparse.ArgumentParser) -> None:
    add_connection_options(parser)
    group = parser.add_argument_group("stream")
    group.add_argument(
        "--messages",
        type=whole_number,
        metavar="N",
        help="time at least N (default: 20000 over ZeroMQ, else 200000)",
    )
    group.add_argument(
        "--blocks", type=int, default=1, metavar="N", help="blocks, or streams, that take turns (default: 1)"
    )
    group.add_argument("--cycles", type=int, default=10, metavar="N", help="before a readout (default: 10)")
    group.add_argument("--basis", choices=("Z", "X"), default="Z", help="of each readout (default: Z)")
    group.add_argument("--tracked", action="store_true", help="let the decoder track the Pauli frame")
    group.add_argument("--seed", type=int, metavar="N", help="default: a new one, which is printed")
    group = parser.add_argument_group("timing")
    group.add_argument(
        "--period-us", type=float, metavar="T", help="open loop: each block has a message due every T"
    )
    group.add_argument("--deadline-us", type=float, metavar="T", help="count the replies that take longer")
    group.add_argument("--plot", metavar="FILE", help="draw the distributions, as .png, .svg or .pdf")
    add_stream_options(parser)


def run(options: argparse.Namespace) -> int:
    transport, seed = transport_of(options), seed_of(options)
    if options.messages is None:
        options.messages = 20_000 if transport == "zmq" else 200_000
    _check(options)
    with ExitStack() as stack:
        make_load = _load_of_streams if wants_streams(options) else _load_of_blocks
        session, engine, stream, subject = make_load(options, seed, stack)
        gap_ns = 1e3 * (options.period_us or 0) / options.blocks
        due_ns = (gap_ns * np.arange(1, len(stream) + 1)).astype(np.int64) if gap_ns else None
        in_c = isinstance(session, Client) and transport in ("shm", "udp") and session.endpoint
        service = stack.enter_context(Timer(in_c or session.exchange, timeout=timeout_of(options)))
        echo = service if options.connect else stack.enter_context(local_echo(transport, timeout_of(options)))
        rest = _POLLING_REST_SECONDS if in_c and not options.connect else 0.0
        tracks = {
            "round_trip": Track(service, due_ns, rest=rest),
            "echo": Track(echo, due_ns, rest=rest),
            "decode": Track(Timer(engine), due_ns, counts_queueing=False),
        }
        different = play_stream(
            stream,
            session,
            tracks,
            longest_slice=_LONGEST_SLICES[transport],
            gap_ns=gap_ns,
            echo_is_idle_request=bool(options.connect),
            progress=progress_bar("Timing") if sys.stderr.isatty() else None,
        )
    times_us, kinds = {name: track.latency_us() for name, track in tracks.items()}, by_kind(stream)
    replies = {name: summaries(times_us, chosen, options.deadline_us) for name, chosen in kinds.items()}
    is_round = np.any([kinds[name] for name in ("measure", "stop") if name in kinds], axis=0)
    facts = {
        **subject,
        "transport": transport,
        "timed_from": "C" if in_c else "Python",
        "echo": _ECHOES["remote" if options.connect else transport],
        "seed": seed,
        "period_us": options.period_us,
        "deadline_us": options.deadline_us,
        "messages": int(kinds["all"].sum()),
        **replies.pop("all"),
        "replies": replies,
        "rounds": summaries(times_us, is_round, options.deadline_us) if is_round.any() else None,
        "backlog": tracks["round_trip"].backlog(),
        "different_replies": different,
    }
    report(options, facts, _text(facts, remote=bool(options.connect)))
    if options.plot:
        plot_latency(options.plot, _title(facts), times_us, kinds, options.deadline_us)
    if different and options.connect:
        _log.warning(
            "warning: %d replies differ from those of the engine here, which may have other noise rates or "
            "limits than the service. Give the service's noise rates to match them.",
            different,
        )
    elif different:
        _log.error("error: %d replies of the service differ from those of the same engine here.", different)
        return 1
    return 0


def _load_of_blocks(options: argparse.Namespace, seed: int, stack: ExitStack) -> _Load:
    session = stack.enter_context(session_from(options))
    _require_room(session, options.blocks)
    warn_of_unused_noise(session, options)
    engine = _engine_like(session, options)
    shape = {name: getattr(options, name) for name in ("blocks", "basis", "cycles", "tracked")}
    messages = sample_stream(engine, noise_from(options), messages=options.messages, seed=seed, **shape)
    noise = None if session.extraction.has_own_noise else vars(noise_from(options))
    return _Load(session, engine, messages, {"code": session.info["name"], "noise": noise, **shape})


def _load_of_streams(options: argparse.Namespace, seed: int, stack: ExitStack) -> _Load:
    session, engine = stack.enter_context(stream_session_from(options))
    _require_room(session, options.blocks)
    source = shot_source(engine, options, seed)
    if options.blocks * source.pieces_in_a_shot > _MAX_MESSAGES:
        raise InputError(
            f"A shot on each stream makes more than {_MAX_MESSAGES:,} messages, which is the limit."
        )
    messages = sample_experiment(engine, source, messages=options.messages, streams=options.blocks)
    facts = {"experiment": options.experiment, "effort": engine.effort, "send": source.content}
    return _Load(session, engine, messages, facts | {"blocks": options.blocks})


def _require_room(session: Session, blocks: int) -> None:
    if blocks > session.info["max_blocks"]:
        raise InputError(f"The decoder holds {session.info['max_blocks']} blocks, not {blocks}.")


def _check(options: argparse.Namespace) -> None:
    for name in ("messages", "blocks", "cycles"):
        require_count(f"number of {name}", getattr(options, name), 1)
    require_count("seed", options.seed, 0)
    if max(options.messages, 10 * options.blocks * options.cycles) > _MAX_MESSAGES:
        raise InputError(
            f"The stream is held in memory, so the limits are {_MAX_MESSAGES:,} messages, "
            f"and {_MAX_MESSAGES // 10:,} for the blocks times the cycles."
        )
    for name, value in (("--period-us", options.period_us), ("--deadline-us", options.deadline_us)):
        if value is not None and not 0 < value <= 1e6:
            raise InputError(f"{name} must be above 0 and at most 1000000, not {value}.")
    if options.plot and Path(options.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"The name of the plot must end in .png, .svg or .pdf, unlike {options.plot}.")
    if options.plot and not Path(options.plot).parent.is_dir():
        raise InputError(f"{options.plot} cannot be written: its folder does not exist.")


def _engine_like(session: Session, options: argparse.Namespace) -> Decoder:
    """An engine in this process with the session's settings, as far as hello tells them."""
    if not options.connect:
        return Decoder(image_from(options), settings_from(options))
    info = session.info
    settings = Settings(
        time=("two-tailed", "one-tailed", "shor", "fixed")[info["time"]],
        rounds=info.get("rounds") or None,
        order=("joint", "xz", "zx")[info["order"]],
        space=("exact", "table", "mim")[info["space"]],
        history=bool(info["history"]),
        as_published=bool(info["as_published"]),
        answer_first=bool(info.get("answer_first")),
        lightest_recovery=bool(info.get("lightest_recovery")),
        noise=noise_from(options),
        max_blocks=max(options.blocks, 1024),
    )
    image = Image.build(session.extraction, space=settings.space, progress=progress_bar("Building the table"))
    return Decoder(image, settings)


def _title(facts: dict[str, Any]) -> str:
    loop = f"open loop at {facts['period_us']:g} us" if facts["period_us"] else "closed loop"
    name, noun = (facts["code"], "block") if "code" in facts else (facts["experiment"], "stream")
    blocks = f"{facts['blocks']:,} {noun}{'s' * (facts['blocks'] > 1)}"
    return f"{name}, {facts['transport']} from {facts['timed_from']}, {blocks}, {loop}"


def _text(facts: dict[str, Any], *, remote: bool) -> str:
    keys, labels = [*PERCENTILES, "max"], [*(label for label, _ in PERCENTILES.values()), "max"]
    lines = [f"{_title(facts)}, seed {facts['seed']}", ""]
    lines.append(f"{'reply':<8}{'count':>10}  {'microseconds':<12}" + "".join(f"{x:>9} " for x in labels))
    rounds = {"rounds": facts["rounds"]} if facts["rounds"] else {}
    for kind, figures in {"all": facts, **rounds, **facts["replies"]}.items():
        head = f"{kind:<8}{figures['round_trip_us']['samples']:>10,}"
        for row, label in _ROWS.items():
            cells = [figure(figures[row], key) for key in keys]
            lines.append(f"{head:<20}{label:<12}" + "".join(f"{c + ' ' * (c[-1] != '*'):>10}" for c in cells))
            head = ""
    lines += ["", TOO_FEW_NOTE] if any("*" in line for line in lines[2:]) else [""]
    lines.append(f"The echo is {facts['echo']}." + " The engine alone ran on this machine." * remote)
    if facts["deadline_us"]:
        lines.append(
            f"{facts['missed_deadlines']:,} of {facts['messages']:,} replies "
            f"missed the deadline of {facts['deadline_us']:g} us."
        )
    if backlog := facts["backlog"]:
        lines.append(
            f"The backlog was {backlog['mean']:.2f} messages on average, "
            f"{backlog['max']:,} at most and {backlog['last']:,} at the end."
        )
    return "\n".join(line.rstrip() for line in lines)
