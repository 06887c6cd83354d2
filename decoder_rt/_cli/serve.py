"""Run the decoder as a service."""

import argparse
import signal

import zmq

from .._decoder import Decoder
from .._errors import InputError
from ..command_line import add_code_options, add_decoder_options, image_from, report, settings_from


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_decoder_options(parser)
    parser.add_argument("--bind", action="append", metavar="ENDPOINT", help="where to listen")
    parser.add_argument(
        "--allow-distance-loss", action="store_true", help="serve circuits that lose distance"
    )


def run(options: argparse.Namespace) -> int:
    image = image_from(options)
    if image.loses_distance and not options.allow_distance_loss:
        raise InputError("These circuits lose distance. Give --allow-distance-loss to serve them.")
    decoder = Decoder(image, settings_from(options))
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.linger, socket.rcvtimeo = 0, 100
        endpoints = []
        for endpoint in options.bind or ["tcp://127.0.0.1:5555"]:
            if not endpoint.startswith(("tcp://127.0.0.1:", "ipc://")):
                raise InputError(f"{endpoint} is not a loopback endpoint.")
            socket.bind(endpoint)
            endpoints.append(socket.getsockopt_string(zmq.LAST_ENDPOINT))
        report(options, {"endpoints": endpoints}, " ".join(["ready", *endpoints]))
        while not stops:
            try:
                *envelope, frame = socket.recv_multipart()
            except zmq.Again:
                continue
            socket.send_multipart([*envelope, decoder.exchange(frame)])
    return 0
