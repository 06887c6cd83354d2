"""The engine's longest times: at the usual noise, and so far above the threshold that searches run out."""

from decoder_rt import Decoder, Image, Noise, Settings

from ..markdown import of_message_medians, table
from ..pages import Figures
from ..run import Run
from .shots import sample_shots
from .stopwatch import time_with_idle_work

_SHOTS = {1e-3: 25_000, 2e-2: 60}  # By p.
_REPEATS = 7


def work_limit(run: Run) -> Figures:
    image, rows = Image.build("color:9"), []
    for p, count in _SHOTS.items():
        shots = sample_shots(image, p, "Z", run.scaled(count), seed=1)
        # Otherwise a stop does its own search, and next to nothing is deferred.
        settings = Settings(noise=Noise.uniform(p), answer_first=True)
        replies, work = time_with_idle_work(Decoder(image, settings), shots, _REPEATS)
        longest = [of_message_medians(seconds, 100) for seconds in (replies, work)]
        rows.append([f"{p:g}", f"{replies.shape[1]:,}", *longest])
    return {"work-limit": table(["p", "messages", "longest reply", "longest deferred work"], rows)}
