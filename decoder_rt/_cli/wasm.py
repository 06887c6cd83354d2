"""Write the engine and a decoder image as one WebAssembly module, for a circuit to call."""

import argparse
import logging

from .._base.atomic_write import write_atomically
from .._base.errors import InputError
from .._session.decoder import Decoder
from .._wasm import limits
from .._wasm.compiler import compile_module, require_compiler
from ..command_line import add_code_options, add_decoder_options, image_from, report, settings_from

_log = logging.getLogger("decoder_rt")

_OWN_DEFAULTS = {
    "max_blocks": limits.DEFAULT_BLOCKS,
    "history_limit": limits.DEFAULT_HISTORY_LIMIT,
    "mim_limit": limits.DEFAULT_MIM_LIMIT,
}
_JSON_KEYS = (
    "bytes is the module's size. fingerprint, t, n, k, syndrome_bits, flag_bits, max_rounds and max_blocks "
    "are as in the reply to hello."
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    add_decoder_options(parser)
    parser.add_argument("--output", metavar="FILE", help="where to save the module")
    parser.add_argument_group("the keys of --json", _JSON_KEYS)
    for action in parser._actions:
        if action.dest in _OWN_DEFAULTS:
            meaning = str(action.help).partition(" (default")[0]
            action.help = f"{meaning} (default: {_OWN_DEFAULTS[action.dest]})"


def run(options: argparse.Namespace) -> int:
    if not options.output:
        raise InputError("Say where to save the module, as in --output decoder.wasm.")
    require_compiler()
    if options.max_blocks is None:
        options.max_blocks = limits.DEFAULT_BLOCKS
    settings = limits.with_work_limits(settings_from(options))
    image = image_from(options)
    info = Decoder(image, settings).info
    module = compile_module(image, settings)
    write_atomically(options.output, [module])
    for warning in limits.warnings_for(image, settings, len(module)):
        _log.warning("%s", warning)
    keys = ("fingerprint", "t", "n", "k", "syndrome_bits", "flag_bits", "max_rounds", "max_blocks")
    result = {key: info[key] for key in keys} | {"bytes": len(module)}
    text = (
        f"{options.output}: {len(module):,} bytes, for {info['max_blocks']} blocks of {info['name']}, "
        f"t = {info['t']}. A cycle, or each half of a separated one, has up to {info['max_rounds']} rounds."
    )
    report(options, result, text)
    return 0
