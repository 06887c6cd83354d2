"""What a user of Stim has in hand goes in, and comes out, without conversion."""

import pickle

import numpy as np
import pytest
import stim
from fault_models import image_of
from services import ANY_PORT, Service

from decoder_rt import (
    Checks,
    Client,
    DecodePath,
    Decoder,
    InputError,
    NoReplyError,
    RefusedError,
    Settings,
    Stop,
    StreamDecoder,
    load_code,
)

REPETITION = stim.Circuit.generated(
    "repetition_code:memory", distance=5, rounds=3, before_measure_flip_probability=0.1
)


def sampled(bits, **options):
    """One shot of Stim's, with these results."""
    circuit = stim.Circuit()
    circuit.append("X", np.flatnonzero(bits))
    circuit.append("M", range(len(bits)))
    return circuit.compile_sampler().sample(1, **options)[0]


FORMS = {
    "bools": sampled,
    "packed": lambda bits: sampled(bits, bit_packed=True),
    "packed and strided": lambda bits: np.repeat(sampled(bits, bit_packed=True), 2)[::2],
    "packed and backwards": lambda bits: sampled(bits, bit_packed=True)[::-1].copy()[::-1],
    "uint8": lambda bits: sampled(bits).astype(np.uint8),
    "int16": lambda bits: sampled(bits).astype(np.int16),
}


def finish_cycle(block, syndrome, flags):
    while not (stop := block.round(syndrome, flags)):
        pass
    return stop


def syndrome_of(code, error):
    checks = [stim.PauliString.from_numpy(xs=row[: code.n] > 0, zs=row[code.n :] > 0) for row in code.checks]
    return [not check.commutes(error) for check in checks]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_block_and_a_batch_take_each_form_and_give_the_error_back(form):
    decoder, error = Decoder(image_of("color:5"), max_blocks=4), stim.PauliString("X9*Z18")
    code = decoder.extraction.code
    syndrome, flags = form(syndrome_of(code, error)), form([0] * 18)
    data = form(code.logicals[0, :19] ^ np.eye(19, dtype=np.uint8)[17])

    block = decoder.open()
    stop = finish_cycle(block, syndrome, flags)
    assert syndrome_of(code, stop.to_pauli_string() * error) == [False] * 18
    assert block.readout("Z", data).logical == 1

    batch, rows = decoder.open_batch(2), np.asfortranarray([syndrome, flags])
    waiting, xs, zs = np.arange(2), np.ones((2, 19), bool), np.ones((2, 19), bool)
    while len(waiting):
        replies = batch.round(waiting, Checks.BOTH, rows[waiting], [flags] * len(waiting))
        xs[waiting], zs[waiting] = batch.recoveries(replies)
        waiting = waiting[~replies["stop"]]
    assert stim.PauliString.from_numpy(xs=xs[0], zs=zs[0]) == stop.to_pauli_string()
    assert not xs[1].any() and not zs[1].any()
    assert batch.readout("Z", np.asfortranarray([data, np.zeros_like(data)]))["logical"].tolist() == [1, 0]


@pytest.mark.parametrize("bit_packed", [False, True])
def test_a_recovery_comes_as_stim_would_give_it(bit_packed):
    stop = Stop(b"\x03\x00", b"\x02\x01", (1, 1), (2, 2), DecodePath.TABLE, False, num_qubits=9)
    assert stop.to_pauli_string() == stim.PauliString("XY______Z")
    expected = stim.PauliString("XY______Z").to_numpy(bit_packed=bit_packed)
    for ours, stims in zip(stop.to_numpy(bit_packed=bit_packed), expected, strict=True):
        np.testing.assert_array_equal(ours, stims, strict=True)
        assert ours.flags.writeable


def test_a_stop_is_still_the_tuple_of_release_one():
    stop = finish_cycle(Decoder("steane").open(), b"\x08", b"\0")
    assert len(stop) == 6 and Stop(*stop) == stop
    assert pickle.loads(pickle.dumps(stop)).to_pauli_string() == stop.to_pauli_string()
    with pytest.raises(InputError, match="num_qubits"):
        Stop(*stop).to_numpy()


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (np.array([0, 0, 8], np.uint8), RefusedError, "stray_bits"),
        (np.zeros(3, bool), InputError, r"19 bits, .* uint8 of shape \(3,\), but is bool of shape \(3,\)"),
        (np.zeros(3, np.int8), InputError, "but is int8"),
        ([0, 0, 0], InputError, "but is int64"),
        (np.zeros(4, np.uint8), InputError, r"shape \(4,\)"),
        (np.zeros((1, 3), np.uint8), InputError, r"shape \(1, 3\)"),
        (np.full(19, 2, np.uint8), InputError, "only 0 and 1"),
    ],
)
def test_what_is_neither_form_is_refused(data, error, message):
    decoder = Decoder(image_of("color:5"), max_blocks=2)
    block, batch = decoder.open(), decoder.open_batch(1)
    with pytest.raises(error, match=message):
        block.readout("Z", data)
    with pytest.raises(error):
        batch.readout("Z", np.array([data]))
    assert block.readout("Z", bytes(3)).logical == batch.readout("Z", [[0] * 19])["logical"][0] == 0


def test_one_bit_or_none_means_the_same_in_both_forms():
    decoder = Decoder(stim.Circuit("R 2\nCX 0 2 1 2\nM 2"))
    lit, no_flags = np.ones(1, np.uint8), np.zeros(0, np.uint8)
    stop = finish_cycle(decoder.open(), lit, no_flags)
    assert stop == finish_cycle(decoder.open(), b"\x01", b"")
    assert stop.to_pauli_string().weight == 1


def test_a_stream_takes_a_packed_array_only_with_its_count():
    events = sampled([0, 0, 0, 1, 0, 0, 0, 1] + [0] * 8)
    packed = np.packbits(events, bitorder="little")
    with StreamDecoder(REPETITION).open_stream() as stream:
        with pytest.raises(InputError, match="need their count"):
            stream.send_detectors(packed)
        with pytest.raises(InputError, match="beyond the 7 detectors"):
            stream.send_detectors(packed[:1], 7)
        stream.send_detectors(events)
        expected = stream.observables()
        stream.send_detectors(packed, 16)
        assert stream.observables() == expected
        stream.send_detectors(0 * packed)
        with pytest.raises(RefusedError, match="too_few_bits"):
            stream.observables()


@pytest.mark.parametrize(
    ("session", "open_one"),
    [
        (lambda: Decoder("steane", max_blocks=1), lambda session: session.open()),
        (lambda: Decoder("steane", max_blocks=1), lambda session: session.open_batch(1)),
        (lambda: StreamDecoder(REPETITION, max_streams=1), lambda session: session.open_stream()),
    ],
    ids=["block", "batch", "stream"],
)
def test_with_frees_the_only_slot_however_its_body_ends(session, open_one):
    session = session()
    with open_one(session), pytest.raises(RefusedError, match="too_many"):
        open_one(session)
    with pytest.raises(ZeroDivisionError), open_one(session):
        raise ZeroDivisionError
    with open_one(session) as opened:
        opened.close()
    open_one(session)


def test_with_leaves_alone_a_later_block_of_the_same_number():
    decoder = Decoder("steane")
    with decoder.open(block_id=5) as block:
        block.close()
        successor = decoder.open(block_id=5)
    assert successor.round(b"\0", b"\0") is None


class LosesReplies(Decoder):
    to_lose = 0

    def exchange(self, frame):
        reply = super().exchange(frame)
        if self.to_lose:
            self.to_lose -= 1
            raise NoReplyError(f"A reply was lost, and {self.to_lose} more will be.")
        return reply


def test_with_frees_a_block_whose_last_reply_was_lost():
    decoder = LosesReplies("steane", max_blocks=1)
    with pytest.raises(NoReplyError), decoder.open() as block:
        decoder.to_lose = 1
        block.round(b"\0", b"\0")
    decoder.open()


def test_a_failure_to_close_is_raised_but_hides_no_earlier_one():
    decoder = LosesReplies("steane")
    with pytest.raises(NoReplyError, match="0 more"), decoder.open():
        decoder.to_lose = 1
    with pytest.raises(NoReplyError, match="1 more") as raised, decoder.open() as block:
        decoder.to_lose = 2
        block.round(b"\0", b"\0")
    assert raised.value.__notes__ == ["Closing failed too: A reply was lost, and 0 more will be."]


def test_with_frees_a_block_in_a_service():
    with Service("--code=steane", "--max-blocks=1", "--bind", ANY_PORT) as service:
        for _ in range(2):
            with Client(service.endpoint) as client, client.open() as block:
                stop = finish_cycle(block, np.array([8], np.uint8), np.zeros(1, np.uint8))
                assert stop.to_pauli_string() == stim.PauliString("___X___")


def test_a_decoder_takes_a_memory_experiment_of_stims():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)
    decoder = Decoder(circuit)
    assert [decoder.info[name] for name in ("n", "k", "t")] == [9, 1, 1]
    with pytest.raises(InputError, match="ExperimentDecoder"):
        Decoder(circuit.detector_error_model())


def test_settings_are_keywords_too():
    assert Decoder("steane", history=False).info["history"] is False
    decoder = Decoder(load_code("steane"), Settings(time="shor", order="xz"), order="zx")
    assert decoder.settings == Settings(time="shor", order="zx")
    with pytest.raises(InputError, match=r"no setting named histroy\. The settings are .*history"):
        Decoder("steane", histroy=False)
    with pytest.raises(InputError, match="needs the number of rounds"):
        Decoder("steane", time="fixed")
