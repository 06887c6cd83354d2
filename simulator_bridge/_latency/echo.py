"""A bare echo over each transport: what a round trip costs with no decoder behind it."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import zmq

from decoder_rt import NoReplyError
from decoder_rt.timing import Timer, shared_memory_echo, udp_echo, zeromq_echo

from .._base.local_service import child_server, private_endpoint


@contextmanager
def local_echo(transport: str, timeout: float) -> Iterator[Timer]:
    """A timer for an echo in a process of its own, or for "inproc" a function that returns its argument."""
    if transport == "inproc":
        yield Timer(lambda frame: frame)
        return
    with child_server("echo", __name__, [private_endpoint(transport)]) as endpoint:
        if transport in ("shm", "udp"):
            with Timer(endpoint, timeout=timeout) as timer:
                yield timer
            return
        with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
            socket.linger, socket.rcvtimeo = 0, max(1, round(1000 * timeout))
            socket.connect(endpoint)

            send, receive = super(zmq.Socket, socket).send, socket.recv  # The calls that `Client` makes.

            def exchange(frame: bytes) -> bytes:
                send(frame)
                return receive()

            try:
                yield Timer(exchange)
            except zmq.Again as error:
                raise NoReplyError("The echo did not answer.") from error


def _serve(endpoint: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with ExitStack() as stack:
        if endpoint.startswith("shm://"):
            stack.enter_context(shared_memory_echo(endpoint))
        elif endpoint.startswith("udp://"):
            endpoint = stack.enter_context(udp_echo(endpoint))
        else:
            endpoint = stack.enter_context(zeromq_echo(endpoint))
        print("ready", endpoint, flush=True)
        while True:
            time.sleep(0.1)


if __name__ == "__main__":
    _serve(sys.argv[1])
