"""The decoder as sinter uses it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim
from services import ROOT

from decoder_rt import ExperimentDecoder, InputError, sinter_decoders

CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=5, rounds=3, before_round_data_depolarization=0.1
)


def test_sinter_collect_finds_it_by_name(tmp_path):
    CIRCUIT.to_file(tmp_path / "circuit.stim")
    arguments = (
        "collect --decoders decoder-rt --custom_decoders_module_function decoder_rt:sinter_decoders "
        "--max_shots 2000 --max_errors 2000 --processes 1 --quiet"
    )
    files = ["--circuits", tmp_path / "circuit.stim", "--save_resume_filepath", tmp_path / "stats.csv"]
    program = "import sinter._command._main as m, sys; m.main(command_line_args=sys.argv[1:])"
    subprocess.run([sys.executable, "-c", program, *arguments.split(), *files], cwd=ROOT, check=True)
    (stats,) = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert (stats.decoder, stats.shots, stats.discards) == ("decoder-rt", 2000, 0)
    assert stats.errors < 100  # A majority vote makes about 16, and no decoding 350.


def test_twelve_observables_are_packed_as_sinter_expects_after_pickling():
    decoder = pickle.loads(pickle.dumps(sinter_decoders(effort=1)))["decoder-rt"]
    assert isinstance(decoder, sinter.Decoder)
    model = stim.DetectorErrorModel("\n".join(f"error(0.3) D{index} L{11 - index}" for index in range(12)))
    events, actual, _ = model.compile_sampler(seed=1).sample(100, bit_packed=True)
    compiled = decoder.compile_decoder_for_dem(dem=model)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    assert predicted.dtype == np.uint8 and np.array_equal(predicted, actual)
    assert isinstance(compiled.decoder, ExperimentDecoder) and compiled.decoder.effort == 1
    assert compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events[:0]).shape == (0, 2)


def test_an_unexplained_shot_is_neither_guessed_nor_discarded():
    model = stim.DetectorErrorModel("error(0.1) D0 D1 L0")
    compiled = sinter_decoders()["decoder-rt"].compile_decoder_for_dem(dem=model)
    with pytest.raises(InputError, match="explain shot 1"):
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=np.array([[3], [1]], np.uint8))


def test_a_bad_effort_is_refused_before_any_worker_starts():
    with pytest.raises(InputError, match="effort"):
        sinter_decoders(effort=0)


def test_importing_the_package_does_not_import_sinter():
    program = "import decoder_rt, sys; print('sinter' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "False\n"
