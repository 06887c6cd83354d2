"""The sizes that `make firmware` prints, for d=5. Flash includes the image, start-up and replay code."""

import re
import subprocess

from ..pages import ROOT, Figures, Sheet
from ..run import Run

_BUILDS = {"color-5.plain": "without history", "color-5.history": "with history"}
# By the start of its label there.
_SIZES = {
    "bytes of flash,": "flash",
    "of them the decoder image": "image",
    "bytes of RAM for the engine": "engine RAM",
    "bytes of RAM for each block": "block RAM",
    "bytes of stack": "stack",
}


def firmware(_: Run) -> Figures:
    rows = []
    for build, name in _BUILDS.items():
        command = ["make", "firmware", f"FIRMWARE_STREAMS={build}"]
        printed = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout
        rows.append([name, *(f"{int(re.findall(rf'([0-9]+) +{label}', printed)[0]):,}" for label in _SIZES)])
    return {"firmware": Sheet(["bytes", *_SIZES.values()], rows)}
