"""What `make demo` shows: fewer logical errors than the paper's protocol, and how soon a reply comes.

The paper is Pato, Tansuwannont, Huang and Brown, "Optimization tools for distance-preserving flag
fault-tolerant error correction". Every figure is measured here and now.
"""

import argparse
import json
import subprocess
import sys

from decoder_rt import Decoder, Noise, Settings
from simulator_bridge import Result, run_memory

P, CYCLES, SEED = 1e-3, 10, 1
TRANSPORT, TRANSPORT_NAME = ("shm", "shared memory") if sys.platform == "linux" else ("udp", "loopback UDP")


def memory(code: str, shots: int, *, as_published: bool) -> Result:
    """Both protocols stop after the same rounds, so one seed gives them the very same faults."""
    noise = Noise.uniform(P)
    decoder = Decoder(code, Settings(noise=noise, as_published=as_published))
    return run_memory(decoder, noise, shots=shots, cycles=CYCLES, seed=SEED)


def show_errors(code: str, shots: int) -> None:
    print(f"An emulated block of the code {code} keeps a qubit for {CYCLES} cycles at p = {P:g}.")
    print(f"Logical errors in the same {shots:,} shots:", flush=True)
    published, ours = memory(code, shots, as_published=True), memory(code, shots, as_published=False)
    if published.mean_rounds != ours.mean_rounds:
        sys.exit("The two protocols ran different rounds, so these were not the same shots.")
    row("the protocol of Pato et al. (--as-published)", f"{published.errors:,}")
    row("decoder-rt", f"{ours.errors:,}")


def show_latency(code: str, messages: int) -> None:
    print(f"\nMicroseconds from a round to its reply, over {TRANSPORT_NAME} (this needs two idle cores):")
    row("", "median", "99%")
    command = [sys.executable, "-m", "simulator_bridge", "latency", "--json"]
    command += [f"--code={code}", f"-p={P}", f"--cycles={CYCLES}", f"--seed={SEED}"]
    command += [f"--transport={TRANSPORT}", f"--messages={messages}"]
    rounds = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["rounds"]
    for name, key in ("decoder-rt", "round_trip_us"), ("a bare echo", "echo_us"):
        row(name, f"{rounds[key]['p50']:.2f}", f"{rounds[key]['p99']:.2f}")


def row(name: str, *cells: str) -> None:
    print(f"  {name:<46}" + "".join(f"{cell:>9}" for cell in cells), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--code", default="color:7")
    parser.add_argument("--shots", type=int, default=10_000)
    parser.add_argument("--messages", type=int, default=5_000)
    options = parser.parse_args()
    show_errors(options.code, options.shots)
    show_latency(options.code, options.messages)
    print("\nNext: source .venv/bin/activate, and pick a tutorial in docs/tutorials/.")
