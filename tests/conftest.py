import os
from pathlib import Path

# Tests share one cache of images among themselves, and leave the user's alone.
os.environ["DECODER_RT_CACHE"] = str(Path(__file__).parents[1] / "build" / "test-cache")
