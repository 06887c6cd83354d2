"""Recordings that are written and resumed in this process."""

from contextlib import closing, contextmanager

import msgpack
from services import send_all

from decoder_rt import Decoder
from decoder_rt._engine import ffi, lib
from decoder_rt._recording.files import closed_segments
from decoder_rt._recording.segment import Segment
from decoder_rt._recording.subject import subject_of
from decoder_rt._service import recorder, resume
from decoder_rt._service.segment_files import SegmentFiles
from decoder_rt._service.server import Server


class InProcess(Server):
    def exchange(self, frame):
        reply = ffi.new("uint8_t[]", lib.drt_server_max_reply_bytes(self.native))
        return ffi.buffer(reply)[: lib.drt_server_handle(self.native, frame, len(frame), reply)]


@contextmanager
def recording_server(path, decoder):
    """The server, and its recorder. Segments change only when the test asks."""
    server = InProcess(decoder)
    with (
        resume.start(str(path), subject_of(decoder), server.engine) as tail,
        recorder.appending(tail, server, recorder.Limits(sync_seconds=100)) as writer,
    ):
        yield server, writer


def record_in_segments(path, decoder, exchanges, cuts=()):
    """Returns the path of each segment."""
    with recording_server(path, decoder) as (server, writer):
        for position, exchange in enumerate(exchanges):
            if position in cuts:
                writer.change_segment()
            send_all(server, [exchange])
    path.with_name(f"{path.name}.checkpoint").unlink()
    return [*closed_segments(str(path)).values(), str(path)]


class _LaterEngine:
    DRT_DECODER_REVISION = lib.DRT_DECODER_REVISION + 1

    def __getattr__(self, name):
        return getattr(lib, name)


def become_another_revision(monkeypatch):
    """Recordings are then written and read as if by the next revision of the decoder."""
    monkeypatch.setattr("decoder_rt._recording.segment.lib", _LaterEngine())


def resumed(path, decoder=None):
    """The decoder, and how many records it needed."""
    decoder = decoder or Decoder("steane")
    with closing(SegmentFiles(str(path), create=False)) as files:
        tail = resume.Tail(files, Segment(files.file, files.name))
        resume.restore(tail, decoder._engine)
    return decoder, tail.segment.records_read


def saved_states(path):
    """The stable part of each."""
    with open(path, "rb") as file:
        states = Segment(file.fileno(), str(path)).states()
        return [msgpack.unpackb(ffi.buffer(state.stable, state.stable_bytes)[:]) for state in states]
