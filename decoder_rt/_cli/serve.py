"""Run the decoder as a service."""

import argparse
import gc
import logging
import os
import time
from contextlib import ExitStack, closing

from .._base.errors import InputError
from .._recording.segment import Segment
from .._recording.subject import RecordedCode, RecordedExperiment, recorded_settings, subject_of
from .._service import recorder, resume
from .._service.endpoints import EndpointFiles, is_private
from .._service.segment_files import SegmentFiles
from .._service.server import Server
from .._service.shared_memory import bound_region, polling
from .._service.tuning import lock_memory, pinned_to
from .._service.udp import bound_port
from .._service.zeromq import Curve, bound_router
from .._session.curve_keys import read_key_pair, read_public_keys
from .._session.decoder import Decoder
from .._session.links import ENDPOINT_FORMS, SHM_SCHEME
from .._session.stream_decoder import StreamDecoder
from .._session.udp_link import UDP_SCHEME
from ..command_line import add_code_options, add_decoder_options, image_from, report, settings_from
from .recorded_options import image_for, settings_over
from .service_options import DEFAULT_ENDPOINT, byte_count, on_stop_signal, positive_seconds, seconds
from .stream_options import (
    add_stream_options,
    refuse_stream_options,
    stream_decoder_from,
    stream_settings_over,
)

_STOP_CHECK_SECONDS = 0.05
_ENDPOINT_CHECK_SECONDS = 0.5
_SEGMENTS_IN_CAP = 8  # By default. Deleting one then gives up only an eighth of what is kept.

_log = logging.getLogger("decoder_rt")


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_decoder_options(parser)
    add_stream_options(parser)
    add = parser.add_argument_group("service").add_argument
    add(
        "--bind",
        action="append",
        metavar="ENDPOINT",
        help=f"{ENDPOINT_FORMS}; repeat it for more (default: {DEFAULT_ENDPOINT})",
    )
    add("--allow-distance-loss", action="store_true", help="serve circuits that lose distance")
    add(
        "--reclaim-after", type=positive_seconds, metavar="SECONDS", help="close blocks that are idle so long"
    )
    add = parser.add_argument_group("recording").add_argument
    add("--record", metavar="FILE", help="record every change in a new file")
    add("--resume", metavar="FILE", help="restore the blocks of a recording, and go on with it")
    add(
        "--sync-every",
        type=positive_seconds,
        default=1.0,
        metavar="SECONDS",
        help="how often the recording is synced to the disk (default: 1)",
    )
    add(
        "--segment-bytes",
        type=byte_count,
        metavar="SIZE",
        help="start a new file after so many bytes of records, such as 500M (default: an eighth of "
        "--keep-bytes, or never)",
    )
    add(
        "--keep-bytes",
        type=byte_count,
        metavar="SIZE",
        help="delete the oldest segments beyond this size, such as 20G (default: keep all)",
    )
    add = parser.add_argument_group("security").add_argument
    add("--secret-key", metavar="FILE", help="use CURVE, with this key of the service")
    add(
        "--client-key",
        action="append",
        metavar="FILE",
        help="a client's public key, or a folder of them; repeat it for more",
    )
    add("--insecure", action="store_true", help="bind beyond loopback without CURVE, as UDP must")
    add = parser.add_argument_group("real time").add_argument
    add(
        "--spin",
        type=seconds,
        default=0.1,
        metavar="SECONDS",
        help="poll shared memory and UDP without sleeping for so long after a message (default: 0.1)",
    )
    add(
        "--pin-core",
        type=int,
        metavar="N",
        help="pin one loop: shared memory's, or else UDP's, or else ZeroMQ's",
    )
    add("--lock-memory", action="store_true", help="keep the service's memory in RAM")


def run(options: argparse.Namespace) -> int:
    options.bind = list(dict.fromkeys(options.bind or [DEFAULT_ENDPOINT]))
    curve = _curve_from(options)
    _check_endpoints(options, curve)
    limits = _limits_from(options)
    with pinned_to(options.pin_core):
        pass
    with ExitStack() as stack:
        decoder, tail = _decoder_from(options, stack)
        server = Server(decoder)
        stack.enter_context(on_stop_signal(lambda: setattr(server, "stopping", True)))
        _serve(server, tail, limits, curve, options)
    if server.failure:
        raise server.failure
    _log.info("Stopped.")
    return 0


def _serve(
    server: Server,
    tail: resume.Tail | None,
    limits: recorder.Limits,
    curve: Curve | None,
    options: argparse.Namespace,
) -> None:
    """All that can be refused comes before a recording is touched, and that before the first request."""
    sockets = [endpoint for endpoint in options.bind if not endpoint.startswith((SHM_SCHEME, UDP_SCHEME))]
    udp = [endpoint for endpoint in options.bind if endpoint.startswith(UDP_SCHEME)]
    shared = [endpoint for endpoint in options.bind if endpoint.startswith(SHM_SCHEME)]
    with ExitStack() as stack:
        router = stack.enter_context(bound_router(sockets, curve)) if sockets else None
        region = stack.enter_context(bound_region(shared[0], server)) if shared else None
        ports = {endpoint: stack.enter_context(bound_port(endpoint, server)) for endpoint in udp}
        if options.lock_memory:
            lock_memory()
        if options.record and not tail:
            tail = stack.enter_context(
                resume.start(options.record, subject_of(server.decoder), server.engine)
            )
        if tail:
            stack.enter_context(recorder.appending(tail, server, limits))
        stack.enter_context(server.every(_ENDPOINT_CHECK_SECONDS, EndpointFiles(options.bind).check))
        if idle := options.reclaim_after:
            stack.enter_context(server.every(min(idle / 4, 1), lambda: server.reclaim_idle(idle)))
        cores = iter([options.pin_core])  # The first loop takes it, and the others get None.
        if region:
            stack.enter_context(polling(region, server, options.spin, next(cores)))
        for port in ports.values():
            stack.enter_context(port.polling(server, options.spin, next(cores, None)))
        stack.enter_context(pinned_to(next(cores, None)))
        gc.collect()
        gc.freeze()
        if isinstance(server.decoder, Decoder):
            _log_guarantee(server.decoder)
        else:
            _log_experiment(server.decoder)
        real = {name: port.endpoint for name, port in ports.items()} | (router.endpoints if router else {})
        endpoints = [real.get(name, name) for name in options.bind]
        report(options, {"endpoints": endpoints}, " ".join(["ready", *endpoints]))
        if router:
            router.serve(server)
        while not server.stopping:
            time.sleep(_STOP_CHECK_SECONDS)


def _limits_from(options: argparse.Namespace) -> recorder.Limits:
    segment, keep = options.segment_bytes, options.keep_bytes
    if (segment or keep) and not (options.record or options.resume):
        raise InputError(
            "--segment-bytes and --keep-bytes are for a recording, so give --record or --resume."
        )
    if segment and keep and keep < 2 * segment:
        raise InputError(
            f"--keep-bytes must be at least twice --segment-bytes, but is {keep} against {segment}."
        )
    return recorder.Limits(options.sync_every, segment or (keep and keep // _SEGMENTS_IN_CAP), keep)


def _curve_from(options: argparse.Namespace) -> Curve | None:
    if not options.secret_key and not options.client_key:
        return None
    if not (options.secret_key and options.client_key):
        raise InputError("CURVE needs both --secret-key and at least one --client-key.")
    return Curve(read_key_pair(options.secret_key)[1], read_public_keys(options.client_key))


def _check_endpoints(options: argparse.Namespace, curve: Curve | None) -> None:
    for endpoint in options.bind:
        if endpoint.startswith(UDP_SCHEME):
            # Keys are given to keep others out, and UDP would let them in again, even on loopback.
            is_safe = is_private(endpoint) and not curve
            refusal = (
                f"UDP has no authentication, so anyone who reaches {endpoint} could read and change blocks. "
                "Beyond loopback, or beside keys, it needs --insecure."
            )
        else:
            is_safe = is_private(endpoint) or curve is not None
            refusal = (
                f"{endpoint} is neither on loopback nor private to you, so anyone who reaches it could read "
                "and change blocks. Give --secret-key and --client-key, or else --insecure."
            )
        if is_safe:
            continue
        if not options.insecure:
            raise InputError(refusal)
        _log.warning("Anyone who reaches %s can read and change every block.", endpoint)
    if sum(endpoint.startswith(SHM_SCHEME) for endpoint in options.bind) > 1:
        raise InputError("A service has one shared-memory endpoint at most, which takes 32 clients.")


def _decoder_from(
    options: argparse.Namespace, stack: ExitStack
) -> tuple[Decoder | StreamDecoder, resume.Tail | None]:
    if (
        options.record
        and options.resume
        and os.path.realpath(options.record) != os.path.realpath(options.resume)
    ):
        raise InputError("--resume goes on with its own file, so --record cannot name another.")
    if not options.resume or (options.record and _is_absent_or_empty(options.resume)):
        return _new_decoder(options), None
    files = stack.enter_context(closing(SegmentFiles(options.resume, create=False)))
    tail = resume.Tail(files, Segment(files.file, files.name))
    decoder = _recorded_decoder(tail.segment, options)
    resume.restore(tail, decoder._engine)
    return decoder, tail


def _new_decoder(options: argparse.Namespace) -> Decoder | StreamDecoder:
    if options.experiment:
        return stream_decoder_from(options)
    refuse_stream_options(options, "needs --experiment")
    settings = settings_from(options)
    return _checked(Decoder(image_from(options)._in_memory(), settings), options)


def _recorded_decoder(segment: Segment, options: argparse.Namespace) -> Decoder | StreamDecoder:
    if segment.has_streams:
        experiment = RecordedExperiment(segment)
        keywords, changed = stream_settings_over(experiment, options)
        _refuse_changes({name: experiment.settings[name] for name in changed}, options)
        return StreamDecoder(experiment.text, **keywords)
    refuse_stream_options(options, f"{options.resume} holds blocks")
    recorded = RecordedCode(segment)
    settings, changed = settings_over(recorded, options)
    _refuse_changes({name: getattr(recorded.settings, name) for name in changed}, options)
    return _checked(Decoder(image_for(recorded, settings, options)._in_memory(), settings), options)


def _refuse_changes(recorded: dict[str, object], options: argparse.Namespace) -> None:
    if was := ", ".join(f"{name} = {value}" for name, value in recorded.items()):
        raise InputError(f"{options.resume} was recorded with {was}, and a resume cannot change that.")


def _is_absent_or_empty(path: str) -> bool:
    """A kill before the header was written leaves an empty file."""
    if os.path.isfile(path) and not os.path.getsize(path):
        _log.warning("%s is empty, so there is nothing to resume, and a new recording starts.", path)
        return True
    return not os.path.lexists(path)


def _guaranteed_t(decoder: Decoder) -> int:
    return min(decoder.image.guarantee(history=decoder.settings.keeps_history).values())


def _checked(decoder: Decoder, options: argparse.Namespace) -> Decoder:
    image = decoder.image
    if image._loses_distance(history=decoder.settings.keeps_history) and not options.allow_distance_loss:
        raise InputError(
            f"These circuits reduce the distance of {image._description['name']} from "
            f"{min(image.distance.values())} to {min(image.effective_distance.values())}, so only "
            f"t = {_guaranteed_t(decoder)} is guaranteed. `decoder-rt verify` shows why. Give "
            "--allow-distance-loss to serve them anyway."
        )
    return decoder


def _log_experiment(decoder: StreamDecoder) -> None:
    sizes = ("detectors", "observables", "measurements", "sweep_bits")
    shot = ", ".join(f"{name.replace('_', ' ')} {decoder.info[name]:,}" for name in sizes)
    _log.info("Serving streams of %s at effort %d: %s.", decoder.info["name"], decoder.effort, shot)


def _log_guarantee(decoder: Decoder) -> None:
    image, settings = decoder.image, recorded_settings(decoder.settings, decoder.image)
    protocol = "as published" if settings.as_published else "history" if settings.history else "no history"
    name = image._description["name"]
    protocol += ", answer first" * settings.answer_first + ", lightest recovery" * settings.lightest_recovery
    rule = f"fixed rounds ({settings.rounds})" if settings.rounds else settings.time
    _log.info("Serving %s: %s, %s, %s, %s.", name, rule, settings.order, settings.space, protocol)
    if settings.rounds and not settings.history:
        _log.warning("Fixed rounds guarantee nothing without history.")
    elif settings.as_published:
        _log.warning(
            "The circuits allow t = %d, but the published protocol can fail within that in joint rounds.",
            _guaranteed_t(decoder),
        )
    else:
        is_less = image._loses_distance(history=settings.keeps_history)
        _log.info("Guaranteed: t = %d%s.", _guaranteed_t(decoder), ", less than the code allows" * is_less)
