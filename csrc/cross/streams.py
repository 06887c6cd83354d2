"""Records the streams of `make firmware` and `make cross-check`, and replays them over each transport."""

import argparse
import secrets
import struct
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgpack

from decoder_rt import Client, DecodePath, Decoder, Image, Session, Settings
from decoder_rt._engine import lib

_CIRCUIT = Path(__file__).with_name("stream.stim")
_NOISE_AND_SHOTS = {2: (2e-3, 40), 4: (1e-3, 10)}  # By t.
_PATH_FIELD = {lib.DRT_REPLY_STOP: 10, lib.DRT_REPLY_RESULT: 6}


@contextmanager
def service(image: Path, history: bool, *arguments: str) -> Iterator[list[str]]:
    """Gives the endpoints."""
    command = [sys.executable, "-m", "decoder_rt", "serve", f"--image={image}", "--max-blocks=4", *arguments]
    with subprocess.Popen(
        [*command, "--history" if history else "--no-history"], stdout=subprocess.PIPE
    ) as child:
        try:
            assert child.stdout is not None
            words = child.stdout.readline().decode().split()
            if not words:
                raise SystemExit("The service did not start.")
            yield words[1:]
        finally:
            child.terminate()
    if child.returncode:
        raise SystemExit(f"The service ended with exit status {child.returncode}.")


def records(recording: Path) -> Iterator[tuple[bytes, bytes]]:
    """Requests and replies, by csrc/host/recording.h. The C replays check the checksums."""
    data = recording.read_bytes()
    at = 32 + struct.unpack_from("<I", data, 12)[0]
    while at < len(data):
        request_bytes, reply_bytes = struct.unpack_from("<HH", data, at)
        request, reply = struct.unpack_from(f"{request_bytes}s{reply_bytes}s", data, at + 4)
        yield request, reply
        at += 12 + request_bytes + reply_bytes


def census(recording: Path) -> Counter[tuple[str, int]]:
    """How often each kind of request, gate and decode path occurs."""
    counts: Counter[tuple[str, int]] = Counter()
    for frames in records(recording):
        request, reply = map(msgpack.unpackb, frames)
        counts["request", request[0]] += 1
        if request[0] == lib.DRT_REQUEST_GATE:
            counts["gate", request[3]] += 1
        if reply[0] in _PATH_FIELD:
            counts["path", reply[_PATH_FIELD[reply[0]]]] += 1
    return counts


def record(image: Path, recording: Path, history: bool) -> None:
    """Runs the emulator against a recording service, with applied and then with tracked recoveries."""
    recording.unlink(missing_ok=True)
    noise, shots = _NOISE_AND_SHOTS[Image.load(image).t]
    with service(image, history, "--bind=tcp://127.0.0.1:*", f"--record={recording}") as (endpoint,):
        run = ["run", f"--connect={endpoint}", f"--circuit={_CIRCUIT}", f"-p={noise}", f"--shots={shots}"]
        for mode in (["--seed=1"], ["--seed=2", "--tracked"]):
            command = [sys.executable, "-m", "simulator_bridge", *run, *mode]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    Path(f"{recording}.checkpoint").unlink(missing_ok=True)
    paths = [DecodePath.HISTORY] if history else [DecodePath.TABLE, DecodePath.TRELLIS]
    wanted = [
        *(("request", kind) for kind in range(lib.DRT_REQUEST_OPEN, lib.DRT_REQUEST_READOUT + 1)),
        *(("gate", gate) for gate in (lib.DRT_GATE_H, lib.DRT_GATE_S)),
        *(("path", int(path)) for path in paths),
    ]
    counts = census(recording)
    if rare := [item for item in wanted if counts[item] < 20]:
        raise SystemExit(f"{recording} would test too little: it has under 20 of {rare}.")


def replay(name: str, session: Session, recording: Path) -> None:
    count = 0
    for count, (request, reply) in enumerate(records(recording), 1):
        if session.exchange(request) != reply:
            raise SystemExit(f"{name}: the reply to record {count} differs.")
    print(f"  {name:<24}{count:>10}  replies, all identical")


def compare(image: Path, recording: Path, history: bool) -> None:
    counts = census(recording)
    paths = (f"{counts['path', path]} {path.name.lower()}" for path in DecodePath if counts["path", path])
    print(f"{recording.stem}, with decisions by path: {', '.join(paths)}")
    replay("in process", Decoder(Image.load(image), Settings(history=history, max_blocks=4)), recording)
    for name, bind in (("ZeroMQ", "tcp://127.0.0.1:*"), ("shared memory", f"shm://{secrets.token_hex(8)}")):
        with service(image, history, f"--bind={bind}") as (endpoint,), Client(endpoint, timeout=10) as client:
            replay(name, client, recording)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("record", "compare"))
    parser.add_argument("image", type=Path)
    parser.add_argument("recording", type=Path)
    parser.add_argument("mode", choices=("history", "plain"))
    options = parser.parse_args()
    action = record if options.action == "record" else compare
    action(options.image, options.recording, options.mode == "history")
