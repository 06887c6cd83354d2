"""Joins the code and decoder options to those in the header of a recording."""

import argparse
from dataclasses import fields, replace

from .._base.errors import InputError
from .._circuits.description import extraction_from as extraction_in
from .._image.image import Image
from .._image.settings import Settings
from .._recording.subject import RecordedCode
from ..command_line import extraction_from, image_from, noise_from, progress_bar, settings_from


def settings_over(recording: RecordedCode, options: argparse.Namespace) -> tuple[Settings, list[str]]:
    """The recorded settings under the given options, and the names of those that then decode otherwise."""
    asked, recorded = settings_from(options), recording.settings
    names = [field.name for field in fields(Settings)]
    given = {name: getattr(asked, name) for name in names if getattr(options, name, None)}
    if options.history is not None or options.as_published:
        given |= {"history": asked.keeps_history, "as_published": asked.as_published}
    if options.answer_first is not None or not asked.keeps_history:
        given["answer_first"] = asked.answer_first
    if options.lightest_recovery is not None:
        given["lightest_recovery"] = asked.lightest_recovery
    if options.time:
        given["rounds"] = asked.rounds
    rates = {name: getattr(options, f"p_{name}") for name in vars(recorded.noise)}
    own_rates = {name: rate for name, rate in rates.items() if rate is not None}
    given["noise"] = replace(recorded.noise, **own_rates) if options.p is None else noise_from(options)
    settings = replace(recorded, **given)
    changed = [name for name in names if getattr(settings, name) != getattr(recorded, name)]
    return settings, [name for name in changed if name != "kernel"]


def image_for(recording: RecordedCode, settings: Settings, options: argparse.Namespace) -> Image:
    """The image of the recorded circuits. Any code options must describe the same ones."""
    image = image_from(options) if options.image else None
    if image:
        extraction = image.extraction
    elif any(
        getattr(options, name) for name in ("code", "hx", "hz", "extraction", "gate_order", "interleaved")
    ):
        extraction = extraction_from(options)
    else:
        extraction = extraction_in(recording.description)
    if extraction.fingerprint != recording.fingerprint:
        raise InputError(f"{recording.name} was recorded with another code or other circuits than these.")
    image = image or Image.build(
        extraction, space=settings.space, progress=progress_bar("Building the table")
    )
    return image._as_described(recording.description, settings.space)
