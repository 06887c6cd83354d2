"""Kills a recording service again and again, while a client retries. `make crash-test` runs this.

The service writes small segments under a size cap, and every third kill is aimed at a change of segment.
A service holds blocks or streams, so each gets a run of its own.
"""

import argparse
import itertools
import multiprocessing
import os
import random
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import msgpack
from services import new_shm, noisy_stream, shm_file
from soak import ALLOWED_GROWTH_KB, disk_bytes, resident_kb
from stream_experiments import nested, noisy_exchanges

from decoder_rt import Client, Decoder, NoReplyError, StreamDecoder
from decoder_rt._cli import main
from decoder_rt._recording.recording import Recording

SEGMENT_BYTES, KEEP_BYTES = 64 << 10, 2 << 20
# Beyond the cap: the space reserved in the newest segment and in the next, and the checkpoint.
ALLOWED_EXCESS_BYTES = 3 << 20
LASTING = 20  # Blocks or streams that are opened once, so every segment must carry them on.


class Load(NamedTuple):
    options: list
    new_decoder: Callable
    exchanges: Callable  # Gives the same requests and replies each time, without end.


def _serve(arguments, log_path):
    with open(log_path, "w") as log:
        for output in (1, 2):
            os.dup2(log.fileno(), output)
    sys.exit(main(["serve", *arguments]))


class ForkedService:
    """`decoder-rt serve`, forked from a process that has done its imports, which are most of a start."""

    _context = multiprocessing.get_context("forkserver")
    _context.set_forkserver_preload(["decoder_rt._cli", "scipy.sparse.csgraph", "simulator_bridge"])

    def __init__(self, arguments, log_path):
        self._log_path = log_path
        self.process = self._context.Process(target=_serve, args=(list(map(str, arguments)), log_path))
        self.process.start()

    @property
    def log(self):
        return self._log_path.read_text()

    def kill(self):
        self.process.kill()
        self.process.join()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.join(20)
        self.kill()


def _drive(endpoints, exchanges, done, sent):
    """Changes transport as it goes, and requires the replies of an uninterrupted run."""
    clients = [Client(endpoint, timeout=0.1, retries=0) for endpoint in endpoints]
    for request, expected in exchanges:
        reply = None
        while reply is None:
            if done.is_set():
                return
            try:
                reply = clients[len(sent) // 97 % len(clients)].exchange(request)
            except NoReplyError:
                continue
        assert reply == expected, f"Reply {len(sent)} differs."
        sent.append(None)


def _block_exchanges(code, stream):
    """Repeats the stream without end. Each time, the lasting blocks get one more round with some faults."""
    reference, rng = Decoder(code), random.Random(1)
    checks, flags = reference.info["syndrome_bits"], bytes((reference.info["flag_bits"] + 7) // 8)
    for sequence in itertools.count():
        for block in range(LASTING):
            syndrome = ((rng.random() < 0.3) << rng.randrange(checks)).to_bytes((checks + 7) // 8, "little")
            request = msgpack.packb(
                [2, block, sequence, 3, syndrome, flags] if sequence else [1, block, 0, 1]
            )
            yield request, reference.exchange(request)
        yield from stream


def _stream_exchanges(path, whole_shots):
    """As for blocks. Each time, the lasting streams get one more piece of random measurements."""
    reference, rng = StreamDecoder(path), random.Random(1)
    missing = dict.fromkeys(range(LASTING))  # The measurements that a shot lacks, or None between shots.
    for sequence in itertools.count():
        for stream, left in missing.items():
            if not sequence:
                request = [10, stream, 0]
            elif left is None:
                request = [11, stream, sequence, 2, 3, bytes([rng.randrange(8)])]
                missing[stream] = reference.info["measurements"]
            elif left:
                count = min(left, rng.randrange(1, 200))
                bits = (rng.getrandbits(count) & rng.getrandbits(count)).to_bytes((count + 7) // 8, "little")
                request, missing[stream] = [11, stream, sequence, 1, count, bits], left - count
            else:
                request, missing[stream] = [12, stream, sequence], None
            reply = reference.exchange(msgpack.packb(request))
            assert msgpack.unpackb(reply)[0] in (7, 8), "The load itself is refused."
            yield msgpack.packb(request), reply
        yield from whole_shots


def blocks(code, seed):
    stream = noisy_stream(code, p=0.005, seed=seed)
    return Load(["--code", code], partial(Decoder, code), partial(_block_exchanges, code, stream))


def streams(folder, seed):
    path = folder / "nested.stim"
    nested().to_file(path)
    whole_shots = noisy_exchanges(path, seed=seed)
    return Load(
        ["--experiment", path], partial(StreamDecoder, path), partial(_stream_exchanges, path, whole_shots)
    )


def _wait_for(condition, driver, service):
    deadline = time.monotonic() + 60
    while not condition() and not driver.done():
        assert service.process.is_alive(), f"The service has ended. {service.log}"
        assert time.monotonic() < deadline, f"The client is stuck. {service.log}"
        time.sleep(0.0002)


def _version_of(path):
    try:
        return path.stat().st_ctime_ns
    except FileNotFoundError:
        return None


def _check_recording(path, load, sent):
    """What is left of it must be the last requests, each once, and must replay."""
    with Recording(path) as recording:
        kept = list(recording.records())
    due = list(itertools.islice(load.exchanges(), max(0, sent - len(kept)), sent + 1))
    assert kept in (due[:-1], due[-len(kept) :]), "The last request may have lost only its reply."
    with Recording(path) as recording:
        assert not list(recording.replay(load.new_decoder()._engine))
        assert not recording.gaps
        return recording.newest.number + 1, recording.segments_read


def crash_test(folder, kills, seed, load=None):
    rng, load = random.Random(seed), load or blocks("steane", seed)
    path, endpoints = folder / "run.rec", [f"ipc://{folder}/socket", new_shm()]
    next_segment = folder / "run.rec.segment-new"
    arguments = [*load.options, "--record", path, "--resume", path, "--sync-every", 0.02]
    arguments += ["--segment-bytes", SEGMENT_BYTES, "--keep-bytes", KEEP_BYTES]
    arguments += [f"--bind={endpoint}" for endpoint in endpoints]
    start = partial(ForkedService, arguments, folder / "log")
    done, sent, memory, disk, in_change = threading.Event(), [], [], [], 0
    with ThreadPoolExecutor(1) as pool:
        driver = pool.submit(_drive, endpoints, load.exchanges(), done, sent)
        try:
            for life in range(kills + 1):
                if life % 10 == 9:
                    with start() as starting:
                        time.sleep(rng.uniform(0, 0.2))
                        starting.kill()
                left_over = _version_of(next_segment)
                with start() as service:
                    goal = len(sent) + rng.randrange(2, 1000)  # One may be the last life's reply.
                    _wait_for(lambda goal=goal: len(sent) >= goal, driver, service)
                    memory.append(resident_kb(service.process.pid))
                    if life == kills or driver.done():
                        break
                    if life % 3 == 1:
                        _wait_for(
                            lambda old=left_over: _version_of(next_segment) not in (None, old),
                            driver,
                            service,
                        )
                    time.sleep(rng.uniform(0, 0.002 if life % 3 == 1 else 0.05))
                    service.kill()
                in_change += _version_of(next_segment) not in (None, left_over)
                disk.append(disk_bytes(folder))
        finally:
            done.set()
            shm_file(endpoints[1]).unlink(missing_ok=True)
        driver.result()
    written, kept = _check_recording(path, load, len(sent))
    assert max(disk) <= KEEP_BYTES + ALLOWED_EXCESS_BYTES
    growth = max(memory) - max(memory[: kills // 4 + 2])  # The first life has no resume, and needs less.
    assert growth <= ALLOWED_GROWTH_KB
    return {
        "kills under traffic": kills,
        "kills that left a segment half made": in_change,
        "requests": len(sent),
        "segments written": written,
        "segments kept": kept,
        "most disk, kB": max(disk) >> 10,
        "memory growth after the first quarter, kB": growth,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--code", default="color:5")
    parser.add_argument("--only", choices=("blocks", "streams"))
    options = parser.parse_args()
    for kind in [options.only] if options.only else ["blocks", "streams"]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            load = blocks(options.code, options.seed) if kind == "blocks" else streams(folder, options.seed)
            result = crash_test(folder, options.kills, options.seed, load)
        for name, count in result.items():
            print(f"{kind}: {name:<44}{count:>12,}")
        if (
            not result["kills that left a segment half made"]
            or result["segments kept"] == result["segments written"]
        ):
            sys.exit("Too few kills: none fell on a change of segment, or the cap was never reached.")
    print("Every reply was that of an uninterrupted run, and the recording holds each request once.")
