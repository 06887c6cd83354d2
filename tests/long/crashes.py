"""Kills a recording service at random moments, while a client retries. `make crash-test` runs this."""

import argparse
import itertools
import random
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from services import Service, new_shm, noisy_stream, shm_file

from decoder_rt import Client, NoReplyError
from decoder_rt._recording.recording import Recording


def _drive(endpoints, stream, done, sent):
    """Repeats the stream, changing transport as it goes, and requires the replies of an uninterrupted run."""
    clients = [Client(endpoint, timeout=0.1, retries=0) for endpoint in endpoints]
    for request, expected in itertools.cycle(stream):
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


def crash_test(folder, kills, seed, code="steane"):
    """Returns the number of requests, and how many resumes needed no full replay."""
    rng, stream = random.Random(seed), noisy_stream(code, p=0.005, seed=seed)
    path, endpoints = folder / "run.rec", [f"ipc://{folder}/socket", new_shm()]
    arguments = ["--code", code, "--record", path, "--resume", path, "--sync-every", 0.02]
    arguments += [f"--bind={endpoint}" for endpoint in endpoints]
    done, sent, from_checkpoint = threading.Event(), [], 0
    with ThreadPoolExecutor(1) as pool:
        driver = pool.submit(_drive, endpoints, stream, done, sent)
        try:
            for life in range(kills + 1):
                if life % 10 == 9:
                    with Service(*arguments, wait=False) as starting:
                        time.sleep(rng.uniform(0, 0.6))
                        starting.kill()
                with Service(*arguments) as service:
                    goal, deadline = len(sent) + rng.randrange(1, 1000), time.monotonic() + 60
                    while len(sent) < goal and not driver.done():
                        assert time.monotonic() < deadline, f"The client is stuck. {service.log}"
                        time.sleep(0.001)
                    time.sleep(rng.uniform(0, 0.05))
                    from_checkpoint += life > 0 and "whole recording" not in service.log
                    if life == kills or driver.done():
                        break
                    service.kill()
        finally:
            done.set()
            shm_file(endpoints[1]).unlink(missing_ok=True)
        driver.result()
    recording = Recording.load(path)
    assert all(found == due for found, due in zip(recording.records(), itertools.cycle(stream)))
    assert recording.records_read - len(sent) in (0, 1), "The last request may have lost only its reply."
    return len(sent), from_checkpoint


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--code", default="color:5")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        requests, quick = crash_test(Path(folder), options.kills, options.seed, options.code)
    print(f"{options.kills} kills under traffic, {quick} resumes from a checkpoint, {requests:,} requests.")
    print("Every reply was that of an uninterrupted run, and the recording holds each request once.")
