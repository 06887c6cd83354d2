"""Gives kept requests to the decoder of whichever release imports this file.

So it uses only what both have. As a program, it takes pickled calls of a `Player` on standard input.
"""

import pickle
import sys
from typing import Any

import msgpack
import numpy as np

from decoder_rt import Batch, Checks, Decoder, Noise, Settings
from decoder_rt.timing import Timer

# The number of a batch, the name of its method, and the arguments. "open" takes a size, and "cnot" a number.
Call = tuple[int, str, tuple[Any, ...]]

LATE_SHARE = 0.01
_REPEATS = 5
_MOST_DOUBLINGS, _BISECTIONS = 8, 3
_GATE, _CNOT, _RESULT, _ERROR = 4, 5, 3, 6
_GATES = {"H": 4, "S": 5}


class Player:
    def is_release_1_0(self) -> bool:
        return not hasattr(Settings, "answer_first")

    def set_up(self, code: str, p: float, settings: dict[str, Any]) -> None:
        self.decoder = Decoder(code, Settings(noise=Noise.uniform(p), **settings))

    def play(self, calls: list[Call]) -> list[np.ndarray]:
        """The replies to each readout. The blocks are tracked, so no request depends on a recovery."""
        batches, results = {}, []
        for number, method, arguments in calls:
            if method == "open":
                batches[number] = self.decoder.open_batch(*arguments, tracked=True)
            elif method == "cnot":
                self._send_to_each(_CNOT, [batches[number], batches[arguments[0]]])
            elif method == "gate":
                self._send_to_each(_GATE, [batches[number]], _GATES[arguments[0]])
            elif method == "round":
                batches[number].round(arguments[0], Checks(arguments[1]), *arguments[2:])
            elif method == "readout":
                results.append(batches[number].readout(*arguments))
            else:
                getattr(batches[number], method)(*arguments)
        for batch in batches.values():
            batch.close()
        return results

    def _send_to_each(self, kind: int, batches: list[Batch], *fields: int) -> None:
        """A batch of release 1.0 has no gates, so these go as frames."""
        for row in range(len(batches[0])):
            names = [value for own in batches for value in (own._first_id + row, int(own._sequences[row]))]
            reply = self.decoder.exchange(msgpack.packb([kind, *names, *fields]))
            if reply[1] == _ERROR:
                raise RuntimeError(f"A gate was refused: {msgpack.unpackb(reply)}")
        for own in batches:
            own._sequences += 1

    def seconds(self, shots: list[list[bytes]]) -> float:
        """The engine's time for the frames of these shots, with no pause between two."""
        return 1e-9 * sum(int(self._replay(frames, 0)[-1]) for frames in shots)

    def shortest_period(self, shots: list[list[bytes]]) -> float | None:
        """At which the engine keeps up with the rounds, to within 9%. It cannot be below their mean work."""
        too_short = self.seconds(shots) / sum(map(len, shots))
        for _ in range(_MOST_DOUBLINGS):
            if self._keeps_up(shots, 2 * too_short):
                break
            too_short *= 2
        else:
            return None
        enough = 2 * too_short
        for _ in range(_BISECTIONS):
            middle = (too_short * enough) ** 0.5
            too_short, enough = (too_short, middle) if self._keeps_up(shots, middle) else (middle, enough)
        return enough

    def _keeps_up(self, shots: list[list[bytes]], seconds: float) -> bool:
        """Whether all but LATE_SHARE of the rounds are answered before the next is due, in most repeats."""
        allowed, times_late = LATE_SHARE * sum(map(len, shots)), 0
        for repeats_left in reversed(range(_REPEATS)):
            times_late += np.concatenate([self._late_rounds(frames, 1e9 * seconds) for frames in shots])
            if np.count_nonzero(times_late > _REPEATS // 2) > allowed:
                return False
            if np.count_nonzero(times_late + repeats_left > _REPEATS // 2) <= allowed:
                break
        return True

    def _late_rounds(self, frames: list[bytes], period_ns: float) -> np.ndarray:
        is_late = self._replay(frames, period_ns) > period_ns * np.arange(1, len(frames) + 1)
        return is_late[1:-2]  # Without the open, the readout and the close.

    def _replay(self, frames: list[bytes], period_ns: float) -> np.ndarray:
        timing = Timer(self.decoder).replay(frames, (period_ns * np.arange(len(frames))).astype(np.int64))
        if timing.replies[-2][1] != _RESULT:
            raise RuntimeError(f"The readout got no result, but {timing.replies[-2]!r}.")
        return timing.answered_ns


if __name__ == "__main__":
    player = Player()
    while sys.stdin.buffer.peek():
        name, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(getattr(player, name)(*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
