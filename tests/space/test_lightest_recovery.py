"""The lightest recovery, against every product of the checks, and with its recoveries applied."""

import msgpack
import numpy as np
import pytest
from recordings import become_another_revision, recording_server
from services import ANY_PORT, ROOT, Service, noisy_stream, run, send_all

from decoder_rt import Client, Code, Decoder, Image, InputError, Noise, Settings
from decoder_rt._engine import lib
from decoder_rt._recording.subject import subject_of
from simulator_bridge import run_memory

LIGHTEST = Settings(lightest_recovery=True)


def numbers(rows):
    return [sum(int(bit) << index for index, bit in enumerate(row)) for row in rows]


def all_products(rows):
    products = np.zeros(1, dtype=np.uint64)
    for row in numbers(rows):
        products = np.unique(np.concatenate([products, products ^ np.uint64(row)]))
    return products


def recoveries(image, syndromes, *, tracked=True, **choices):
    """The x and z of one block's stops, each after one round."""
    decoder = Decoder(image, Settings(time="fixed", rounds=1, history=False, max_blocks=1, **choices))
    block, flags = decoder.open(tracked=tracked), [0] * decoder.info["flag_bits"]
    stops = [block.round(syndrome.tolist(), flags) for syndrome in syndromes]
    return [(int.from_bytes(stop.x, "little"), int.from_bytes(stop.z, "little")) for stop in stops]


def assert_lightest_of_all(image, *, tracked=True):
    code, n = image.extraction.code, image.extraction.code.n
    syndromes = np.random.default_rng(1).integers(2, size=(40, len(code.checks)))
    plain = recoveries(image, syndromes, tracked=tracked)
    lightest = recoveries(image, syndromes, tracked=tracked, lightest_recovery=True)
    if code.is_css:
        groups = all_products(code.hx), all_products(code.hz)
        cases = [
            case for pair in zip(plain, lightest, strict=True) for case in zip(groups, *pair, strict=True)
        ]
    else:
        group = all_products(code.checks)
        cases = [(group, a[0] | a[1] << n, b[0] | b[1] << n) for a, b in zip(plain, lightest, strict=True)]
    for group, before, after in cases:
        coset = group ^ np.uint64(before)
        weights = np.bitwise_count((coset | coset >> np.uint64(n)) & np.uint64((1 << n) - 1))
        assert np.uint64(after) in coset[weights == weights.min()]


@pytest.mark.parametrize("name", ["steane", "shor", "hamming", "tetrahedral", "color:5", "five-qubit"])
@pytest.mark.parametrize("tracked", [False, True])
def test_no_product_of_checks_makes_a_recovery_lighter(name, tracked):
    assert_lightest_of_all(Image.build(name), tracked=tracked)


@pytest.mark.parametrize(
    "checks",
    [
        ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"],
        ["XXXXIII", "IXXIXXI", "IIXXIXX", "XIIXXXI", "ZZZZIII", "IZZIZZI", "IIZZIZZ"],
        ["XZZXII", "IXZZXI", "XIXZZI", "ZXIXZI", "ZZXIXI", "IIIIIY"],
        ["XXIII", "IXXII", "IIXXI"],
    ],
    ids=["Y checks", "a dependent check", "a check on one qubit", "no Z checks and an idle qubit"],
)
def test_codes_of_unusual_shapes(checks):
    assert_lightest_of_all(Image.build(Code.from_paulis(checks)))


@pytest.mark.parametrize("name", ["steane-exact", "five-qubit-table"])
def test_an_image_of_version_1_has_all_that_it_takes(name):
    image = Image.load(ROOT / "tests" / "released" / "1.0" / f"{name}.drt")
    assert image._header.version == 1
    assert_lightest_of_all(image)


def test_the_numbering_of_the_qubits_does_not_matter():
    """In this one, 20 checks are open in the middle. An X on either qubit of a pair has the same effect."""
    pairs = np.hstack([np.eye(20), np.eye(20)])
    image = Image.build(Code.css(pairs, pairs[:1], name="pairs"))
    syndromes = np.random.default_rng(1).integers(2, size=(10, 21))
    for (before, _), (after, _) in zip(
        recoveries(image, syndromes), recoveries(image, syndromes, lightest_recovery=True), strict=True
    ):
        odd_pairs = (before ^ before >> 20) % 2**20
        assert (after ^ after >> 20) % 2**20 == odd_pairs
        assert after.bit_count() == odd_pairs.bit_count()


def test_a_large_code_answers_up_to_t_errors_with_no_more():
    image, rng = Image.build("color:11"), np.random.default_rng(1)
    code = image.extraction.code
    for weight in 1, 2, 3, 4, 5:
        error = rng.permutation(code.n) < weight
        syndrome = np.concatenate([code.hx @ error, code.hz @ error]) % 2
        [(x, z)] = recoveries(image, [syndrome], lightest_recovery=True)
        assert x == z  # Y errors stay Y errors.
        assert x.bit_count() <= weight
        left = error ^ np.array([x >> qubit & 1 for qubit in range(code.n)])
        assert not (np.vstack([code.hz, code.logicals[1, code.n :]]) @ left % 2).any()


def test_a_code_that_is_too_wide_is_refused():
    rng = np.random.default_rng(1)
    rows = np.hstack([np.eye(24, dtype=int), rng.integers(2, size=(24, 24))])
    even = np.hstack([rows, rows.sum(axis=1, keepdims=True) % 2])
    image = Image.build(Code.css(even, [[1] * 49]), space="table")
    Decoder(image, Settings(history=False, max_blocks=1))
    with pytest.raises(InputError, match=f"too wide .* at most {lib.DRT_MAX_LIGHTEST_STATE_BITS} checks"):
        Decoder(image, Settings(history=False, max_blocks=1, lightest_recovery=True))


@pytest.mark.parametrize(("name", "qpu", "shots"), [("color:5", "batch", 500), ("five-qubit", "tableau", 40)])
@pytest.mark.parametrize("answer_first", [False, True])
def test_applied_recoveries_lose_the_same_shots(name, qpu, shots, answer_first):
    plain, lightest = (
        run_memory(
            Decoder(
                Image.build(name), Settings(answer_first=answer_first, lightest_recovery=on, max_blocks=500)
            ),
            Noise.uniform(6e-3),
            shots=shots,
            cycles=3,
            qpu=qpu,
            seed=1,
        )
        for on in (False, True)
    )
    assert 0 < plain.errors == lightest.errors < shots / 2
    assert plain.mean_rounds == lightest.mean_rounds


def test_hello_and_a_header_name_the_setting_only_if_it_is_on():
    plain, lightest = Decoder("steane"), Decoder("steane", LIGHTEST)
    assert "lightest_recovery" not in {*plain.info, *subject_of(plain)["settings"]}
    assert lightest.info["lightest_recovery"] is subject_of(lightest)["settings"]["lightest_recovery"] is True


def test_a_recording_resumes_and_replays_with_the_setting(tmp_path, capsys):
    path, stream = tmp_path / "run.rec", noisy_stream(settings=LIGHTEST, shots=2, evidence=True)
    with recording_server(path, Decoder("steane", LIGHTEST)) as (server, _):
        send_all(server, stream[: len(stream) // 3])
    with Service("--resume", path, "--bind", ANY_PORT) as service, Client(service.endpoint) as client:
        send_all(client, stream[len(stream) // 3 :])
        assert "lightest recovery" in service.log
    status, same, _ = run(capsys, "replay", path)
    assert (status, same["records"], same["differences"]) == (0, len(stream), 0)
    status, other, _ = run(capsys, "replay", path, "--no-lightest-recovery")
    assert (status, other["changed_settings"], other["differences"]) == (0, ["lightest_recovery"], 0)


def test_another_revision_follows_lightest_recoveries_of_another_class(tmp_path, monkeypatch, capsys):
    """Stops that answer first stand for the other revision's."""
    settings = Settings(lightest_recovery=True, answer_first=True)
    decoder, stream = Decoder("steane", settings), noisy_stream(settings=settings, shots=2, p=0.02)
    decoder.settings = LIGHTEST
    with recording_server(tmp_path / "run.rec", decoder) as (server, _):
        send_all(server, stream)
    become_another_revision(monkeypatch)
    status, result, _ = run(capsys, "replay", tmp_path / "run.rec")
    assert (status, result["differences"]) == (0, result["findings"])
    pairs = [
        [msgpack.unpackb(bytes.fromhex(found[key]))[4:6] for key in ("recorded", "replayed")]
        for found in result["first_differences"]
    ]
    assert any(recorded != replayed for recorded, replayed in pairs)
