"""The options that say where the decoder runs, and the session that they describe."""

import argparse
import logging
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from decoder_rt import Client, Decoder, Image, InputError, Session
from decoder_rt.command_line import (
    add_code_options,
    add_decoder_options,
    decoder_arguments,
    extraction_from,
    image_from,
    settings_from,
)

from .._base.local_service import local_service

_log = logging.getLogger("decoder_rt")
_DEFAULT_TIMEOUT = 5.0


def add_connection_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_decoder_options(parser)
    group = parser.add_argument_group("where the decoder runs")
    group.add_argument(
        "--transport",
        choices=("zmq", "shm", "udp", "inproc"),
        help="start a service on this machine and reach it by ZeroMQ (default), shared memory or UDP, "
        "or decode in-process",
    )
    group.add_argument(
        "--connect",
        metavar="ENDPOINT",
        help="use a service that is running, with its code, circuits and settings; decoder options are "
        "then refused, and so are code options that differ from the service's",
    )
    group.add_argument("--server-key", metavar="FILE", help="for CURVE, the service's public key")
    group.add_argument("--secret-key", metavar="FILE", help="for CURVE, this client's secret key")
    group.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"the wait for a reply, before each of three retries (default: {_DEFAULT_TIMEOUT:g})",
    )


def transport_of(options: argparse.Namespace) -> str:
    if options.connect:
        return {"shm": "shm", "udp": "udp"}.get(options.connect.partition("://")[0], "zmq")
    return options.transport or "zmq"


def timeout_of(options: argparse.Namespace) -> float:
    return _DEFAULT_TIMEOUT if options.timeout is None else options.timeout


def seed_of(options: argparse.Namespace) -> int:
    """The given seed, or a new one to report."""
    return secrets.randbits(32) if options.seed is None else options.seed


def warn_of_unused_noise(session: Session, options: argparse.Namespace) -> None:
    """For a memory experiment, in which only the rounds are noisy."""
    rates = (options.p, options.p_gate, options.p_prepare, options.p_measure, options.p_idle)
    if session.extraction.has_own_noise and any(rate is not None for rate in rates):
        _log.warning(
            "warning: This round has its own noise, so -p and the other noise options have no effect."
        )


def _local_image(options: argparse.Namespace) -> Image:
    image = image_from(options)
    t = min(image.guarantee(history=settings_from(options).keeps_history).values())
    if image.loses_distance or t < image.t:
        _log.warning(
            "warning: These circuits lose distance, so the guarantee is only t = %d. "
            "`decoder-rt verify` shows why.",
            t,
        )
    return image


@contextmanager
def session_from(options: argparse.Namespace) -> Iterator[Session]:
    """A session, and for as long as it lasts any service that it needs."""
    timeout = timeout_of(options)
    keys = {"server_key": options.server_key, "secret_key": options.secret_key}
    if options.connect:
        expected = _expected_fingerprint(options)
        with Client(options.connect, timeout=timeout, **keys) as client:
            if expected not in (None, client.info["fingerprint"]):
                raise InputError(
                    f"{options.connect} decodes {client.info['name']} with the fingerprint "
                    f"{client.info['fingerprint']}, but the code options describe {expected}. "
                    "Leave them out to run the service's code and circuits."
                )
            yield client
        return
    if any(keys.values()):
        raise InputError("--server-key and --secret-key apply only with --connect.")
    # Building the image here shows its progress, and leaves it in the cache for the service.
    settings, image = settings_from(options), _local_image(options)
    if options.transport == "inproc":
        if options.timeout is not None:
            raise InputError("--timeout does not apply to a decoder in this process.")
        yield Decoder(image, settings)
        return
    with (
        local_service(decoder_arguments(options), transport_of(options)) as endpoint,
        Client(endpoint, timeout=timeout) as client,
    ):
        yield client


def _expected_fingerprint(options: argparse.Namespace) -> str | None:
    """Of the code options, if any. Refuses the options that a running service would ignore."""
    if options.transport:
        raise InputError("The endpoint of --connect decides the transport, so leave out --transport.")
    code_options = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_code_options(code_options)
    of_code, others = code_options.parse_known_args(decoder_arguments(options))
    names = [word.partition("=")[0] for word in others]
    if ignored := [name for name in names if name != "-p" and not name.startswith("--p-")]:
        raise InputError(
            f"A running service has its own settings, so {', '.join(ignored)} cannot be used with --connect."
        )
    return extraction_from(options).fingerprint if any(vars(of_code).values()) else None
