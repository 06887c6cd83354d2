"""What release 1.0 pickled of the public classes still loads, and works."""

import pickle
import subprocess
import sys

import pytest
import surface
from services import ROOT

from decoder_rt import Checks, DecodePath, Decoder, Extraction, Noise, Settings, load_code
from simulator_bridge import PauliFault, TableauQpu, run_memory

# A dictionary with one instance of each class that could be pickled, by the name of its class.
SAMPLE = ROOT / "tests" / "released" / "1.0" / "public-classes.pickle"


class Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        # Stim names the module that it built for the CPU at hand, which another machine may lack.
        return super().find_class("stim" if module.startswith("stim.") else module, name)


@pytest.fixture(scope="module")
def stored():
    with SAMPLE.open("rb") as file:
        return Unpickler(file).load()


def test_each_is_of_todays_public_class(stored):
    public = {name: getattr(module, name) for module in surface.MODULES for name in module.__all__}
    assert len(stored) == 21
    assert [name for name, value in stored.items() if type(value) is not public[name]] == []


@pytest.mark.parametrize("name", ["decoder_rt._noise\nNoise", "simulator_bridge._steps\nPauliFault"])
def test_an_old_path_is_found_by_a_process_that_has_imported_nothing(name):
    class_by_name = f"c{name}\n.".encode()
    program = f"import pickle; pickle.loads({class_by_name!r})"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_stored_code_and_its_circuits_decode_as_new_ones_do(stored):
    new = Extraction.one_flag(load_code("steane"))
    assert Extraction.one_flag(stored["Code"]).fingerprint == new.fingerprint
    del stored["Code"].canonical_recoveries  # Cached. Working it out again uses the stored elimination.
    assert (stored["Code"].canonical_recoveries == new.code.canonical_recoveries).all()
    assert (stored["Stage"], stored["Parity"]) == (new.stages[0], new.stages[0].syndrome[0])
    assert stored["Fault"][:4] in [fault[:4] for fault in new.faults(Checks.BOTH)]
    assert stored["FaultSite"] == stored["Extraction"].fault_sites(Checks.X)[0]
    assert stored["Noise"] == Noise(gate=1e-3, prepare=2e-3, measure=3e-3, idle=4e-4)
    assert stored["Settings"] == Settings(time="shor", history=False, noise=Noise.uniform(2e-3))
    old_result, new_result = (
        run_memory(Decoder(source, stored["Settings"]), stored["Noise"], shots=2000, seed=1)
        for source in (stored["Extraction"], new)
    )
    assert old_result == new_result


def test_stored_replies_and_errors_keep_their_values(stored):
    assert (stored["Checks"], stored["DecodePath"]) == (Checks.Z, DecodePath.TRELLIS)
    assert (stored["Stop"].x, stored["Stop"].path) == (b"\x01", DecodePath.TABLE)
    assert (stored["Readout"].logical, stored["Readout"].confidence) == (1, 3)
    assert str(stored["RefusedError"]) == "It is refused. (wrong_phase)"
    assert str(stored["InputError"]) == "It is unusable."


def test_a_stored_timer_times(stored):
    assert stored["Timing"].replies == stored["Timer"].replay([b"a", b"b"]).replies


def test_the_emulators_stored_values_work(stored):
    result = stored["Result"]
    assert result.interval[0] < result.error_rate == 0.008 < result.interval[1]
    assert stored["PauliFault"] == PauliFault(1, 5, "X3*Z7")
    qpu = TableauQpu(stored["Extraction"])
    qpu.encode(0, "Z")
    qpu.round(0, Checks.X)
    assert list(stored["Step"].single_faults(0)) == list(qpu.steps[0].single_faults(0))
