"""Streams give the predictions of ExperimentDecoder, whatever the pieces and the transport."""

import msgpack
import numpy as np
import pytest
import stim
import sycamore_stream
from services import ANY_PORT, ROOT, Service, new_shm, run
from stream_experiments import color, in_pieces, nested, raw_shots, surface

from decoder_rt import (
    Client,
    Decoder,
    DecoderError,
    ExperimentDecoder,
    InputError,
    NoReplyError,
    RefusedError,
    StreamDecoder,
)

REPETITION = ROOT / "protocol" / "repetition.stim"


def hold_to_the_batch_decoder(session, circuit, shots, effort=3):
    sweep_bits, measurements, detectors, _ = raw_shots(circuit, shots)
    expected = ExperimentDecoder(circuit, effort=effort).decode_batch(detectors).observables
    assert expected.any()
    stream, rng = session.open_stream(), np.random.default_rng(1)
    for shot in range(shots):
        most = (5000, 50, 9)[shot % 3]
        stream.send_sweep_bits(sweep_bits[shot])
        for piece in in_pieces(measurements[shot], rng, most):
            stream.send_measurements(piece)
        assert stream.observables().flips.tolist() == expected[shot].tolist()
        for piece in in_pieces(detectors[shot], rng, most):
            stream.send_detectors(np.packbits(piece, bitorder="little").tobytes(), len(piece))
        flips, *rest = stream.observables()
        assert (flips.tolist(), rest[:2]) == (expected[shot].tolist(), [None, None])
    stream.close()


@pytest.mark.parametrize(
    ("circuit", "effort"), [(surface(230, p=0.002), 3), (color(), 1), (nested(), 4)], ids=range(3)
)
def test_any_pieces_give_the_batch_decoders_predictions(circuit, effort):
    hold_to_the_batch_decoder(StreamDecoder(circuit, effort=effort), circuit, 6, effort)


def test_a_service_decodes_over_both_transports_and_counts(tmp_path, capsys):
    path = tmp_path / "nested.stim"
    nested().to_file(path)
    with Service(
        "--experiment", path, "--effort", 2, "--spin", 0, "--bind", ANY_PORT, "--bind", new_shm()
    ) as service:
        for endpoint in service.endpoints:
            with Client(endpoint, timeout=20) as client:
                hold_to_the_batch_decoder(client, nested(), 2, effort=2)
        with Client(service.endpoint, timeout=20) as client:
            assert (client.info["name"], client.info["effort"]) == ("nested.stim", 2)
            client.info["fingerprint"] = "1"
            with pytest.raises(RefusedError, match="wrong_fingerprint"):
                client.open_stream()
        _, stats, _ = run(capsys, "stats", "--connect", service.endpoint, "--timeout", 20)
    assert (stats["answered"]["open_stream"], stats["answered"]["observables"]) == (2, 8)
    assert stats["outcomes"] == {"decoded": 8, "out_of_work": 0, "unexplained": 0}
    assert stats["latency_ns"]["piece"]["count"] == stats["answered"]["piece"] > 8
    assert (stats["open_blocks"], stats["refused"]["wrong_fingerprint"]) == (0, 1)


@pytest.mark.skipif(not sycamore_stream.FOLDER.is_dir(), reason="needs ../shared/experiments/sycamore_d5_r5")
def test_real_measurements_streamed_round_by_round_give_the_batch_decoders_predictions():
    result = sycamore_stream.check(sycamore_stream.FOLDER, 200)
    assert (result["shots"], result["predictions that differ"], result["failures misreported"]) == (200, 0, 0)
    assert 0 < result["logical errors"] < 40


def test_a_shot_that_no_faults_explain_is_reported_and_the_next_is_not_marked():
    stream = StreamDecoder(stim.DetectorErrorModel("error(0.1) D0 D1 L0")).open_stream()
    stream.send_detectors([1, 0])
    assert stream.observables().outcome == "unexplained"
    stream.send_detectors([1, 1])
    result = stream.observables()
    assert (result.outcome, result.flips.tolist()) == ("decoded", [True])


def test_outcomes_are_the_batch_decoders():
    circuit = surface(8)
    shots = np.random.default_rng(1).random((20, circuit.num_detectors)) < np.linspace(0, 0.6, 20)[:, None]
    batch = ExperimentDecoder(circuit, effort=1).decode_batch(shots, allow_unexplained=True)
    stream = StreamDecoder(circuit, effort=1).open_stream()
    for shot, out_of_work in zip(shots, batch.out_of_work, strict=True):
        stream.send_detectors(shot)
        assert stream.observables().outcome == ("out_of_work" if out_of_work else "decoded")


class LosesAReply(StreamDecoder):
    frames_before_loss = -1

    def exchange(self, frame):
        reply = super().exchange(frame)
        self.frames_before_loss -= 1
        if self.frames_before_loss == -1:
            raise NoReplyError("The reply was lost.")
        return reply


def test_a_long_piece_goes_on_where_a_lost_reply_stopped_it():
    circuit = surface(700, p=0.0005)
    _, (measurements,), _, _ = raw_shots(circuit, 1)
    decoder = LosesAReply(circuit)
    stream = decoder.open_stream()
    stream.send_measurements(measurements)
    expected = stream.observables()
    for frames in range(4):
        decoder.frames_before_loss = frames
        with pytest.raises(NoReplyError):
            stream.send_measurements(measurements)
        if frames:
            with pytest.raises(InputError, match="only in part"):
                stream.send_measurements([0])
        stream.send_measurements(measurements)
        assert stream.observables() == expected


def test_bad_calls_name_their_cause_and_change_nothing():
    stream = StreamDecoder(REPETITION).open_stream()
    for call, cause in [
        (lambda: stream.send_measurements([0]), "too_few_bits"),
        (stream.observables, "too_few_bits"),
        (lambda: stream.send_detectors([0] * 2000), "takes 6 detectors, and has 0 so far"),
        (lambda: stream.send_detectors(b"\0"), "need their count"),
        (lambda: stream.send_detectors(b"\0\0", 3), "take 1 bytes, not 2"),
        (lambda: stream.send_detectors(b"\x08", 3), "beyond the 3 detectors"),
        (lambda: stream.send_detectors([2]), "only 0 and 1"),
        (lambda: stream.send_detectors([[0, 1]]), "shape"),
        (lambda: stream.send_detectors([0, 1], 3), "must have 3 bits"),
        (lambda: stream.send_detectors([0], -1), "whole number"),
        (lambda: stream.send_detectors(5), "sequence of bits"),
    ]:
        with pytest.raises(DecoderError, match=cause):
            call()
    stream.send_sweep_bits([1])
    with pytest.raises(RefusedError, match="wrong_content"):
        stream.send_detectors([0])
    stream.send_measurements([0, 0, 1, 0, 0, 1, 1])
    assert stream.observables()[:4] == ([True], [True], [True], "decoded")


def test_blocks_and_streams_are_not_mixed_up():
    with pytest.raises(InputError, match="decodes blocks"):
        Decoder("steane").open_stream()
    streams = StreamDecoder(REPETITION)
    for call in (streams.open, lambda: streams.extraction):
        with pytest.raises(InputError, match="decodes streams"):
            call()
    assert msgpack.unpackb(Decoder("steane").exchange(msgpack.packb([10, 1, 0])))[3] == 3


def test_a_circuit_past_a_limit_takes_only_detectors_and_says_so(caplog):
    decoder = StreamDecoder(stim.Circuit("X_ERROR(0.1) 20000\nM 20000\nDETECTOR rec[-1]"))
    assert "20,001 qubits" in caplog.text
    with pytest.raises(RefusedError, match="wrong_content"):
        decoder.open_stream().send_measurements([1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--experiment", REPETITION, "--code", "steane", "--no-history"], "--code, --no-history"),
        (["--experiment", REPETITION, "--allow-distance-loss"], "--allow-distance-loss"),
        (["--experiment", REPETITION, "--effort", 9], "from 1 to 5"),
        (["--experiment", REPETITION, "--max-blocks", 0], "limit on streams"),
        (["--experiment", "absent.stim"], "Cannot read absent.stim"),
        (["--code", "steane", "--effort", 2], "--effort"),
    ],
)
def test_serve_refuses_options_that_do_not_fit(arguments, cause, capsys):
    status, _, error = run(capsys, "serve", *arguments, "--bind", ANY_PORT)
    assert status == 2
    assert cause in error
