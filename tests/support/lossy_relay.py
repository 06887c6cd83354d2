"""A bad network on loopback, between one client and a UDP service."""

import random
import select
import socket
import threading
from collections import Counter


def address_of(endpoint):
    host, _, port = endpoint.removeprefix("udp://").rpartition(":")
    return host, int(port)


def loopback_socket():
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.settimeout(20)
    return made


class LossyRelay:
    """In each direction it drops a tenth of the datagrams, repeats a tenth, and lets others overtake a tenth.

    A repeat comes late too. Up to 40 datagrams overtake, which is enough for a block to be closed meanwhile.
    """

    def __init__(self, endpoint, seed=1):
        self._service, self._rng = address_of(endpoint), random.Random(seed)
        self._front, self._back = loopback_socket(), loopback_socket()
        self.endpoint = "udp://{}:{}".format(*self._front.getsockname())
        self.counts = Counter()
        self._done = False
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()
        self._front.close()
        self._back.close()

    def _run(self):
        client, clock, held = None, 0, []
        while not self._done:
            for source in select.select([self._front, self._back], [], [], 0.02)[0]:
                datagram, sender = source.recvfrom(2048)
                if source is self._front:
                    client = sender
                way = (self._back, self._service) if source is self._front else (self._front, client)
                clock += 1
                held += [(clock + delay, datagram, *way) for delay in self._delays()]
                for due, content, out, address in held:
                    if due == clock:
                        out.sendto(content, address)
                held = [entry for entry in held if entry[0] > clock]

    def _delays(self):
        """For each copy of a datagram, how many others go first."""
        late = self._rng.randint(1, 40)
        fates = {"dropped": [], "repeated": [0, late], "reordered": [late], "passed": [0]}
        (fate,) = self._rng.choices(list(fates), [1, 1, 1, 7])
        self.counts[fate] += 1
        return fates[fate]
