"""The options and output that `decoder-rt` and `decoder-rt-sim` share, for commands that build on them."""

import argparse
import io
import json
import logging
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from ._base.errors import DecoderError, InputError
from ._base.progress import Progress
from ._base.settings_file import arguments_from_file
from ._base.text_input import printable
from ._base.text_table import text_table
from ._circuits.extraction import Extraction
from ._circuits.noise import Noise
from ._codes.load_code import load_code
from ._image.image import Image
from ._image.settings import CHOICES, Settings
from ._version import __version__

__all__ = [
    "Progress",
    "add_code_options",
    "add_decoder_options",
    "decoder_arguments",
    "extraction_from",
    "image_from",
    "noise_from",
    "progress_bar",
    "report",
    "run_program",
    "settings_from",
    "text_table",
]

_NOISE_SOURCES = [field.name for field in fields(Noise)]
_DEFAULT_P = 1e-3


def add_code_options(parser: argparse.ArgumentParser) -> None:
    """The options that say which code, and which circuits measure it."""
    group = parser.add_argument_group("code and circuits")
    group.add_argument(
        "--code", metavar="NAME|FILE", help="a built-in code, such as color:9 or steane, or a file"
    )
    group.add_argument("--hx", metavar="FILE", help="the X checks of a CSS code")
    group.add_argument("--hz", metavar="FILE", help="the Z checks of a CSS code")
    group.add_argument("--gate-order", metavar="FILE", help="the order of the gates of each check")
    group.add_argument("--interleaved", action="store_true", help="run the checks of a half side by side")
    group.add_argument(
        "--extraction", metavar="FILE", help="your own round of physical gates, as a Stim circuit"
    )
    group.add_argument("--image", metavar="FILE", help="a saved decoder image, in place of all the above")


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    """The options of `Settings`, the noise among them."""
    group = parser.add_argument_group("decoder")
    group.add_argument("--time", choices=CHOICES["time"], help="the stop rule (default: two-tailed)")
    group.add_argument(
        "--rounds", type=int, metavar="N", help="for --time fixed, the rounds of a cycle, or of each half"
    )
    group.add_argument("--order", choices=CHOICES["order"], help="the order of the checks (default: joint)")
    group.add_argument(
        "--space",
        choices=CHOICES["space"],
        help="the space decoder (default: exact, or mim if the trellis is too wide)",
    )
    group.add_argument(
        "--history", action=argparse.BooleanOptionalAction, help="decode the whole history (default: yes)"
    )
    group.add_argument(
        "--as-published", action="store_true", help="the paper's protocol: no history, and without our repair"
    )
    group.add_argument(
        "--answer-first",
        action=argparse.BooleanOptionalAction,
        help="let no stop wait for the search, and give the logical part at the readout (default: no)",
    )
    group.add_argument(
        "--lightest-recovery",
        action=argparse.BooleanOptionalAction,
        help="give the lightest of the equivalent recoveries, for a controller that applies it (default: no)",
    )
    group.add_argument(
        "--radius",
        type=int,
        metavar="N",
        help="look for at most t + N faults (default: t for mim, no limit for exact; table ignores it)",
    )
    group.add_argument(
        "--mim-limit",
        type=int,
        metavar="N",
        help="for --space mim, the most probes of one search (default: no limit)",
    )
    group.add_argument(
        "--history-limit",
        type=int,
        metavar="N",
        help="with history, the most steps of one search (default: 20000)",
    )
    group.add_argument("--max-blocks", type=int, metavar="N", help="the most open blocks (default: 16384)")
    group.add_argument(
        "--kernel", choices=CHOICES["kernel"], help="the trellis's instructions (default: best)"
    )
    _add_noise_options(parser, "History decoding weighs faults by these rates.")


def _add_noise_options(parser: argparse.ArgumentParser, purpose: str) -> None:
    group = parser.add_argument_group("noise", f"{purpose} A round with its own noise uses that instead.")
    group.add_argument(
        "-p", type=float, help=f"gate, preparation and measurement noise (default: {_DEFAULT_P})"
    )
    for source in _NOISE_SOURCES:
        default = 0 if source == "idle" else "p"
        group.add_argument(
            f"--p-{source}", type=float, metavar="P", help=f"{source} noise (default: {default})"
        )


def extraction_from(options: argparse.Namespace) -> Extraction:
    """What the options of `add_code_options` describe."""
    if options.image:
        return _saved_image(options).extraction
    if not (options.code or options.hx or options.hz or options.extraction):
        raise InputError("Say which code, as in --code color:5, or --hx FILE --hz FILE.")
    names_code = options.code or options.hx or options.hz
    if not options.extraction:
        code = load_code(options.code, hx=options.hx, hz=options.hz)
        return Extraction.one_flag(code, gate_order=options.gate_order, interleaved=options.interleaved)
    if options.gate_order or options.interleaved:
        raise InputError(
            "--extraction gives the whole circuit, so --gate-order and --interleaved do not apply."
        )
    return Extraction.from_stim(
        options.extraction, load_code(options.code, hx=options.hx, hz=options.hz) if names_code else None
    )


def image_from(options: argparse.Namespace) -> Image:
    """The saved image, or one built for the code options and `--space`, with progress on standard error."""
    if options.image:
        return _saved_image(options)
    return Image.build(
        extraction_from(options), space=options.space, progress=progress_bar("Building the table")
    )


def noise_from(options: argparse.Namespace) -> Noise:
    """The rates that -p and the options --p-gate to --p-idle give."""
    uniform = vars(Noise.uniform(_DEFAULT_P if options.p is None else options.p))
    own = {source: getattr(options, f"p_{source}") for source in _NOISE_SOURCES}
    return Noise(**uniform | {source: rate for source, rate in own.items() if rate is not None})


def settings_from(options: argparse.Namespace) -> Settings:
    """What the options of `add_decoder_options` describe."""
    given = {field.name: getattr(options, field.name, None) for field in fields(Settings)}
    given["noise"] = noise_from(options)
    return Settings(**{name: value for name, value in given.items() if value is not None})


def decoder_arguments(options: argparse.Namespace) -> list[str]:
    """The code and decoder options that were given, to pass on to another command."""
    shared = argparse.ArgumentParser(add_help=False)
    add_code_options(shared)
    add_decoder_options(shared)
    arguments = []
    for action in shared._actions:
        value = getattr(options, action.dest)
        if value != action.default:
            name = action.option_strings[0 if value is not False else 1]
            arguments.append(name if isinstance(value, bool) else f"{name}={value}")
    return arguments


def progress_bar(label: str) -> Callable[[float], None]:
    """A `Progress` for a job that reports the fraction done."""
    progress = Progress(label, total=100)
    return lambda fraction: progress.show(int(100 * fraction))


def report(options: argparse.Namespace, result: Mapping[str, Any], text: str) -> None:
    """Prints `result` under --json, and else `text`."""
    print(json.dumps(result) if options.json else text, flush=True)


class _OneLine(logging.Formatter):
    """A file name may hold a line break, which must not split a line of the log."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def run_program(
    name: str, description: str, commands: Mapping[str, Any], arguments: Sequence[str] | None
) -> int:
    """Runs one of `commands`, and returns the exit status: 2 for bad input, 130 after Ctrl-C.

    A command is a module with a docstring, `add_options(parser)` and `run(options) -> int`. Every command
    also takes --json and --settings.
    """
    parser, parsers = _parsers(name, description, commands)
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine(f"{name}: %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For a file name that is not UTF-8.
    logging.getLogger("decoder_rt").setLevel(logging.INFO)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        options = parser.parse_args(arguments)
        if options.settings:
            from_file = arguments_from_file(options.settings, parsers[options.command], arguments)
            options = parser.parse_args([*arguments, *from_file])
        return int(commands[options.command].run(options))
    except (DecoderError, MemoryError) as error:
        print(f"{name}: error: {printable(str(error)) or 'There is too little memory.'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"\n{name}: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _parsers(
    name: str, description: str, commands: Mapping[str, Any]
) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and each command's."""
    parser = argparse.ArgumentParser(prog=name, description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for word, command in commands.items():
        own = choices.add_parser(word, help=command.__doc__, description=command.__doc__, allow_abbrev=False)
        command.add_options(own)
        own.add_argument("--json", action="store_true", help="print one JSON object, and nothing else")
        own.add_argument(
            "--settings", metavar="FILE", help="a TOML file of these options; the command line wins"
        )
    return parser, choices.choices


def _saved_image(options: argparse.Namespace) -> Image:
    if (
        options.code
        or options.hx
        or options.hz
        or options.gate_order
        or options.extraction
        or options.interleaved
    ):
        raise InputError("--image holds the code and its circuits, so no other option may describe them.")
    return Image.load(options.image)
