"""The Python side of reading a recording. No mutation would pass a checksum, so these mend them all."""

import argparse
import contextlib
import io
import struct
from functools import cache
from pathlib import Path

import msgpack

from decoder_rt import Decoder, Extraction, StreamDecoder
from decoder_rt._cli import replay
from decoder_rt._engine import lib
from decoder_rt._recording.files import closed_segment_path
from decoder_rt._recording.recording import Recording
from decoder_rt._recording.segment import pack_header, pack_start
from decoder_rt._recording.subject import subject_of

TESTS = Path(__file__).parents[1]
BETWEEN_SEGMENTS = b"<next segment>"
HEADER_FRONT = struct.Struct("<QIIQ")
CHECKSUM_BYTES = 8


def _mended(segment):
    """With the right checksum after each part, as far as the parts fit. See csrc/host/recording.h."""
    data, offset = bytearray(segment), 0

    def seal(covered, seed):
        nonlocal offset
        part = bytes(data[offset : offset + covered])
        struct.pack_into("<Q", data, offset + covered, lib.drt_checksum(part, len(part), seed % 2**64))
        offset += covered + CHECKSUM_BYTES

    with contextlib.suppress(struct.error):
        _, version, map_bytes, identity = HEADER_FRONT.unpack_from(data)
        seal(HEADER_FRONT.size + map_bytes, 0)
        if version != 1:
            (states,) = struct.unpack_from("<Q", data, offset)
            seal(lib.DRT_SEGMENT_START_BYTES - CHECKSUM_BYTES, identity)
            for _ in range(states):
                seal(8 + sum(struct.unpack_from("<II", data, offset)), identity + offset)
        while any(lengths := struct.unpack_from("<HH", data, offset)):
            seal(4 + sum(lengths), identity + offset)
    return data


@cache
def _decoder():
    return Decoder("color:5")


def read_segments(data, folder):
    """Up to four segments. Listing and replaying must meet the same number of records."""
    *closed, newest = map(_mended, data.split(BETWEEN_SEGMENTS, 3))
    path = folder / "run.rec"
    for old in folder.glob("run.rec*"):
        old.unlink()
    path.write_bytes(newest)
    for number, segment in enumerate(closed):
        Path(closed_segment_path(str(path), number)).write_bytes(segment)
    with Recording(path) as recording:
        count = sum(1 for _ in recording.records())
        assert count == recording.records_read
    with Recording(path) as recording:
        for _ in recording.replay(_decoder()._engine):
            pass
        assert count == recording.records_read


def segment_seeds():
    yield from (path.read_bytes() for path in sorted(TESTS.glob("released/*/color-5*.rec")))
    segments, previous = [], (0, 0)
    for number in range(3):
        request, identity = msgpack.packb([1, number, 0, 0]), 100 + number
        reply = _decoder().exchange(request)
        header = pack_header({}, _decoder()._engine, identity, number, has_start=True)
        start = pack_start(identity, 0, len(header) + lib.DRT_SEGMENT_START_BYTES, previous)
        record = struct.pack("<HH", len(request), len(reply)) + request + reply + bytes(CHECKSUM_BYTES)
        segments.append(header + start + record)
        previous = identity, len(segments[-1])
        yield BETWEEN_SEGMENTS.join(segments)


@cache
def _subjects():
    rounds = [TESTS / "inputs" / f"{name}.stim" for name in ("erasure", "no_reset", "bell_pair_byproduct")]
    decoders = [StreamDecoder(TESTS / "inputs" / "model.dem", max_streams=1), Decoder("steane")]
    decoders += [Decoder(Extraction.from_stim(path)) for path in rounds]
    return [msgpack.packb(subject_of(decoder)) for decoder in decoders]


@cache
def _replay_parser():
    parser = argparse.ArgumentParser()
    replay.add_options(parser)
    parser.set_defaults(json=True)
    return parser


def _places(value):
    """Each container and key, at any depth."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def read_header(data, folder):
    """One byte chooses a sound header, and two a place in it. The rest is the value that goes there.

    If the rest is not msgpack, the place is left out.
    """
    choice, place = struct.unpack_from("<BH", data.ljust(3))
    subject = msgpack.unpackb(_subjects()[choice % len(_subjects())])
    places = list(_places(subject))
    container, key = places[place % len(places)]
    try:
        container[key] = msgpack.unpackb(data[3:])
        contents = msgpack.packb(subject)
    except ValueError:
        del container[key]
        contents = msgpack.packb(subject)
    front = HEADER_FRONT.pack(lib.DRT_RECORDING_MAGIC, 1, len(contents), 1)
    (folder / "run.rec").unlink(missing_ok=True)
    (folder / "run.rec").write_bytes(_mended(front + contents + bytes(CHECKSUM_BYTES)))
    with contextlib.redirect_stdout(io.StringIO()):
        replay.run(_replay_parser().parse_args([str(folder / "run.rec")]))


def header_seeds():
    values = [None, True, -1, 2**63, 0.5, "X", b"X", [], [[1]], {}, {"a": 1}]
    for choice in range(len(_subjects())):
        for number, value in enumerate(values):
            yield struct.pack("<BH", choice, 7 * number) + msgpack.packb(value)


TARGETS = {"segments": (read_segments, segment_seeds), "headers": (read_header, header_seeds)}
