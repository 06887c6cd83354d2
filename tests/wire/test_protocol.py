"""Holds the engine and the real service to all that is in protocol/."""

import argparse
import hashlib
import re
import resource
import secrets
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import NamedTuple

import msgpack
import pytest
import zmq
from fault_models import ROOT
from services import connected
from wire_model import ERROR, ERRORS, GATE, OPEN, STREAM_ERRORS

from decoder_rt import Client, Decoder, Extraction, StreamDecoder, command_line
from decoder_rt._base.wire import REASONS

PROTOCOL = ROOT / "protocol"
SPECIFICATION = (PROTOCOL / "README.md").read_text()
OF_STREAMS = (PROTOCOL / "streams.md").read_text()
EXPERIMENT = "--experiment protocol/repetition.stim --max-blocks 1"
PLAIN = "--code steane --no-history --max-blocks 2"


class Conversation(NamedTuple):
    options: str
    needs: str | None
    exchanges: list  # The request, the reply, and whether more of the reply follows.


def conversation(text):
    lines = [line.partition("#")[0].strip() for line in text.splitlines()]
    requests, replies, (options,), needs = (
        [line.removeprefix(mark) for line in lines if line.startswith(mark)]
        for mark in (">", "<", "options ", "needs ")
    )
    exchanges = [
        (bytes.fromhex(request), bytes.fromhex(reply.removesuffix("...")), reply.endswith("..."))
        for request, reply in zip(requests, replies, strict=True)
    ]
    return Conversation(options, needs[0] if needs else None, exchanges)


GOLDEN = {path.stem: conversation(path.read_text()) for path in sorted((PROTOCOL / "golden").iterdir())}
GOLDEN["worked exchange"] = conversation(f"options {PLAIN}\n" + SPECIFICATION.split("```")[1])
GOLDEN["worked stream"] = conversation(f"options {EXPERIMENT}\n" + OF_STREAMS.split("```")[1])


def hold_to(name, exchange):
    for request, expected, is_start in GOLDEN[name].exchanges:
        reply = exchange(request)
        assert (reply[: len(expected)] if is_start else reply).hex(" ") == expected.hex(" "), request.hex(" ")
        assert reply == msgpack.packb(msgpack.unpackb(reply))


@contextmanager
def running_service(*arguments):
    command = [sys.executable, "-m", "decoder_rt", "serve", *arguments, "--bind", "tcp://127.0.0.1:*"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            _, *endpoints = process.stdout.readline().split()
            yield process, *endpoints
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def endpoint_for():
    with ExitStack() as stack:
        yield cache(lambda options: stack.enter_context(running_service(*options.split()))[1])


def exchange_on(socket, envelope, frame):
    socket.send_multipart([*envelope, frame])
    *returned, reply = socket.recv_multipart()
    assert returned == envelope
    return reply


@pytest.mark.parametrize("name", [name for name, golden in GOLDEN.items() if not golden.needs])
def test_the_engine_gives_the_golden_replies(name):
    parser = argparse.ArgumentParser()
    command_line.add_code_options(parser)
    command_line.add_decoder_options(parser)
    parser.add_argument("--experiment")
    options = parser.parse_args(GOLDEN[name].options.split())
    if options.experiment:
        decoder = StreamDecoder(ROOT / options.experiment, max_streams=options.max_blocks)
    else:
        decoder = Decoder(command_line.image_from(options), command_line.settings_from(options))
    hold_to(name, decoder.exchange)


@pytest.mark.parametrize("name", [name for name, golden in GOLDEN.items() if golden.needs != "full-disk"])
def test_the_service_gives_the_golden_replies_in_every_envelope(name, endpoint_for):
    tagged = [*[b"t" * 256] * 7, b""]
    for kind, envelope in ((zmq.DEALER, []), (zmq.DEALER, [b""]), (zmq.DEALER, tagged), (zmq.REQ, [])):
        with connected(endpoint_for(GOLDEN[name].options), kind) as socket:
            hold_to(name, partial(exchange_on, socket, envelope))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, for shared memory")
def test_shared_memory_gives_the_golden_replies():
    endpoint = f"shm://decoder-rt-test-{secrets.token_hex(6)}"
    with running_service(*PLAIN.split(), "--bind", endpoint), Client(endpoint, timeout=20) as client:
        for name in ("memory", "gates", "settle", "errors", "stats"):
            hold_to(name, client.exchange)


def test_udp_gives_the_golden_replies():
    options = [*PLAIN.split(), "--bind", "udp://127.0.0.1:*"]
    with running_service(*options) as (_, endpoint, _), Client(endpoint, timeout=20) as client:
        for name in ("memory", "gates", "settle", "errors", "stats"):
            hold_to(name, client.exchange)


@pytest.mark.parametrize("front", [[b"tag"], [b"", b"tag"], [*[b"tag"] * 8, b""], [b"t" * 257, b""]])
def test_a_message_of_another_shape_is_malformed(front, endpoint_for):
    with connected(endpoint_for(PLAIN)) as socket:
        socket.send_multipart([*front, msgpack.packb([0, 0, 0])])
        assert msgpack.unpackb(socket.recv_multipart()[-1])[:5] == [ERROR, 0, 0, 1, 0]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, for recording")
def test_a_service_that_cannot_record_gives_the_golden_replies(tmp_path):
    options = [*GOLDEN["full-disk"].options.split(), "--record", str(tmp_path / "run.rec")]
    with running_service(*options) as (process, endpoint), connected(endpoint) as socket:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1 << 17, 1 << 17))
        exchange = partial(exchange_on, socket, [])
        exchange(msgpack.packb([OPEN, 2**63, 2**62, 0]))
        for first in range(2**62 + 1, 2**62 + 200_000, 500):
            for sequence in range(first, first + 500):
                socket.send(msgpack.packb([GATE, 2**63, sequence, 1]))
            if msgpack.unpackb([socket.recv() for _ in range(500)][-1])[0] == ERROR:
                break
        hold_to("full-disk", exchange)


def test_the_golden_frames_cover_every_request_reply_and_error():
    exchanges = [exchange for golden in GOLDEN.values() for exchange in golden.exchanges]
    assert {request[1] for request, reply, _ in exchanges if reply[1] != ERROR} >= set(range(14))
    assert {reply[1] for _, reply, _ in exchanges} == set(range(9))
    errors = [msgpack.unpackb(reply + b"\xa0") for _, reply, _ in exchanges if reply[1] == ERROR]
    assert {error[3] for error in errors} == {*ERRORS, *STREAM_ERRORS}


def test_the_specification_names_every_error_and_every_key_of_hello():
    listed = {int(code): name for code, name in re.findall(r"^\| (\d+) \| `(\w+)` \|", SPECIFICATION, re.M)}
    assert listed == ERRORS | STREAM_ERRORS == {code: name for code, name in REASONS.items() if 0 < code < 64}
    # Between them, these rounds have every optional key.
    rounds = [ROOT / "csrc/tests/tracked_round.stim", ROOT / "tests/inputs/erasure.stim"]
    settings, description, stage = {}, {}, {}
    for source in ["steane", *map(Extraction.from_stim, rounds)]:
        *_, own_settings, own_description = msgpack.unpackb(Decoder(source).exchange(b"\x93\0\0\0"))
        settings |= own_settings
        description |= own_description
        stage |= own_description["stages"][0]
    tables = SPECIFICATION.partition("### Hello's maps")[2].partition("\n## ")[0].split("|---|---|\n")[1:]
    for table, values in zip(tables, (settings, description, stage), strict=True):
        first_cells = [row.split("|")[1] for row in table.partition("\n\n")[0].splitlines()]
        assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set(values)


def test_the_specification_of_streams_names_every_key_of_their_hello():
    *_, settings, description = msgpack.unpackb(
        StreamDecoder(PROTOCOL / "repetition.stim").exchange(b"\x93\0\0\0")
    )
    section = OF_STREAMS.partition("## Hello")[2].partition("\n## ")[0]
    for table, values in zip(section.split("|---|---|\n")[1:], (settings, description), strict=True):
        first_cells = [row.split("|")[1] for row in table.partition("\n\n")[0].splitlines()]
        assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set(values)
    assert (
        description["fingerprint"]
        == hashlib.sha256((PROTOCOL / "repetition.stim").read_bytes()).hexdigest()[:16]
    )


@pytest.mark.parametrize("options", [PLAIN, "--code color:5 --order zx"])
def test_the_example_controller_keeps_its_logical_bit(options, endpoint_for):
    script = PROTOCOL / "controller.py"
    assert set(re.findall(r"^(?:import|from) (\w+)", script.read_text(), re.M)) <= {
        "msgpack",
        "zmq",
        *sys.stdlib_module_names,
    }
    run = subprocess.run(
        [sys.executable, script, endpoint_for(options)], capture_output=True, text=True, timeout=60
    )
    assert re.fullmatch(r"logical 1, confidence \d+\n", run.stdout), run.stderr
