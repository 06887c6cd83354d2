"""The options that span a sweep, and the points and decoder images that they stand for."""

import argparse
import contextlib
import math
from collections.abc import Iterator
from itertools import product
from typing import Any, get_args, get_type_hints

import numpy as np

from decoder_rt import Code, Decoder, Extraction, Image, InputError, Settings, load_code
from decoder_rt.command_line import add_code_options, image_from

from .._base.count_options import count
from .point import NOISE_SOURCES, REVISIONS, Point

Images = dict[tuple[str, bool], Image]

_MOST_POINTS = 100_000
_BUILT_IN = ("steane", "five-qubit", "shor", "hamming", "tetrahedral", "golay")
_FAMILIES = ("color", "color488", "surface")


def add_grid_options(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.conflict_handler = "resolve"
    add_code_options(parser)
    grid = parser.add_argument_group("the grid (each of these takes one value or several)")
    grid.add_argument("--code", metavar="NAME|FILE", help="built-in codes or files", **several)
    grid.add_argument(
        "-p", type=_rates, help="noise rates; LOW:HIGH:N is N in equal ratios (default: 1e-3)", **several
    )
    grid.add_argument("--basis", choices=("Z", "X"), help="the stored state (default: Z)", **several)
    grid.add_argument("--cycles", type=count, metavar="N", help="cycles of a shot (default: 1)", **several)
    hints, usual = get_type_hints(Settings), Settings()
    for name, text in ("time", "the stop rule"), ("order", "the order of the checks"):
        text += f" (default: {getattr(usual, name)})"
        grid.add_argument(f"--{name}", choices=get_args(hints[name]), help=text, **several)
    grid.add_argument("--rounds", type=count, metavar="N", help="of a cycle, for --time fixed", **several)
    spaces = get_args(get_args(hints["space"])[0])
    grid.add_argument("--space", choices=spaces, help="the space decoder (default: exact)", **several)
    grid.add_argument(
        "--mode",
        choices=REVISIONS,
        help="all rounds (history, the default), or the accepted one, with our repair or as in the paper",
        **several,
    )
    grid.add_argument("--radius", type=_radius, metavar="N|t", help="look for t + N faults", **several)
    grid.add_argument(
        "--mim-limit", type=count, metavar="N", help="the most probes of a MIM search", **several
    )
    grid.add_argument(
        "--history-limit", type=count, metavar="N", help="the most steps of a history search", **several
    )
    for source in NOISE_SOURCES:
        text = f"{source} noise as a multiple of p (default: {int(source != 'idle')})"
        grid.add_argument(f"--{source}-ratio", type=_amount, metavar="R", help=text, **several)
        grid.add_argument(f"--p-{source}", type=_amount, metavar="P", help="or as a fixed rate", **several)
    grid.add_argument(
        "--sampler",
        choices=("circuit", "faults"),
        help="have Stim sample the circuit (default), or draw from the fault code, which is faster",
        **several,
    )
    parser.add_argument(
        "--answer-first", action="store_true", help="with history, leave the logical part for the readout"
    )
    modes = parser.add_argument_group("other names for one mode")
    modes.add_argument(
        "--history", action=argparse.BooleanOptionalAction, help="--mode history, or --mode repaired"
    )
    modes.add_argument("--as-published", action="store_true", help="--mode as-published")


def build_grid(options: argparse.Namespace) -> tuple[list[Point], Images]:
    """The distinct points, each known to be usable, and their images by `Point.image_key`."""
    axes: dict[str, list[Any]] = {
        "mode": _modes(options),
        "time": options.time or [Settings().time],
        "rounds": options.rounds or [None],
        "order": options.order or [Settings().order],
        "radius": options.radius or [None],
        "mim_limit": options.mim_limit or [None],
        "history_limit": options.history_limit or [None],
        "answer_first": [options.answer_first or None],
        "basis": options.basis or ["Z"],
        "cycles": options.cycles or [1],
        "sampler": options.sampler or ["circuit"],
    }
    noise_axes = _noise_axes(options)
    sources = list(product(options.code or [None], options.space or [None]))
    size = len(sources) * math.prod(map(len, (axes | noise_axes).values()))
    if size > _MOST_POINTS:
        raise InputError(f"The grid has {size} points, and the limit is {_MOST_POINTS}.")

    points: dict[Point, None] = {}
    images: Images = {}
    for code, space in sources:
        image = image_from(argparse.Namespace(**vars(options) | {"code": code, "space": space}))
        fixed = _describe(image) | {"space": space or _default_space(image)}
        own_noise = image.extraction.has_own_noise
        if own_noise and _gives_noise(options):
            raise InputError("This round has its own noise, so -p and the other noise options do not apply.")
        for choices in _combinations(axes):
            choices["t"] = min(image.guarantee(history=choices["mode"] == "history").values())
            for index, noise in enumerate(_combinations({} if own_noise else noise_axes)):
                point = Point(**_normalised(fixed | choices | noise))
                settings = point.settings
                if index == 0:
                    Decoder(image, settings)
                points[point] = None
                images.setdefault(point.image_key, image)
    for key in "rounds", "radius", "mim_limit", "history_limit", "answer_first":
        if getattr(options, key) and all(getattr(point, key) is None for point in points):
            raise InputError(f"--{key.replace('_', '-')} applies to none of the decoders of this sweep.")
    return list(points), images


def _amount(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return abs(float(text))
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of zero or more")


def _radius(text: str) -> int | str:
    return text if text == "t" else count(text)


def _rates(text: str) -> list[float]:
    """A range is rounded to three digits, so that it names the same points on every machine."""
    if ":" not in text:
        return [_amount(text)]
    parts = text.split(":")
    if len(parts) != 3 or not 0 < _amount(parts[0]) < _amount(parts[1]) or not 2 <= count(parts[2]) <= 1000:
        raise argparse.ArgumentTypeError(f"{text!r} is not LOW:HIGH:N with 0 < LOW < HIGH and N in 2..1000")
    return [float(f"{p:.3g}") for p in np.geomspace(float(parts[0]), float(parts[1]), count(parts[2]))]


def _modes(options: argparse.Namespace) -> list[str]:
    if options.mode:
        if options.history is not None or options.as_published:
            raise InputError("Give either --mode, or --history, --no-history or --as-published.")
        return list(options.mode)
    settings = Settings(history=options.history, as_published=options.as_published)
    return ["history" if settings.keeps_history else "as-published" if settings.as_published else "repaired"]


def _noise_axes(options: argparse.Namespace) -> dict[str, list[Any]]:
    axes = {}
    for source in NOISE_SOURCES:
        ratios, rates = getattr(options, f"{source}_ratio"), getattr(options, f"p_{source}")
        if ratios and rates:
            raise InputError(f"Give either --{source}-ratio or --p-{source}, but not both.")
        axes[f"p_{source}" if rates else f"{source}_ratio"] = rates or ratios or [float(source != "idle")]
    return axes | {"p": [p for rates in options.p or [[1e-3]] for p in rates]}


def _gives_noise(options: argparse.Namespace) -> bool:
    names = (name for source in NOISE_SOURCES for name in (f"{source}_ratio", f"p_{source}"))
    return any(getattr(options, name) for name in ("p", *names))


def _combinations(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _normalised(values: dict[str, Any]) -> dict[str, Any]:
    """Drops what has no effect, and gives one spelling to what has several."""
    values["revision"] = REVISIONS[values["mode"]]
    if values["space"] == "table":
        values["radius"] = None
    elif values["radius"] == values["t"] or (values["space"] == "mim" and values["radius"] is None):
        values["radius"] = "t"
    if values["space"] != "mim":
        values["mim_limit"] = None
    if values["mode"] != "history":
        values["history_limit"] = values["answer_first"] = None
    if values["time"] != "fixed":
        values["rounds"] = None
    for source in NOISE_SOURCES:
        if values.get(f"p_{source}") == 0:
            values |= {f"p_{source}": None, f"{source}_ratio": 0.0}
    return values


def _default_space(image: Image) -> str:
    try:
        Decoder(image, Settings(space="exact", history=False, max_blocks=1))
    except InputError:
        return "mim"
    return "exact"


def _describe(image: Image) -> dict[str, Any]:
    """Names the code and circuits by their content, so that the name of a file changes nothing."""
    extraction, distance = image.extraction, min(image.distance.values())
    code = extraction.code
    circuits = "own"
    for name in ("sequential", "interleaved")[: 1 + code.is_css]:
        if Extraction.one_flag(code, interleaved=name == "interleaved").fingerprint == extraction.fingerprint:
            circuits = name
            break
    return {
        "fingerprint": extraction.fingerprint,
        "code": _built_in_name(code, distance) or f"[[{code.n},{code.k},{distance}]]",
        "circuits": circuits,
        "n": code.n,
        "k": code.k,
        "d": distance,
    }


def _built_in_name(code: Code, distance: int) -> str | None:
    for name in (*(f"{family}:{distance}" for family in _FAMILIES), *_BUILT_IN):
        with contextlib.suppress(InputError):
            if np.array_equal(load_code(name).checks, code.checks):
                return name
    return None
