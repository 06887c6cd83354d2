"""The image's sites and wrong bits, against errors put into a real stabilizer state."""

import itertools

import pytest
import stim
from habits import INPUTS, MUTUAL_FLAGS, circuit, superdense_steane, without_resets

from decoder_rt import Checks, Extraction, Image, InputError, Site, load_code
from decoder_rt._base import gf2
from decoder_rt._engine import ffi, lib
from decoder_rt._model.fault_check_matrix import sides_of
from simulator_bridge import PauliFault, TableauQpu

ROUNDS = {
    "halves": lambda: Extraction.one_flag(load_code("steane")),
    "not CSS": lambda: Extraction.one_flag(load_code("five-qubit")),
    "one stage": lambda: Extraction.from_stim(MUTUAL_FLAGS),
    "other bases": lambda: Extraction.from_stim(
        circuit("RY 3; RX 4; CZ 3 0 3 1 4 1 4 2; MY 3 3 3; MX 4; R 3; CX 0 3 1 3; MR 3; M 3")
    ),
}
LAYERS = 3


def array_of(image, span, kind):
    return ffi.cast(f"{kind} *", ffi.cast("char *", image._header) + span.offset)[0 : span.count]


def extension_of(image):
    return ffi.cast("drt_image_extension *", image._header + 1)


def as_int(bits):
    return int.from_bytes(ffi.buffer(ffi.addressof(bits)), "little")


def listed(image, index, parts):
    """The layers that the image says an error lights on one side, and its class."""
    layers, part = [0] * LAYERS, parts.of_side[index]
    if not part:
        return (*layers, 0)
    delay, number = divmod(part, lib.DRT_PART_DELAYED)
    fault = array_of(image, image._header.sides[index].faults, "drt_image_fault")[number - 1]
    layers[delay : delay + 2] = as_int(fault.now), as_int(fault.next)
    return (*layers, fault.logical_class)


def simulated(qpu, side, checks, faults):
    """The same from a run that starts with the stage of `checks`."""
    stages = [stage.checks for stage in qpu.extraction.stages]
    logical_class = 0
    for position, basis in enumerate({"X": "Z", "Z": "X", "XZ": "ZX"}[side.name]):
        qpu.reset(faults=faults)
        qpu.encode(0, basis)
        layers, last, flags = [], 0, 0
        for stage in itertools.islice(itertools.cycle(stages), stages.index(checks), None):
            syndrome, raised = (int.from_bytes(bits, "little") for bits in qpu.round(0, stage))
            flags ^= raised
            if stage.name != side.name:
                layers.append(side.key(syndrome ^ last, flags))
                last, flags = syndrome, 0
            if len(layers) == LAYERS:
                break
        logical_class |= qpu.measure_logical(0, basis) << position
    return (*layers, logical_class if any(layers) else 0)


def span_of(effects):
    sums = {(0,) * (LAYERS + 1)}
    for effect in effects:
        sums |= {tuple(a ^ b for a, b in zip(effect, known, strict=True)) for known in sums}
    return sums


@pytest.mark.parametrize("name", ROUNDS)
def test_each_site_lists_what_its_errors_do(name):
    extraction = ROUNDS[name]()
    image, qpu = Image.build(extraction, cache=False), TableauQpu(extraction, seed=1)
    records = array_of(image, extension_of(image).sites, "drt_image_site")
    assert len(records) == len(extraction.sites)
    sides = [(index, side) for index, side in enumerate(sides_of(extraction)) if side.checks]
    for number, (record, (checks, after, qubit)) in enumerate(zip(records, extraction.sites, strict=True)):
        qpu.reset()
        qpu.round(0, checks)
        operation = qpu.steps[0].operations[after - 1] if after else None
        qubits = [target.value for target in operation.targets_copy()] if operation else [qubit]
        assert (record.checks, record.shares_operation) == (checks, qubits.index(qubit))
        assert list(record.chances) == [128, 128] and extraction.site_at(checks, after, qubit) == number
        faults = [PauliFault(0, after, f"{kind}{qubit}") for kind in "XZ"]
        for index, side in sides:
            claimed = [listed(image, index, parts) for parts in record.errors]
            found = [simulated(qpu, side, checks, [fault]) for fault in faults]
            if operation and operation.num_measurements:
                found.append(simulated(qpu, side, checks, [PauliFault(0, after, flip=True)]))
                assert span_of(claimed) == span_of(found)
            else:
                assert claimed == found


@pytest.mark.parametrize("name", ["halves", "not CSS", "one stage"])
def test_each_wrong_bit_lists_what_it_does(name):
    extraction = ROUNDS[name]()
    image, qpu = Image.build(extraction, cache=False), TableauQpu(extraction, seed=1)
    records = array_of(image, extension_of(image).wrong_bits, "drt_image_parts")
    checks, code = extraction.syndrome_bits, extraction.code
    assert len(records) == checks + extraction.flag_bits + code.n
    for index, side in enumerate(sides_of(extraction)):
        for stage in extraction.stages:
            qpu.reset()
            qpu.round(0, stage.checks)
            operations = enumerate(qpu.steps[0].operations, 1)
            measurements = [after for after, operation in operations if operation.num_measurements]
            for bit, parity in [*stage.syndrome.items(), *((checks + b, p) for b, p in stage.flags.items())]:
                fault = PauliFault(0, measurements[parity.measurements[0]], flip=True)
                assert listed(image, index, records[bit]) == simulated(qpu, side, stage.checks, [fault])
        for qubit in range(code.n):
            claimed = listed(image, index, records[checks + extraction.flag_bits + qubit])
            if code.is_css:
                fault = PauliFault(0, 0, f"{side.name}{qubit}")
                assert claimed == simulated(qpu, side, extraction.stages[0].checks, [fault])
            else:
                assert not any(claimed)


@pytest.mark.parametrize("round_", [superdense_steane(), without_resets(MUTUAL_FLAGS)])
def test_sites_span_the_faults_of_rounds_that_are_tracked(round_):
    extraction = Extraction.from_stim(round_)
    image = Image.build(extraction, cache=False)
    assert extraction.tracking and extension_of(image).sites.count == len(extraction.sites)

    def packed(fault):
        return sum(field << 64 * place for place, field in enumerate(fault[:4]))

    by_operation = {}
    for site, (_, *errors) in zip(extraction.sites, extraction.site_effects, strict=True):
        by_operation.setdefault(site.after, []).extend(packed(error) for error in errors if error)
    for fault in extraction.fault_sites(Checks.BOTH):
        assert not gf2.Echelon(by_operation[fault.after]).split(packed(fault.effect))[0]


def test_a_rounds_own_heralds_have_sites_and_chances():
    text = (INPUTS / "erasure.stim").read_text()
    text = text.replace("CX 0 5", "HERALDED_PAULI_CHANNEL_1(0.004, 0, 0.001, 0.003) 2\nCX 0 5")
    extraction = Extraction.from_stim(stim.Circuit(text + "HERALDED_ERASE(0.01) 5"))
    image = Image.build(extraction, cache=False)
    records = array_of(image, extension_of(image).sites, "drt_image_site")
    numbers = [
        extraction.site_at(stage.checks, herald.after, herald.qubit)
        for stage in extraction.stages
        for herald in stage.heralds
    ]
    assert [extraction.sites[number] for number in numbers] == [
        *(Site(Checks.BOTH, 0, qubit) for qubit in range(4)),
        Site(Checks.BOTH, 6, 2),
        Site(Checks.BOTH, 14, 5),
    ]
    chances = [list(records[number].chances) for number in numbers]
    assert chances == [[128, 128]] * 4 + [[32, 128], [128, 0]]
    with pytest.raises(InputError, match="no stage of BOTH checks with a qubit 9"):
        extraction.site_at(Checks.BOTH, 3, 9)
