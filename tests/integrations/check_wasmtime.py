"""The module that `decoder-rt wasm` writes, under wasmtime."""

import json
from dataclasses import replace

import pytest
import stim
import wasmtime
from module_calls import EVERY_REQUEST, calls_for, record, wrong_answers
from wasmtime_host import Host

from decoder_rt import Image, Noise, Settings
from decoder_rt._cli import main
from decoder_rt._wasm.limits import DEFAULT_BLOCKS, with_work_limits

DEFAULTS = with_work_limits(Settings(max_blocks=DEFAULT_BLOCKS))


def write_module(folder, *options):
    assert main(["wasm", *options, f"--output={folder}/decoder.wasm"]) == 0
    return (folder / "decoder.wasm").read_bytes()


def test_at_distance_9_it_is_small_and_keeps_quantinuums_rules(tmp_path, capsys):
    module_bytes = write_module(tmp_path, "--code=color:9", "--json")
    assert json.loads(capsys.readouterr().out)["bytes"] == len(module_bytes) < 1_000_000
    module = Host(module_bytes).module
    assert list(module.imports) == []
    functions = {each.name: each.type for each in module.exports if isinstance(each.type, wasmtime.FuncType)}
    init = functions.pop("init")
    assert (init.params, init.results) == ([], [])
    assert len(functions) == 12
    for name, function in functions.items():
        assert name.startswith("decoder_")
        assert len(function.results) == 1
        assert {str(kind) for kind in function.params + function.results} == {"i32"}


def test_it_needs_no_extension_of_webassembly(tmp_path):
    config = wasmtime.Config()
    for extension in ("relaxed_simd", "simd", "threads", "gc", "function_references", "reference_types"):
        setattr(config, f"wasm_{extension}", False)
    config.wasm_bulk_memory = config.wasm_multi_value = config.wasm_tail_call = False
    engine = wasmtime.Engine(config)
    wasmtime.Module.validate(engine, write_module(tmp_path, "--code=steane"))
    fill = "(module (memory 1) (func (memory.fill (i32.const 0) (i32.const 0) (i32.const 0))))"
    with pytest.raises(wasmtime.WasmtimeError):
        wasmtime.Module.validate(engine, wasmtime.wat2wasm(fill))


CASES = {
    "defaults": ("color:9", [], {}, 4e-3, 3),
    "no history": ("color:9", ["--no-history", "--order=zx"], {"history": False, "order": "zx"}, 2e-3, 2),
    "own noise": (
        "color:5",
        ["-p=0.01", "--time=shor"],
        {"noise": Noise.uniform(0.01), "time": "shor"},
        0.01,
        10,
    ),
    "mim": ("color:5", ["--space=mim"], {"space": "mim"}, 0.01, 10),
    "seven logical qubits": ("hamming", [], {}, 2e-3, 10),
}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_native_replies_to_a_recorded_stream(tmp_path, case):
    code, options, changes, p, shots = CASES[case]
    host = Host(write_module(tmp_path, f"--code={code}", *options))
    image = Image.build(code, space=changes.get("space"))
    circuit = stim.Circuit("R 0 1\nCX 0 1\nM 0 1") if code == "hamming" else EVERY_REQUEST
    calls = calls_for(record(image, replace(DEFAULTS, **changes), p, shots, circuit), image.extraction)
    assert any(each.name == "decoder_recovery" and each.answer for each in calls)
    host.init()
    assert wrong_answers(host, calls) == []


def test_a_trellis_that_is_too_slow_gets_a_warning(tmp_path, caplog):
    write_module(tmp_path, "--code=color:9")
    assert "2 ms" not in caplog.text
    write_module(tmp_path, "--code=color:11")
    assert "2 ms" in caplog.text
