"""Many messages over 1,000 blocks and 8 clients, one of which never reads. `make soak` runs this."""

import argparse
import random
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import msgpack
import zmq
from services import ANY_PORT, Service

from decoder_rt import Client, Decoder

CODE = "color:5"
CLIENTS, BLOCKS_EACH = 8, 125
ROUNDS_OF_A_BLOCK = 500
ALLOWED_GROWTH_KB = 4096
KEEP_BYTES = 64 << 20
RESERVED_BYTES = 32 << 20  # In the newest segment and in the next, beyond the cap.


def resident_kb(pid):
    """Without mapped files, since the window on a recording comes and goes."""
    return int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0])


def disk_bytes(folder):
    """A segment may be deleted while this counts."""
    total = 0
    for path in Path(folder).iterdir():
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def requests_at(step, blocks, rng, info):
    """Each block is opened, gets rounds with sparse faults, and is closed, again and again."""
    sequence = step % (ROUNDS_OF_A_BLOCK + 2)
    if sequence == 0:
        return [msgpack.packb([1, block, 0, 1]) for block in blocks]
    if sequence > ROUNDS_OF_A_BLOCK:
        return [msgpack.packb([7, block, sequence]) for block in blocks]
    checks, flags = info["syndrome_bits"], bytes((info["flag_bits"] + 7) // 8)
    syndromes = [(rng.random() < 0.05) << rng.randrange(checks) for _ in blocks]
    return [
        msgpack.packb([2, block, sequence, 3, syndrome.to_bytes((checks + 7) // 8, "little"), flags])
        for block, syndrome in zip(blocks, syndromes, strict=True)
    ]


def soak(service, messages, seconds, show=lambda line: None):
    """Checks each reply against an engine in this process. Stops at the first that is lost."""
    reference, rng, deadline = Decoder(CODE), random.Random(1), time.monotonic() + seconds
    sent = lost = wrong = step = 0
    memory = []
    with zmq.Context() as context, Client(service.endpoint, timeout=30) as observer:
        sockets = [context.socket(zmq.DEALER) for _ in range(CLIENTS)]
        sockets[0].rcvhwm, sockets[0].rcvbuf = 1, 4096
        try:
            for socket in sockets:
                socket.linger, socket.rcvtimeo, socket.sndtimeo = 0, 30_000, 30_000
                socket.connect(service.endpoint)
            # Long replies fill the system's buffers and the service's queue from the start.
            for _ in range(10_000):
                sockets[0].send(msgpack.packb([0, 0, 0]))
            while sent < messages and time.monotonic() < deadline and not lost:
                due = []
                for index, socket in enumerate(sockets):
                    blocks = range(index * BLOCKS_EACH, (index + 1) * BLOCKS_EACH)
                    for request in requests_at(step, blocks, rng, reference.info):
                        socket.send(request)
                        if index:
                            due.append((socket, reference.exchange(request)))
                for position, (socket, expected) in enumerate(due):
                    try:
                        wrong += socket.recv() != expected
                    except zmq.Again:
                        lost = len(due) - position
                        break
                sent, step = sent + CLIENTS * BLOCKS_EACH, step + 1
                if sent >= messages * (len(memory) + 1) // 20:
                    memory.append(resident_kb(service.process.pid))
                    show(f"{sent:>12,} messages {memory[-1]:>10,} kB")
            stats = observer.stats()
        finally:
            for socket in sockets:
                socket.close()
    settled = memory[len(memory) // 4 :] or [0]
    return {
        "messages": sent,
        "lost replies": lost,
        "wrong replies": wrong,
        "refused requests": sum(stats["refused"].values()),
        "dropped for the client that never reads": stats["dropped_replies"],
        "memory growth after the first quarter, kB": max(settled) - settled[0],
    }


def passed(result, messages):
    faults = result["lost replies"] + result["wrong replies"] + result["refused requests"]
    growth = result["memory growth after the first quarter, kB"]
    was_tried = result["messages"] >= messages and result["dropped for the client that never reads"] > 0
    return was_tried and not faults and growth <= ALLOWED_GROWTH_KB


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=10_000_000)
    parser.add_argument("--seconds", type=float, default=1200, help="fail if it takes longer")
    parser.add_argument("--record", action="store_true", help="record too, in segments under a size cap")
    options = parser.parse_args()
    disk = []

    def show(line):
        disk.append(disk_bytes(folder))
        print(f"{line} in memory {disk[-1] >> 10:>10,} kB on the disk", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        recording = ["--record", f"{folder}/soak.rec", "--keep-bytes", KEEP_BYTES] if options.record else []
        with Service("--code", CODE, "--bind", ANY_PORT, *recording) as service:
            result = soak(service, options.messages, options.seconds, show)
    for name, count in result.items():
        print(f"{name:<44}{count:>12,}")
    is_within_cap = max(disk, default=0) <= KEEP_BYTES + RESERVED_BYTES
    sys.exit(0 if passed(result, options.messages) and is_within_cap else "The soak failed.")
