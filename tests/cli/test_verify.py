"""`decoder-rt verify`, against brute force, Stim and the table of the public codes."""

import json
import random
from collections import Counter
from itertools import combinations, permutations

import pytest
import stim
from distances import ROOT, SHARED_CODES, code_distances, effective_distances, needs_shared

from decoder_rt import Checks, Code, Extraction, Image, load_code
from decoder_rt._cli import main
from decoder_rt._model import distance as distance_module
from decoder_rt._model import fault_code_analysis as fault_code_module
from decoder_rt._model.fault_check_matrix import sides_of
from decoder_rt._model.gate_order_search import _Scorer
from simulator_bridge import PauliFault, TableauQpu

TWO_FLAGS = ROOT / "examples" / "steane_two_flags.stim"


@pytest.fixture
def verify(capsys):
    def run(*arguments):
        status = main(["verify", *map(str, arguments), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


def shuffled(code, seed):
    rng = random.Random(seed)
    order = [rng.sample(qubits, len(qubits)) for qubits in Extraction.one_flag(code).gate_order]
    return Extraction.one_flag(code, gate_order=order)


def bare_five_qubit_round():
    gates = {"X": "XCX", "Z": "CX"}
    lines = []
    for check in ("XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"):
        lines += ["R 5", *(f"{gates[kind]} {q} 5" for q, kind in enumerate(check) if kind != "I"), "M 5"]
    return stim.Circuit("\n".join(lines))


def assert_is_undetected_logical(extraction, side, names):
    """Runs each named fault on the tableau QPU in a round of its own, and then a clean round."""
    sites = {site.name: site for site in extraction.fault_sites(Checks.BOTH)}
    stages = [stage.checks for stage in extraction.stages]
    faults = []
    for index, name in enumerate(names):
        step = index * len(stages)
        if " on data qubit " in name:
            faults.append(PauliFault(step, 0, name.replace(" on data qubit ", "")))
        else:
            site = sites[name]
            faults.append(PauliFault(step + stages.index(site.stage), site.after, site.pauli, not site.pauli))
    own = next(own for own in sides_of(extraction) if own.name == side)
    flipped = 0
    for basis in {"X": "Z", "Z": "X", "XZ": "XZ"}[side]:
        qpu, flags = TableauQpu(extraction, seed=1), 0
        qpu.reset(faults=faults)
        qpu.encode(0, basis)
        for _ in range(len(names) + 1):
            syndrome, raised = (int.from_bytes(part, "little") for part in qpu.round(0, Checks.BOTH))
            flags ^= raised
        assert own.key(syndrome, flags) == 0
        flipped |= qpu.measure_logical(0, basis)
    assert flipped


@pytest.mark.parametrize(
    ("name", "status", "t"),
    [("steane", 0, 1), ("five-qubit", 0, 1), ("shor", 1, 0), ("tetrahedral", 0, 1), ("color488:5", 1, 1)],
)
def test_distances_match_brute_force_and_counterexamples_are_real(verify, name, status, t):
    code = load_code(name)
    extraction = Extraction.one_flag(code)
    found, result = verify("--code", name)
    assert (found, result["n"], result["k"], result["t"]) == (status, code.n, code.k, t)
    assert tuple(result["distance"].values()) == code_distances(code)
    assert tuple(result["effective_distance"].values()) == effective_distances(extraction)
    lost = [side for side, value in result["effective_distance"].items() if value < result["distance"][side]]
    assert list(result["counterexamples"]) == lost
    for side, names in result["counterexamples"].items():
        assert len(names) == result["effective_distance"][side]
        assert_is_undetected_logical(extraction, side, names)


def test_a_users_round_for_a_code_that_is_not_css_gets_a_counterexample(verify, tmp_path):
    bare_five_qubit_round().to_file(tmp_path / "bare.stim")
    status, result = verify("--code", "five-qubit", "--extraction", tmp_path / "bare.stim")
    assert (status, result["effective_distance"]) == (1, {"XZ": 2})
    assert any(" in check " in name for name in result["counterexamples"]["XZ"])
    extraction = Extraction.from_stim(bare_five_qubit_round(), load_code("five-qubit"))
    assert_is_undetected_logical(extraction, "XZ", result["counterexamples"]["XZ"])


def test_the_text_names_the_faults_by_check_and_gate(capsys):
    assert main(["verify", "--code", "shor"]) == 1
    text = capsys.readouterr().out
    assert "after XCX 2 9 in check 0" in text
    assert "lose distance: 2, where the code has 3" in text


def test_a_figure_that_is_only_a_lower_bound_says_so(verify, capsys, monkeypatch):
    monkeypatch.setattr(fault_code_module, "_MAX_TRELLIS_CLASS_BITS", 0)
    monkeypatch.setattr(distance_module, "_MAX_COMBINATIONS", 1000)
    status, result = verify("--code", "color:5")
    assert (status, result["effective_distance"]["X"], result["t"]) == (0, 3, 1)
    assert result["lower_bounds"]["effective_distance"] == ["X", "Z"]
    main(["verify", "--code", "color:5"])
    text = capsys.readouterr().out
    assert "at least 3" in text
    assert "keep the code's distance" not in text


@needs_shared
def test_every_public_code_matches_its_table(verify):
    checked = 0
    for line in (SHARED_CODES / "README.md").read_text().splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        if len(cells) == 6 and cells[4][0].isdigit():
            first, *second = sorted(SHARED_CODES.glob(cells[1].split("`")[1].replace("{x,z}", "?")))
            _, result = verify(*(["--hx", first, "--hz", *second] if second else ["--code", first]))
            assert cells[2].startswith(f"[[{result['n']},{result['k']},{min(result['distance'].values())}]]")
            assert cells[4] == "{X}, {Z}".format(**result["effective_distance"])
            checked += 1
    assert checked == 12


@pytest.mark.parametrize(
    "extraction",
    [
        lambda: Extraction.one_flag(load_code("steane"), interleaved=True),
        lambda: Extraction.one_flag(load_code("five-qubit")),
        lambda: Extraction.from_stim(TWO_FLAGS),
    ],
)
def test_fault_sites_have_distinct_names_and_all_the_effects(extraction):
    extraction = extraction()
    for checks in {Checks.BOTH, *(stage.checks for stage in extraction.stages)}:
        sites = extraction.fault_sites(checks)
        assert len({site.name for site in sites}) == len(sites)
        assert {site.effect[:4] for site in sites} == {fault[:4] for fault in extraction.faults(checks)}


def test_a_site_names_the_check_whose_bits_it_flips():
    sites = Extraction.one_flag(load_code("steane"), interleaved=True).fault_sites(Checks.BOTH)
    wrong_results = [site for site in sites if not site.pauli]
    assert len(wrong_results) == 12
    for site in wrong_results:
        assert site.effect.syndrome | site.effect.flags == 1 << int(site.name.split()[-1])


@pytest.mark.parametrize("name", ["shor", "hamming"])
def test_the_search_restores_distance_3(verify, tmp_path, name):
    status, result = verify("--code", name, "--search", tmp_path / "order")
    assert (status, result["effective_distance"], result["t"]) == (0, {"X": 3, "Z": 3}, 1)
    repaired = Extraction.one_flag(load_code(name), gate_order=tmp_path / "order")
    assert effective_distances(repaired) == (3, 3)
    assert verify("--code", name, "--search", tmp_path / "again") == (status, result)
    if name == "hamming":
        assert repaired.gate_order[:4] == repaired.gate_order[4:]
        assert Image.build(repaired)._header.has_h_and_s


def test_the_search_reports_its_best_when_that_is_not_enough(verify, tmp_path):
    status, result = verify("--code", "golay", "--search", tmp_path / "order", "--steps", 100)
    assert (status, result["effective_distance"], result["t"]) == (1, {"X": 5, "Z": 5}, 2)
    assert verify("--code", "golay", "--gate-order", tmp_path / "order")[1]["t"] == 2


def test_no_order_gives_the_17_qubit_colour_code_distance_5():
    """Only its check of weight 8 matters. Three gates in a row of it must not lie in a lightest logical."""
    code = load_code("color488:5")
    checks = [frozenset(row.nonzero()[0].tolist()) for row in code.hx]
    (octagon,) = [sorted(check) for check in checks if len(check) == 8]
    logicals = [
        {*five} for five in combinations(range(17), 5) if all(len(c & {*five}) % 2 == 0 for c in checks)
    ]
    unsafe = {frozenset(three) for logical in logicals for three in combinations(logical, 3)}
    for rest in permutations(octagon[1:]):
        ring = [octagon[0], *rest] * 2
        assert any(frozenset(ring[start : start + 3]) in unsafe for start in range(8))


@pytest.mark.parametrize(
    "name", ["shor", "hamming", "color488:5", "tetrahedral", "five-qubit", "eight-qubit"]
)
def test_the_searchs_score_gives_the_true_distance(name):
    eight_qubit = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]
    code = Code.from_paulis(eight_qubit) if name == "eight-qubit" else load_code(name)
    target = code_distances(code)[0]
    for seed in range(4):
        extraction = shuffled(code, seed)
        side = sides_of(extraction)[0]
        score = _Scorer(side, target, random.Random(0)).score(
            {c: extraction.gate_order[c] for c in side.flags}
        )
        assert target - score.lost_distance == effective_distances(extraction)[0]


def test_the_searchs_score_counts_the_lightest_combinations():
    extraction = Extraction.one_flag(load_code("hamming"))
    side = sides_of(extraction)[0]
    keys = Counter(column.key for column in side.columns)
    score = _Scorer(side, 3, random.Random(0)).score({c: extraction.gate_order[c] for c in side.flags})
    # Two pairs of columns make one arc only if the arc repeats, which none here does.
    assert score == (1, sum(count * (count - 1) // 2 for count in keys.values()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--code", "shor", "--steps", "5"], "apply only to --search"),
        (["--code", "shor", "--search", "order", "--steps", "0"], "at least 1"),
        (["--code", "shor", "--search", "missing/order"], "a folder that exists"),
        (["--extraction", str(TWO_FLAGS), "--search", "order"], "not those of your own round"),
        (["--code", "code.txt", "--search", "code.txt"], "would overwrite"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "code.txt").write_text("XXXX\nZZZZ\n")
    assert main(["verify", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("code.txt", "XXXX\nZZZZ\n")]
