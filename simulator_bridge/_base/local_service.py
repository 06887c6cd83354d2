"""A decoder service as a child process, which ends when its parent does, however that ends."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from decoder_rt import DecoderError, NoReplyError

# The parent holds the other end of standard input. The system closes it even if the parent is killed.
_BOOTSTRAP = """
import os, runpy, signal, sys, threading, time
def follow_parent():
    os.read(0, 1)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
    time.sleep(5)
    os._exit(1)
threading.Thread(target=follow_parent, daemon=True).start()
runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
"""


def private_endpoint(transport: str) -> str:
    """A place to bind on this machine that nothing else is using, for "zmq", "udp" or "shm"."""
    if transport == "shm":
        return f"shm://decoder-rt-sim-{secrets.token_hex(6)}"
    return "udp://127.0.0.1:*" if transport == "udp" else "tcp://127.0.0.1:*"


@contextmanager
def local_service(arguments: Sequence[str], transport: str = "zmq") -> Iterator[str]:
    """Runs `decoder-rt serve` with these code and decoder options, and gives its endpoint."""
    command = ["serve", *arguments, "--allow-distance-loss", "--bind", private_endpoint(transport)]
    with child_server("decoder service", "decoder_rt", command) as endpoint:
        yield endpoint


@contextmanager
def child_server(what: str, module: str, arguments: Sequence[str]) -> Iterator[str]:
    """Runs a module that prints ``ready ENDPOINT`` and ends on SIGTERM, and gives that endpoint."""
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOTSTRAP, module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which still has blocks to close.
        ) as child,
    ):
        try:
            assert child.stdout is not None
            words = child.stdout.readline().decode().split()
            if len(words) != 2 or words[0] != "ready":
                _end(child)
                raise DecoderError(f"The {what} did not start. {_last_words(child, log)}")
            yield words[1]
        except NoReplyError as error:
            if child.poll() is None:
                raise
            raise DecoderError(f"The {what} has ended. {_last_words(child, log)}") from error
        finally:
            _end(child)


def _end(child: subprocess.Popen[bytes]) -> None:
    child.terminate()
    try:
        child.wait(5)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()


def _last_words(child: subprocess.Popen[bytes], log: IO[bytes]) -> str:
    log.seek(0)
    text = log.read().decode(errors="replace").strip()[-4000:]
    return f"Its exit status was {child.returncode}" + (f", and it said:\n{text}" if text else ".")
