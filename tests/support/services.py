"""Real services as child processes, and streams of requests to send them."""

import json
import random
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import msgpack
import zmq

from decoder_rt import Decoder, Noise, Settings
from decoder_rt._cli import main
from simulator_bridge._qpu.tableau_qpu import TableauQpu

ROOT = Path(__file__).parents[2]
ANY_PORT = "tcp://127.0.0.1:*"


def new_shm():
    return f"shm://test-{secrets.token_hex(6)}"


def shm_file(endpoint):
    return Path(f"/dev/shm/decoder-rt.{endpoint.removeprefix('shm://')}")


class Service:
    """`decoder-rt serve`, or another command that prints a ready line."""

    def __init__(self, *arguments, command="serve", wait=True, **popen):
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-m", "decoder_rt", command, *map(str, arguments)],
            cwd=ROOT,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            **popen,
        )
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self):
        words = self.process.stdout.readline().split()
        assert words[:1] == ["ready"], self.log
        self.endpoints = words[1:]
        self.endpoint = words[1]

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    def stop(self):
        self.process.terminate()
        return self.process.wait(20)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            self.kill()
            self.process.stdout.close()
            self._log.close()


def run(capsys, *arguments):
    """A command in this process: its exit status, its JSON object, and its standard error."""
    status = main([*map(str, arguments), "--json"])
    out, err = capsys.readouterr()
    return status, json.loads(out) if out else None, err


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


class _Listener(Decoder):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.stream = []

    def exchange(self, frame):
        reply = super().exchange(frame)
        if msgpack.unpackb(frame)[0]:
            self.stream.append((frame, reply))
        return reply


def random_evidence(rng, sites, bits):
    """The keywords of a round or a readout. They have nothing to do with its faults."""
    return {
        "heralds": rng.sample(sites, rng.choice([0, 0, 1, 2])),
        "doubts": {bit: rng.uniform(0, 0.5) for bit in rng.sample(bits, rng.choice([0, 0, 1, 3]))},
    }


def noisy_stream(code="steane", settings=None, *, shots=10, p=0.01, tracked=None, seed=1, evidence=False):
    """Requests and in-process replies of random logical circuits on two blocks, which end closed.

    With `evidence`, which needs the joint order, there are heralds, doubts and settles too.
    """
    decoder = _Listener(code, settings or Settings())
    qpu = TableauQpu(decoder.extraction, Noise.uniform(p), blocks=2, seed=seed)
    rng = random.Random(seed)

    info = decoder.info
    in_round = range(info["herald_sites"]), range(info["syndrome_bits"] + info["flag_bits"])
    in_readout = range(info["n"]), range(info["n"])

    def known(places):
        return random_evidence(rng, *places) if evidence else {}

    def cycle(index):
        while not (stop := blocks[index].round(*qpu.round(index, blocks[index].checks), **known(in_round))):
            pass
        stops = [stop, blocks[index].settle()] if evidence and rng.random() < 0.3 else [stop]
        for stop in stops if not tracks else []:
            qpu.apply(index, stop.x, stop.z)

    for shot in range(shots):
        qpu.reset()
        tracks = shot % 2 == 1 if tracked is None else tracked
        blocks = [decoder.open(tracked=tracks) for _ in range(2)]
        for _ in range(2):
            for index, basis in enumerate(rng.choices("XZ", k=2)):
                qpu.prepare(index, basis)
                blocks[index].prepare(basis)
                cycle(index)
            for gate in rng.choices(["H", "S", "S_DAG", "X", "CNOT", "CNOT"], k=3):
                index = rng.randrange(2)
                if gate == "CNOT":
                    qpu.cnot(index, 1 - index)
                    blocks[index].cnot(blocks[1 - index])
                else:
                    qpu.gate(index, gate)
                    blocks[index].gate(gate)
                cycle(index)
            for index, basis in enumerate(rng.choices("XZ", k=2)):
                blocks[index].readout(basis, qpu.readout(index, basis), **known(in_readout))
        blocks[0].close()
        decoder.reclaim(blocks[1].id)
    return decoder.stream


def send_all(client, stream):
    for request, reply in stream:
        assert client.exchange(request) == reply


@contextmanager
def connected(endpoint, kind=zmq.DEALER, **options):
    with zmq.Context.instance().socket(kind) as socket:
        for name, value in {"linger": 0, "rcvtimeo": 20_000, **options}.items():
            setattr(socket, name, value)
        socket.connect(endpoint)
        yield socket
