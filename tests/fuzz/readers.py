"""Fuzzes one of the readers that are written in Python. `make fuzz` runs this, with atheris.

    readers.py TARGET --seeds FOLDER        writes the first inputs
    readers.py TARGET [libFuzzer's arguments]

A reader may refuse its input with an `InputError`. Any other exception is a finding, and so is a hang.
"""

import contextlib
import logging
import os
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["decoder_rt", "simulator_bridge"], enable_loader_override=False):
    import recording_targets
    import text_targets

    import decoder_rt._circuits.qasm.program  # Otherwise it is imported when first used, and not traced.

# Each has a function that reads bytes, with a folder for its files, and one that gives its seeds.
TARGETS = text_targets.TARGETS | recording_targets.TARGETS


def main(target, *arguments):
    read, seeds = TARGETS[target]
    logging.disable()
    with tempfile.TemporaryDirectory() as name:
        os.environ["DECODER_RT_CACHE"] = name
        if arguments[:1] == ("--seeds",):
            for number, seed in enumerate(seeds()):
                Path(arguments[1], f"seed-{number}").write_bytes(seed)
            return

        def test_one_input(data):
            with contextlib.suppress(decoder_rt.InputError):
                read(data, Path(name))

        atheris.Setup([sys.argv[0], *arguments], test_one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
