import os
import signal
from pathlib import Path

# Tests share one cache of images among themselves, and leave the user's alone.
os.environ["DECODER_RT_CACHE"] = str(Path(__file__).parents[1] / "build" / "test-cache")
# Each worker has one core, and numpy's idle threads would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A script's background job ignores Ctrl-C, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    config.addinivalue_line("markers", "long: left out unless -m asks for it, as `make long-test` does")
    config.option.markexpr = config.option.markexpr or "not long"
