"""Evidence and settles, from Python to a block and back: in process, in a service, and in recordings."""

import shutil
import sys
from itertools import combinations

import msgpack
import numpy as np
import pytest
from fault_models import image_of
from recordings import recording_server, resumed, saved_states
from services import ANY_PORT, ROOT, Service, new_shm, noisy_stream, run, send_all
from wire_model import ERROR, ERRORS, READOUT, ROUND, SETTLE

from decoder_rt import Checks, Client, Decoder, Extraction, Image, InputError, RefusedError, Settings
from decoder_rt._engine import lib
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.redecode import redecode

OLD_IMAGE = ROOT / "tests" / "released" / "1.0" / "steane-exact.drt"
QUIET = [0] * 6
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux, for recording")


@pytest.fixture(scope="module")
def stream():
    return noisy_stream(shots=2, evidence=True)


def has_evidence(frame):
    kind, *fields = msgpack.unpackb(frame)
    return len(fields) > {ROUND: 5, READOUT: 4}.get(kind, len(fields))


def test_two_erased_qubits_of_the_steane_code_are_corrected():
    """Qubits 0, 1 and 2 hold a logical X, so flips of the first two look like one of the third."""
    decoder, data = Decoder(image_of("steane")), [1, 1, 0, 0, 0, 0, 0]
    assert decoder.open().readout("Z", data).logical == 1
    assert decoder.open().readout("Z", data, heralds=[0, 1]).logical == 0
    assert decoder.open().readout("Z", data, heralds=[2]).logical == 1
    assert decoder.open().readout("Z", data, heralds=[0, 1, 2]).error_probability > 0.25
    for qubits, logical in (((), 1), ((0, 1), 0), ((2,), 1)):
        block = decoder.open(tracked=True)
        sites = [decoder.extraction.site_at(Checks.X, 0, qubit) for qubit in qubits]
        assert not block.round([0, 0, 0, 0, 1, 1], QUIET, heralds=sites)
        assert block.round([0, 0, 0, 0, 1, 1], QUIET)
        assert block.readout("Z", data).logical == logical


def test_four_doubtful_flips_beat_three_sure_ones_at_distance_5():
    """Their odds are (0.4 / 0.6)^4 = 0.2, against about 1e-9."""
    decoder = Decoder(image_of("color:5"))
    code = decoder.extraction.code
    z_checks, data = code.checks[:, code.n :].astype(int), np.isin(np.arange(code.n), [5, 8, 13, 17])
    weights = {
        weight
        for weight in range(4)
        for qubits in combinations(range(code.n), weight)
        if not ((z_checks[:, qubits].sum(axis=1) + z_checks @ data) % 2).any()
    }
    assert weights == {3}  # Every check has even weight, so those flips and the four differ by a logical X.
    assert decoder.open().readout("Z", data).logical == 1
    result = decoder.open().readout("Z", data, doubts=0.4 * data)
    assert (result.logical, result.error_probability < 1e-3) == (0, True)


def test_a_batch_answers_as_single_blocks_do():
    size, generator, decoder = 12, np.random.default_rng(1), Decoder(image_of("color:7"))
    batch, blocks = decoder.open_batch(size, tracked=True), [decoder.open(tracked=True) for _ in range(size)]

    def random_rows(count, bits):
        return np.packbits(generator.random((count, bits)) < 0.02, axis=1, bitorder="little")

    def random_evidence(count, sites, bits):
        """Strided views. A round has more doubts than fit."""
        heralds = generator.random((sites, count)) < 1 / sites
        doubts = (0.5 * 10 ** generator.uniform(-4.5, 0, (count, 2 * bits))).astype(np.float32)
        return heralds.T, doubts[:, ::2]

    waiting = generator.permutation(size)
    syndromes, flags = random_rows(size, 36), np.zeros((size, 5), np.uint8)
    while len(waiting):
        heralds, doubts = random_evidence(len(waiting), len(decoder.extraction.sites), 72)
        replies = batch.round(
            waiting, Checks.BOTH, syndromes[waiting], flags[waiting], heralds=heralds, doubts=doubts
        )
        for row, index in enumerate(waiting):
            stop = blocks[index].round(
                syndromes[index].tobytes(), bytes(5), heralds=heralds[row], doubts=doubts[row]
            )
            assert (stop.x if stop else bytes(5)) == replies["x"][row].tobytes()
        waiting = waiting[~replies["stop"]]
    for block, reply in zip(blocks, batch.settle(), strict=True):
        assert (*block.settle()[:2], True) == (reply["x"].tobytes(), reply["z"].tobytes(), reply["stop"])
    data, (heralds, doubts) = random_rows(size, 37), random_evidence(size, 37, 37)
    results = batch.readout("Z", data, heralds=heralds, doubts=doubts)
    for row, block in enumerate(blocks):
        own = block.readout("Z", data[row].tobytes(), heralds=heralds[row], doubts=doubts[row])
        assert (own.logical, own.error_probability) == results[["logical", "error_probability"]][row].tolist()
    assert len(set(results["error_probability"])) > 3


def test_bad_evidence_in_a_late_row_stops_a_batch_before_its_first():
    batch = Decoder(image_of("steane")).open_batch(2)
    zeros, heralds, doubts = np.zeros((2, 1), np.uint8), np.zeros((2, 126), bool), np.zeros((2, 12))
    heralds[1, :33], doubts[1, 4] = True, np.nan
    for evidence, message in [
        ({"heralds": heralds}, "Row 1 has 33 heralds"),
        ({"heralds": 2 * heralds}, "only False and True"),
        ({"heralds": heralds[:, :7]}, r"shape \(2, 126\)"),
        ({"doubts": doubts}, r"doubts\[1, 4\] is nan"),
    ]:
        with pytest.raises(InputError, match=message):
            batch.round([0, 1], Checks.BOTH, zeros, zeros, **evidence)
    assert not len(batch.round([], Checks.BOTH, zeros[:0], zeros[:0], heralds=heralds[:0], doubts=doubts[:0]))
    assert batch.settle()["stop"].all()  # No block is in mid-cycle.


def test_an_image_of_release_1_takes_no_evidence_but_can_be_settled():
    decoder = Decoder(Image.load(OLD_IMAGE))
    block = decoder.open(block_id=1)
    with pytest.raises(RefusedError, match="built by an earlier release"):
        block.round(QUIET, QUIET, heralds=[0])
    raw = msgpack.packb([ROUND, 1, block._sequence, 3, b"\0", b"\0", b"", b"\0\0\0"])
    assert ERRORS[msgpack.unpackb(decoder.exchange(raw))[3]] == "unsupported"
    assert block.settle().x == b"\0"


def test_a_timed_guard_is_named_as_the_cause_of_a_refused_settle():
    block = Decoder(Extraction.from_stim(ROOT / "csrc" / "tests" / "tracked_round.stim")).open()
    with pytest.raises(RefusedError, match="need the timed guard"):
        block.settle()


@needs_linux
def test_every_transport_carries_them_across_a_kill(tmp_path, stream, capsys):
    path = tmp_path / "run.rec"
    binds = [f"--bind={endpoint}" for endpoint in (ANY_PORT, "udp://127.0.0.1:*", new_shm())]
    cut = next(at for at in range(len(stream) // 2, len(stream)) if has_evidence(stream[at][0]))
    for part in (stream[: cut + 1], stream[cut:]):
        with Service("--code", "steane", "--record", path, "--resume", path, *binds) as service:
            for turn, endpoint in enumerate(service.endpoints):
                with Client(endpoint, timeout=20) as client:
                    send_all(client, part[len(part) * turn // 3 : len(part) * (turn + 1) // 3])
                    settles = client.stats()["answered"]["settle"]
            assert settles == sum(request[1] == SETTLE for request, _ in part) > 0
            if part[-1] != stream[-1]:
                service.kill()
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"], result["differences"]) == (0, len(stream), 0)


@needs_linux
def test_a_saved_state_tells_a_repeat_from_other_evidence(tmp_path, stream, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda file: None)
    settings, path = Settings(max_blocks=2), tmp_path / "run.rec"
    image, checked = image_of("steane"), set()
    with recording_server(path, Decoder(image, settings)) as (server, writer):
        for request, reply in stream:
            send_all(server, [(request, reply)])
            if request[1] in checked or not (has_evidence(request) or request[1] == SETTLE):
                continue
            checked.add(request[1])
            writer.change_segment()
            copy = shutil.copy(path, tmp_path / f"copy-{request[1]}.rec")
            decoder, records = resumed(copy, Decoder(image, settings))
            assert (records, decoder.exchange(request)) == (0, reply)
            with Recording(copy) as recording:
                assert not list(redecode(recording, Decoder(image, Settings(history=False))))  # It loads.
            if has_evidence(request):
                fields = msgpack.unpackb(request)
                plain = msgpack.packb(fields[: 6 if request[1] == ROUND else 5])
                for other in (plain, request[:-1] + bytes([request[-1] ^ 1])):
                    refusal = msgpack.unpackb(decoder.exchange(other))
                    assert (refusal[0], ERRORS[refusal[3]]) == (ERROR, "sequence_conflict")
                checksum = lib.drt_checksum(request[len(plain) :], len(request) - len(plain), 0) | 1
                assert plain + msgpack.packb(checksum) in [state[3] for state in saved_states(copy)]
    assert checked == {ROUND, READOUT, SETTLE}


@needs_linux
def test_another_decoder_gets_the_evidence_or_is_said_to_go_without(tmp_path, stream, capsys, caplog):
    path = tmp_path / "run.rec"
    with recording_server(path, Decoder("steane")) as (server, _):
        send_all(server, stream)
    stops = sum(reply[1] == lib.DRT_REPLY_STOP for _, reply in stream)
    status, result, _ = run(capsys, "replay", path, "--max-blocks", 5)
    assert (status, result["stops"], result["differences"], "left out" in caplog.text) == (0, stops, 0, False)
    for options, cause in (
        (["--no-history"], "keeps no history"),
        (["--image", OLD_IMAGE, "--max-blocks", 5], "earlier release"),
    ):
        status, result, _ = run(capsys, "replay", path, *options)
        assert (status, result["stops"], caplog.text.count(cause)) == (0, stops, 1)
    assert run(capsys, "replay", path, "--image", OLD_IMAGE)[0] == 1
    path.with_name("run.rec.checkpoint").unlink()
    with pytest.raises(InputError, match="another reply"):
        resumed(path, Decoder(Image.load(OLD_IMAGE)))
