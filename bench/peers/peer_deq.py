"""Microsoft's deq on our memory shots. It needs the packages of bench/peers/requirements.txt.

deq runs inside this process. It listens only after `Runtime.bind`, which is never called, so no port opens.
"""

import argparse
import asyncio
import os
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

from decoder_rt import Image, InputError

from ..performance.shots import Shots, sample_shots

# The QDK, on which deq depends, reads this when it is imported.
os.environ["QDK_PYTHON_TELEMETRY"] = "none"

from deq.circuit.parser import parse
from deq.proto.coordinator_pb2 import Outcomes, Readouts
from deq.proto.deq_bin_pb2 import Gadget
from deq.proto.deq_jit_pb2 import JitInstruction
from deq.proto.util_pb2 import BitVector
from deq.runtime import JitController, Runtime
from deq.transpiler.jit_library_builder import build_jit_library

METHOD = (
    f"deq {version('deq')} ran in process through its Python binding, with no socket, using its monolithic "
    "coordinator and its built-in Tesseract decoder on one thread. It was given our circuits and noise, "
    "from which it derived its own model of both error types, and then the raw results of the same shots, "
    "one call for each round. The time runs from the first round's call to the logical result; deq is told "
    "the number of rounds beforehand, and compiling, loading the decoder and setting up each shot are not "
    "timed."
)


def decode_with_deq(shots: Shots, count: int, plugin: Path | None = None) -> tuple[np.ndarray, np.ndarray]:
    """For each of the first `count` shots, whether deq's logical result is wrong, and the seconds it took.

    The time runs from handing over the first round to holding the result. Rounds follow each other without
    a pause, because deq has no stop rule to wait for: the number of rounds is the one in the shot. A shot
    on which its search gives up counts as wrong. With a `plugin`, that library decodes in Tesseract's place.
    """
    if not 0 <= count <= len(shots):
        raise InputError(f"The count must be from 0 to {len(shots)}, the number of shots, not {count}.")
    if shots.extraction.gate_order is None:
        raise InputError("deq needs every measurement result, which shots hold only for one-flag circuits.")
    return asyncio.run(_decode(shots, count, plugin))


async def _decode(shots: Shots, count: int, plugin: Path | None) -> tuple[np.ndarray, np.ndarray]:
    library = build_jit_library(parse(_source(shots)))
    gadget_types = {gadget.base.name: gadget.base.gtype for gadget in library.gadget_types}
    wrong, seconds = np.zeros(count, dtype=bool), np.zeros(count)
    async with Runtime(
        decoder="dyn-lib" if plugin else "tesseract",
        decoder_config={"parallel": 1} | ({"library": str(plugin)} if plugin else {}),
        coordinator="monolithic",
        coordinator_config={"async_expand": False},
        controller="jit",
    ) as runtime:
        controller = runtime.jit_controller
        await controller.load_library(library)
        # deq builds a decoder when it first meets a number of rounds, and keeps it.
        for shot in np.unique(shots.rounds[:count], return_index=True)[1]:
            await _stream_shot(controller, gadget_types, _measurements(shots, shot))
        for shot in range(count):
            wrong[shot], seconds[shot] = await _stream_shot(
                controller, gadget_types, _measurements(shots, shot)
            )
    return wrong, seconds


async def _stream_shot(
    controller: JitController, gadget_types: dict[str, int], measurements: list[np.ndarray]
) -> tuple[bool, float]:
    """Whether the result is wrong, and its time. Messages are serialised before the clock starts."""
    names = ["Prepare", *["Round"] * (len(measurements) - 2), "Read"]
    preparation, *messages = (_outcomes(gid, bits) for gid, bits in enumerate(measurements, 1))
    await controller.reset()
    await controller.batch_execute(
        [_instruction(gid, gadget_types[name]) for gid, name in enumerate(names, 1)]
    )
    submit = controller.raw.decode
    # Each call starts its work at once, but none is answered before the last is made.
    prepared = submit(preparation)
    start = time.perf_counter()
    replies = [submit(message) for message in messages]
    try:
        result = await replies[-1]
    except RuntimeError as error:
        if "Tesseract search failed" not in str(error):
            raise
        result = None
    seconds = time.perf_counter() - start
    await asyncio.gather(prepared, *replies, return_exceptions=result is None)
    return result is None or bool(Readouts.FromString(result).readouts.data[0] >> 7), seconds


def _source(shots: Shots) -> str:
    """The code and three gadgets in deq's language. deq finds the detectors and the error model itself."""
    code, basis = shots.extraction.code, shots.basis
    data = " ".join(map(str, range(code.n)))
    checks = " ".join(map(_pauli_product, code.checks))
    logicals = [
        f"LOGICAL {_pauli_product(x)} {_pauli_product(z)}"
        for x, z in zip(code.logicals[: code.k], code.logicals[code.k :], strict=True)
    ]
    circuit = [
        line
        for stage in shots.extraction.stages
        for line in str(shots.noise.add_to(stage.circuit)).splitlines()
    ]
    observable = code.logicals[code.k, code.n :] if basis == "Z" else code.logicals[0, : code.n]
    records = " ".join(f"rec[{qubit - code.n}]" for qubit in np.flatnonzero(observable))
    blocks = {
        f"CODE Block [[{code.n},{code.k}]]": [*logicals, f"STABILIZER {checks}"],
        "GADGET Prepare": [f"R{basis} {data}", f"MPP {checks}", f"OUTPUT Block {data}"],
        "GADGET Round": [f"INPUT Block {data}", *circuit, f"OUTPUT Block {data}"],
        "GADGET Read": [f"INPUT Block {data}", f"M{basis} {data}", f"READOUT {records}"],
    }
    return "".join("\n".join([head + " {", *lines, "}\n"]) for head, lines in blocks.items())


def _pauli_product(row: np.ndarray) -> str:
    xs, zs = np.split(row, 2)
    return "*".join(f"{'IXZY'[xs[qubit] + 2 * zs[qubit]]}{qubit}" for qubit in np.flatnonzero(xs | zs))


def _measurements(shots: Shots, shot: int) -> list[np.ndarray]:
    """The results of each gadget of a shot, in circuit order."""
    extraction = shots.extraction
    syndromes, flags, data = (
        np.unpackbits(packed[shot], axis=-1, bitorder="little")
        for packed in (shots.syndromes, shots.flags, shots.data)
    )
    halves = []
    for stage in extraction.stages:
        results = np.zeros((len(syndromes), stage.circuit.num_measurements), dtype=np.uint8)
        for values, sources in ((syndromes, stage.syndrome), (flags, stage.flags)):
            for bit, parity in sources.items():
                (position,) = parity.measurements
                results[:, position] = values[:, bit] ^ parity.inverted
        halves.append(results)
    # Our shots start without error in the code space, so the perfect preparation finds every check at 0.
    prepared = np.zeros(extraction.syndrome_bits, dtype=np.uint8)
    return [prepared, *np.hstack(halves)[: shots.rounds[shot]], data[: extraction.code.n]]


def _outcomes(gid: int, bits: np.ndarray) -> bytes:
    """deq packs bits big-endian."""
    vector = BitVector(size=len(bits), data=np.packbits(bits).tobytes())
    return Outcomes(gid=gid, outcomes=vector).SerializeToString()


def _instruction(gid: int, gadget_type: int) -> bytes:
    """A gadget that takes the block from the gadget numbered before it."""
    connectors = [Gadget.Connector(gid=gid - 1, port=0)] if gid > 1 else []
    return JitInstruction(
        gadget=Gadget(gtype=gadget_type, gid=gid, connectors=connectors)
    ).SerializeToString()


def main() -> None:
    parser = argparse.ArgumentParser(description="Decode flagged Steane memory shots with deq.")
    parser.add_argument("-p", type=float, default=1e-3, help="the physical error rate")
    parser.add_argument("--basis", choices=["Z", "X"], default="Z")
    parser.add_argument("--shots", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.shots < 1 or options.seed < 0:
        parser.error("There must be at least one shot, and the seed cannot be negative.")
    try:
        shots = sample_shots(Image.build("steane"), options.p, options.basis, options.shots, options.seed)
    except InputError as error:
        parser.error(str(error))
    wrong, seconds = decode_with_deq(shots, len(shots))
    print(METHOD)
    print(f"{wrong.sum()} errors in {len(shots)} shots; median {np.median(seconds) * 1e6:.0f} microseconds")


if __name__ == "__main__":
    main()
