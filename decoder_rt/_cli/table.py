"""Build a decoder image, describe its lookup table, and save it."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

from .._base.atomic_write import write_atomically
from .._base.errors import InputError
from .._image.builder import build_image
from .._image.image import Image
from .._image.settings import CHOICES
from .._model.lookup_table import TablePlan
from .._model.table_footprint import table_bits
from ..command_line import add_code_options, extraction_from, image_from, progress_bar, report, text_table

_FORMULAS = {
    "stabilizer": "as a generic stabilizer code, at least",
    "stabilizer_canonical": "  with canonical recoveries, at least",
    "css": "as a CSS code",
    "css_canonical": "  with canonical recoveries",
    "self_orthogonal_canonical": "  and one table for both sides",
}
_JSON_KEYS = (
    "columns and unique_columns are of the fault check matrix; as in the paper, the zero column is a unique "
    "one. combinations counts the ways to choose 1 to radius of those, and entries the table's entries. "
    "sides has these four counts for each side; the totals count a shared table once. t is the guarantee, "
    "bytes the size of the whole image, and paper_bits the table's size by the paper's formulas. "
    "build_seconds is only the time to load an image that was cached, so time a build with --no-cache."
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument(
        "--space",
        choices=CHOICES["space"],
        default="table",
        help="table or mim: the paper's table of radius t (default); exact: a small table and the trellis",
    )
    parser.add_argument("--output", metavar="FILE", help="save the image")
    parser.add_argument("--c-array", metavar="FILE", help="save the image as C source, for firmware")
    parser.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")
    parser.add_argument(
        "--no-history", action="store_true", help="leave out what only a history needs, for small firmware"
    )
    parser.add_argument_group("the keys of --json", _JSON_KEYS)


def run(options: argparse.Namespace) -> int:
    start = time.perf_counter()
    progress = progress_bar("Building the table")
    if options.no_history:
        extraction = Image.load(options.image).extraction if options.image else extraction_from(options)
        image = Image(build_image(extraction, options.space, progress, history=False), extraction.code.name)
    elif options.no_cache and not options.image:
        image = Image.build(extraction_from(options), space=options.space, cache=False, progress=progress)
    else:
        image = image_from(options)
    result = _describe(image) | {"build_seconds": time.perf_counter() - start}
    if options.c_array:
        if result["bytes"] > 1 << 26:
            raise InputError(
                f"An image of {result['bytes']:,} bytes is too large for C source. Use --space exact."
            )
        write_atomically(options.c_array, (line.encode() + b"\n" for line in _c_source(image)))
    if options.output:
        image.save(options.output)
    report(options, result, _as_text(image, result))
    return 0


def _describe(image: Image) -> dict[str, Any]:
    """The counts are summed over the distinct tables, so sides that share one count once."""
    sides, tables = {}, {}
    for name, side in zip(image.distance, image._header.sides, strict=False):
        table = side.table
        sides[name] = tables[table.columns.offset] = {
            "columns": image._description["columns"][name],
            "unique_columns": table.columns.count,
            "combinations": TablePlan(table.columns.count + 1, table.radius).combinations - 1,
            "entries": (table.entries.count - 8) // table.entry_bytes,
        }
    entries = [side["entries"] for side in sides.values()]
    return {
        **{key: sum(table[key] for table in tables.values()) for key in sides[name]},
        "bytes": len(image._data),
        "t": image.t,
        "radius": min(side.table.radius for side in image._header.sides[0 : len(sides)]),
        "sides": sides,
        "paper_bits": table_bits(image.extraction.code, entries, shared=len(tables) < len(sides)),
    }


def _as_text(image: Image, result: dict[str, Any]) -> str:
    code = image.extraction.code
    lines = [f"{code.name} [[{code.n},{code.k}]], t = {image.t}, table radius {result['radius']}"]
    if image.loses_distance:
        lines.append("The circuits lose some of the code's distance. `decoder-rt verify` shows where.")
    counts = ("columns", "unique_columns", "combinations", "entries", "bytes")
    figures = [[key.replace("_", " "), f"{result[key]:,}"] for key in counts]
    figures.append(["bytes an entry", f"{result['bytes'] / result['entries']:.2f}"])
    figures.append(["seconds", f"{result['build_seconds']:.2f}"])
    formulas = [
        [_FORMULAS[key], f"{bits // 8:,}", f"{bits / result['paper_bits']['stabilizer']:.1%}"]
        for key, bits in result["paper_bits"].items()
    ]
    lines.append(text_table(figures, numbers=True))
    lines.append("\nThe same entries by the paper's formulas, in bytes:")
    lines.append(text_table(formulas, numbers=True))
    return "\n".join(lines)


def _c_source(image: Image) -> Iterator[str]:
    """As 64-bit words, which gives the array the alignment that the engine needs."""
    words = image._data.cast("Q")
    yield f"/* A decoder-rt image for drt_engine_init. Fingerprint: {image.extraction.fingerprint}. */"
    yield "#include <stddef.h>\n#include <stdint.h>\n"
    yield f"const size_t drt_image_bytes = {len(image._data)};"
    yield "_Alignas(8) const uint64_t drt_image_data[] = {"
    for start in range(0, len(words), 8):
        yield "    " + " ".join(f"{word:#x}," for word in words[start : start + 8])
    yield "};"
