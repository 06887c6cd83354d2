"""The `decoder-rt` command."""

from collections.abc import Sequence

from ..command_line import run_program
from . import circuit, keys, predict, replay, serve, stats, table, verify, wasm

COMMANDS = {
    "serve": serve,
    "predict": predict,
    "stats": stats,
    "replay": replay,
    "keys": keys,
    "table": table,
    "verify": verify,
    "circuit": circuit,
    "wasm": wasm,
}


def main(arguments: Sequence[str] | None = None) -> int:
    return run_program(
        "decoder-rt", "A real-time decoder for flag fault-tolerant error correction.", COMMANDS, arguments
    )
