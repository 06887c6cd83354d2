"""What `decoder-rt wasm` does before it needs the compiler."""

import sys

import pytest

from decoder_rt import Image, InputError, Settings
from decoder_rt._cli import main
from decoder_rt._wasm.limits import DEFAULT_MIM_LIMIT, with_work_limits
from decoder_rt._wasm.sources import contents_source


def test_without_the_extra_it_names_the_cure_and_writes_nothing(monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    assert main(["wasm", "--code=steane", f"--output={tmp_path}/decoder.wasm"]) == 2
    assert "pip install ziglang" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_it_asks_for_an_output(capsys):
    assert main(["wasm", "--code=steane"]) == 2
    assert "--output" in capsys.readouterr().err


def test_a_vector_kernel_is_refused():
    with pytest.raises(InputError, match="only the portable kernel, not avx2"):
        contents_source(Image.build("steane"), Settings(kernel="avx2"))


def test_a_chosen_work_limit_stays():
    settings = with_work_limits(Settings(history_limit=7))
    assert (settings.history_limit, settings.mim_limit) == (7, DEFAULT_MIM_LIMIT)
