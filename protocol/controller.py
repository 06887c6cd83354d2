"""A controller that needs only pyzmq and msgpack. README.md, beside it, specifies the frames.

    decoder-rt serve --code color:5 --bind tcp://127.0.0.1:5555
    python controller.py tcp://127.0.0.1:5555

It keeps logical 1 in a block of a CSS code, and prints what it reads out. In place of hardware it has a
string of bits, one of which flips before each cycle.
"""

import random
import sys

import msgpack
import zmq

HELLO, OPEN, ROUND, PREPARE, GATE, READOUT, CLOSE = 0, 1, 2, 3, 4, 6, 7  # Requests.
MEASURE, ERROR = 1, 6  # Replies.
APPLIED, GATE_X, Z = 0, 1, 2


class Connection:
    def __init__(self, endpoint):
        self.endpoint = endpoint
        self.socket = None

    def ask(self, *request):
        """After a time-out it sends the same frame on a new socket, where no late reply can arrive."""
        for _ in range(5):
            if self.socket is None:
                self.socket = zmq.Context.instance().socket(zmq.DEALER)
                self.socket.linger = 0
                self.socket.connect(self.endpoint)
            self.socket.send(msgpack.packb(request))
            if self.socket.poll(2000):
                kind, _block, _sequence, *fields = msgpack.unpackb(self.socket.recv())
                if kind == ERROR:
                    raise RuntimeError(f"Error {fields[0]}: {fields[2]}")
                return kind, fields
            self.socket.close()
            self.socket = None
        raise TimeoutError(f"{self.endpoint} does not answer.")


class Block:
    def __init__(self, connection):
        self.connection = connection
        self.number = random.SystemRandom().getrandbits(63)
        self.sequence = 0

    def ask(self, kind, *fields):
        reply = self.connection.ask(kind, self.number, self.sequence, *fields)
        self.sequence += 1
        return reply


def support(pauli_string, letter):
    return sum(1 << qubit for qubit, factor in enumerate(pauli_string) if factor == letter)


def pack(bits, count):
    return bits.to_bytes((count + 7) // 8, "little")


def main(endpoint, cycles=10):
    connection = Connection(endpoint)
    _, (_version, n, _k, syndrome_bits, flag_bits, settings, code, *_) = connection.ask(HELLO, 0, 0)
    z_supports = [support(check, "Z") for check in code["checks"]]

    def measure(checks):
        """Real hardware runs the circuits of code["stages"] here."""
        parities = ((data & qubits).bit_count() % 2 << bit for bit, qubits in enumerate(z_supports))
        return pack(sum(parities) if checks & Z else 0, syndrome_bits), pack(0, flag_bits)

    block = Block(connection)
    # A service that has come back with other circuits since the hello refuses this open.
    expected = [int(code["fingerprint"], 16)] if settings.get("takes_fingerprint") else []
    block.ask(OPEN, APPLIED, *expected)
    _, (checks, *_) = block.ask(PREPARE, Z)
    data = 0
    for cycle in range(cycles):
        data ^= 1 << cycle * 5 % n
        kind = MEASURE
        while kind == MEASURE:
            kind, (checks, *stop) = block.ask(ROUND, checks, *measure(checks))
        data ^= int.from_bytes(stop[0], "little")  # The X mask. The Z mask changes no bit.
        if cycle == 0:
            data ^= support(code["logicals"][0], "X")
            block.ask(GATE, GATE_X)
    _, (logical, confidence, *_) = block.ask(READOUT, Z, pack(data, n))
    block.ask(CLOSE)
    print(f"logical {int.from_bytes(logical, 'little')}, confidence {confidence}")


if __name__ == "__main__":
    main(sys.argv[1])
