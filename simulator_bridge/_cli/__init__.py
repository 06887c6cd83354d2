"""The `decoder-rt-sim` command."""

from collections.abc import Sequence

from decoder_rt.command_line import run_program

from . import latency, plot, prove, run, sweep

COMMANDS: dict[str, object] = {"run": run, "sweep": sweep, "plot": plot, "prove": prove, "latency": latency}


def main(arguments: Sequence[str] | None = None) -> int:
    return run_program(
        "decoder-rt-sim", "A Stim emulator that plays the hardware for decoder-rt.", COMMANDS, arguments
    )
