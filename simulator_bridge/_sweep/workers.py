"""Where chunks of shots are sampled: in processes of our own, or on a Dask cluster."""

import contextlib
import multiprocessing
import os
import secrets
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import sinter

from decoder_rt import DecoderError, Image, InputError

from .grid import Images
from .point import Point
from .sampler import CompiledMemorySampler, MemorySampler, task_of

_CONNECT_SECONDS = 10
_RESUME = "The finished shots are saved, and the same command carries on from them."


class Chunk(NamedTuple):
    point: Point
    shots: int
    entropy: tuple[int, ...]


class Workers(NamedTuple):
    """`slots` says how many chunks can run at this moment."""

    submit: Callable[[Chunk], Future[sinter.AnonTaskStats]]
    slots: Callable[[], int]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def local_workers(images: Images, processes: int) -> Iterator[Workers]:
    """The processes share each image through one mapped file. They are ended at once on the way out."""
    with tempfile.TemporaryDirectory(prefix="decoder-rt-") as folder:
        paths = {key: _save(image, folder) for key, image in images.items()}
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _end_with_parent)

        def submit(chunk: Chunk) -> Future[sinter.AnonTaskStats]:
            path = paths[chunk.point.image_key]
            # A process that starts here inherits the mask, so Ctrl-C reaches only its parent.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                return pool.submit(_sample_chunk, chunk, path.name, path)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)

        try:
            yield Workers(submit, lambda: processes)
        except BrokenExecutor as error:
            raise DecoderError(f"A worker died, perhaps for lack of memory. {_RESUME}") from error
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_workers(images: Images, address: str) -> Iterator[Workers]:
    """Each image travels to the cluster once, as bytes. A slot is one thread of a Dask worker."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'decoder-rt[dask]'") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}.") from error
    with client:
        try:
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}.", file=sys.stderr)
            parcels = {}
            for key, image in images.items():
                with tempfile.TemporaryDirectory(prefix="decoder-rt-") as folder, warnings.catch_warnings():
                    # Unlike scattered data, the result of a task outlives the workers that hold it.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    path = _save(image, folder)
                    parcels[key] = path.name, client.submit(bytes, path.read_bytes(), pure=False)
            executor = client.get_executor(pure=False)
            yield Workers(
                lambda chunk: executor.submit(_sample_chunk, chunk, *parcels[chunk.point.image_key]),
                lambda: max(1, sum(client.nthreads().values())),
            )
        except (OSError, CancelledError, distributed.KilledWorker) as error:
            raise DecoderError(f"The cluster at {address} failed ({error!r}). {_RESUME}") from error
        except (ImportError, RuntimeError) as error:
            raise DecoderError(
                f"The cluster at {address} cannot run the sweep ({str(error).strip().splitlines()[0]}). "
                "Install this release of decoder-rt for its scheduler and every worker."
            ) from error


def _save(image: Image, folder: str) -> Path:
    path = Path(folder, f"{secrets.token_hex(16)}.drt")
    image.save(path)
    return path


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Recent(threading.local):
    """What a worker's thread used last. Each thread has its own, because a decoder serves one at a time."""

    def __init__(self) -> None:
        self.name = ""
        self.image: Image
        self.samplers: dict[Point, CompiledMemorySampler] = {}


_recent = _Recent()
_RECENT_SAMPLERS = 4


def _sample_chunk(chunk: Chunk, image_name: str, source: Path | bytes) -> sinter.AnonTaskStats:
    point = chunk.point
    if _recent.name != image_name:
        _recent.image = Image.load(source) if isinstance(source, Path) else Image(memoryview(source), "image")
        _recent.name, _recent.samplers = image_name, {}
    # Taken out while it runs, so that one that fails is not used again.
    sampler = _recent.samplers.pop(point, None)
    if sampler is None:
        sampler = MemorySampler({point.image_key: _recent.image}).compiled_sampler_for_task(task_of(point))
    sampler.seed(chunk.entropy)
    stats = sampler.sample(chunk.shots)
    _recent.samplers = dict([*_recent.samplers.items(), (point, sampler)][-_RECENT_SAMPLERS:])
    return stats
