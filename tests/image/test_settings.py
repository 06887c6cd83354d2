import numpy as np
import pytest
from fault_models import image_of

from decoder_rt import Decoder, InputError, Settings


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"time": "two_tailed"}, "two-tailed, one-tailed, shor, fixed, not 'two_tailed'"),
        ({"order": None}, "joint, xz, zx, not None"),
        ({"space": "trellis"}, "exact, table, mim"),
        ({"kernel": "sse"}, "best, portable"),
        ({"radius": 0}, "from 1 to 7, not 0"),
        ({"radius": True}, "whole number"),
        ({"mim_limit": 1e6}, "whole number"),
        ({"mim_limit": 2**64 + 1}, "whole number"),
        ({"history_limit": 2**32 + 1}, "whole number"),
        ({"max_blocks": 2**32 + 1}, "from 1 to 16777216"),
        ({"max_blocks": None}, "whole number"),
        ({"history": "no"}, "true or false"),
        ({"history": True, "as_published": True}, "keep no history"),
        ({"time": "fixed"}, "needs the number of rounds"),
        ({"rounds": 2}, "needs the time fixed"),
        ({"time": "fixed", "rounds": 0}, "from 1 to 64, not 0"),
        ({"time": "fixed", "rounds": 65}, "from 1 to 64, not 65"),
        ({"answer_first": 1}, "true or false"),
        ({"answer_first": True, "history": False}, "needs history"),
        ({"answer_first": True, "as_published": True}, "needs history"),
        ({"noise": 1e-3}, r"Noise.uniform\(1e-3\), not 0.001"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(choices, message):
    with pytest.raises(InputError, match=message):
        Settings(**choices)


def test_a_numpy_integer_is_a_whole_number():
    assert Decoder("steane", Settings(max_blocks=np.int64(3))).info["max_blocks"] == 3


def test_history_is_on_unless_the_published_protocol_is_asked_for():
    assert Settings().keeps_history
    assert not Settings(as_published=True).keeps_history


@pytest.mark.parametrize(
    ("name", "space", "settings", "message"),
    [
        ("steane", None, Settings(radius=2), "at most t = 1, not 2"),
        ("five-qubit", None, Settings(order="xz"), "order must be joint"),
        ("steane", "table", Settings(space="exact"), "another space decoder"),
        ("color:7", None, Settings(space="mim"), "another space decoder"),
        ("steane", None, "shor", "must be a Settings"),
        ("steane", None, {}, "must be a Settings"),
    ],
)
def test_settings_that_do_not_fit_the_image_are_refused(name, space, settings, message):
    with pytest.raises(InputError, match=message):
        Decoder(image_of(name, space), settings)
