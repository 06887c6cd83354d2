"""Cuts a model's loops down to as many passes as a logical error of a given weight can reach across.

The faults of a lightest logical error hang together by their detectors. So if there are w of them, their
first detectors lie within (w - 1) spans. While a loop stays longer than that, no such set can touch both of
its ends, and a set in one pass has a copy in every other. The cut model then has a logical error of at most w
faults exactly if the whole model has.
"""

import re

import stim

_PARTIAL_PASSES = 3  # A set of faults may begin and end within a pass, and the division rounds down.


def with_fewer_passes(model: stim.DetectorErrorModel, extent: int) -> tuple[stim.DetectorErrorModel, bool]:
    """Keeps every set of faults whose first detectors are at most `extent` apart, and adds no such set.

    Also says whether the detectors keep their numbers, in which case no fault was lost at all.
    """
    # A fault's first detector may lie this far beyond the place at which the fault is written.
    reach = max(map(int, re.findall(r" D(\d+)", str(model.without_tags()))), default=0)
    is_whole = True

    def cut(block: stim.DetectorErrorModel) -> tuple[stim.DetectorErrorModel, int]:
        """With the number of detectors by which it shifts."""
        nonlocal is_whole
        result, shift = stim.DetectorErrorModel(), 0
        for item in block:
            if isinstance(item, stim.DemRepeatBlock):
                body, body_shift = cut(item.body_copy())
                enough = (extent + reach) // body_shift + _PARTIAL_PASSES if body_shift else 1
                passes = min(item.repeat_count, enough)
                is_whole &= passes == item.repeat_count or not body_shift
                result += body * passes
                shift += body_shift * passes
            elif item.type == "shift_detectors":
                result.append(item)
                shift += item.targets_copy()[0]
            elif item.type == "error":
                result.append(item)
        return result, shift

    return cut(model)[0], is_whole
