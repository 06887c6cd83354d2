"""Run a recording again and report any difference, or decode it under other settings."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import msgpack

from .._base.atomic_write import write_atomically
from .._base.errors import InputError
from .._recording.files import is_part_of
from .._recording.recording import Recording
from .._recording.redecode import redecode
from .._recording.subject import RecordedCode, RecordedExperiment
from .._session.decoder import Decoder
from .._session.stream_decoder import StreamDecoder
from ..command_line import add_code_options, add_decoder_options, report
from .recorded_options import image_for, settings_over
from .stream_options import add_stream_options, refuse_stream_options, stream_settings_over

_MAX_LISTED = 10


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="FILE", help="what `serve --record` wrote")
    parser.add_argument("--results", metavar="FILE", help="under other settings, list every readout as CSV")
    add_code_options(parser)
    add_decoder_options(parser)
    add_stream_options(parser)


def run(options: argparse.Namespace) -> int:
    with Recording(options.recording) as recording:
        return _replay(recording, options)


def _require_same_rounds(recorded: RecordedCode, decoder: Decoder) -> None:
    """Other settings can decode a recording only if they would have led to the same measurements."""
    old, new = (
        decoder.image.guarantee(history=own.keeps_history) for own in (recorded.settings, decoder.settings)
    )
    if old != new:
        raise InputError(
            f"With the circuits of {recorded.name}, history decides t and so the rounds of a cycle. "
            "It cannot be switched in a replay."
        )
    tracking = decoder.image.extraction.tracking
    if tracking and any(any(effect) for effect in tracking.by_message_bit):
        raise InputError(
            f"What each round of {recorded.name} leaves behind depends on its results, and so on the "
            "recoveries that were applied. It can be replayed only under its own settings."
        )


def _code_decoder(
    recording: Recording, options: argparse.Namespace
) -> tuple[Callable[[], Decoder], list[str]]:
    """How to make the decoder, which may take long, and the settings that are not the recorded ones."""
    refuse_stream_options(options, f"{recording.name} holds blocks")
    recorded = RecordedCode(recording.newest)
    settings, changed = settings_over(recorded, options)
    for name in (name for name in ("time", "rounds", "order") if name in changed):
        raise InputError(
            f"{recording.name} was recorded with --{name} {getattr(recorded.settings, name)}. Another "
            "would ask for rounds that were never measured, so it cannot be replayed."
        )

    def make_decoder() -> Decoder:
        decoder = Decoder(image_for(recorded, settings, options), settings)
        if changed:
            _require_same_rounds(recorded, decoder)
        return decoder

    return make_decoder, changed


def _stream_decoder(
    recording: Recording, options: argparse.Namespace
) -> tuple[Callable[[], StreamDecoder], list[str]]:
    recorded = RecordedExperiment(recording.newest)
    keywords, changed = stream_settings_over(recorded, options)
    return lambda: StreamDecoder(recorded.text, **keywords), changed


def _replay(recording: Recording, options: argparse.Namespace) -> int:
    make_decoder, changed = (_stream_decoder if recording.newest.has_streams else _code_decoder)(
        recording, options
    )
    if options.results and not changed:
        raise InputError("--results compares two decoders, so give a setting that is not the recorded one.")
    if options.results and is_part_of(options.results, options.recording):
        raise InputError("--results names the recording itself, and would overwrite it.")
    decoder = make_decoder()
    found, lines = _redecode(recording, decoder, options.results) if changed else _compare(recording, decoder)
    result = {
        "records": recording.records_read,
        "torn": recording.newest.torn,
        "segments": recording.segments_read,
        "gaps": recording.gaps,
        "changed_settings": changed,
    } | found
    heading = f"{recording.records_read:,} records" + (
        f"; settings changed: {', '.join(changed)}" if changed else ""
    )
    if recording.segments_read > 1:
        lines.insert(0, f"segments: {recording.segments_read:,}; gaps between them: {recording.gaps:,}")
    report(options, result, "\n".join([heading, *lines]))
    return 1 if not changed and found["differences"] > found["findings"] else 0


def _compare(recording: Recording, decoder: Decoder | StreamDecoder) -> tuple[dict[str, Any], list[str]]:
    count, findings, first, lines = 0, 0, [], []
    for request, recorded, replayed, followed in recording.replay(decoder._engine):
        count, findings = count + 1, findings + followed
        if count <= _MAX_LISTED:
            frames = {"request": request, "recorded": recorded, "replayed": replayed}
            first.append(
                {"record": recording.records_read} | {key: frame.hex() for key, frame in frames.items()}
            )
            lines.append(f"record {recording.records_read}")
            lines += [f"  {key:<10}{_readable(frame)}" for key, frame in frames.items()]
    summary = f"replies that differ: {count:,}" if count else "every reply is as recorded"
    if findings:
        summary += f", of which {findings:,} are only the conclusions of another revision of the decoder"
    return {"differences": count, "findings": findings, "first_differences": first}, [summary, *lines]


def _readable(frame: bytes) -> str:
    try:
        return str([field.hex() if isinstance(field, bytes) else field for field in msgpack.unpackb(frame)])
    except (TypeError, ValueError):
        return frame.hex()


def _redecode(
    recording: Recording, decoder: Decoder | StreamDecoder, path: str | None
) -> tuple[dict[str, Any], list[str]]:
    counts = Counter(stops=0, stops_differing=0, results=0, results_differing=0)
    first: list[dict[str, Any]] = []

    def rows() -> Iterator[bytes]:
        """Counts as it goes, so that no row waits in memory."""
        yield b"record,block,sequence,recorded,replayed\n"
        for outcome in redecode(recording, decoder):
            kind = "results" if outcome.is_readout else "stops"
            counts[kind] += 1
            if outcome.recorded != outcome.replayed:
                counts[f"{kind}_differing"] += 1
                if len(first) < _MAX_LISTED:
                    first.append({"record": recording.records_read} | outcome._asdict())
            if outcome.is_readout:
                yield b"%d,%d,%d,%d,%d\n" % (recording.records_read, *outcome[1:])

    if path:
        write_atomically(path, rows())
    else:
        for _ in rows():
            pass
    lines = [
        f"{counts['stops_differing']:,} of {counts['stops']:,} stops differ by a logical operator",
        f"{counts['results_differing']:,} of {counts['results']:,} logical results differ",
    ]
    if recording.newest.has_streams:
        lines = [f"{counts['results_differing']:,} of {counts['results']:,} shots get other flips"]
    differences = counts["stops_differing"] + counts["results_differing"]
    return {**counts, "differences": differences, "first_differences": first}, lines
