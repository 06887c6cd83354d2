"""`decoder-rt table` and `decoder-rt circuit`."""

import json
import re

import pytest
import stim
from fault_models import extraction_of

from decoder_rt import Decoder, Image, InputError, Settings
from decoder_rt._cli import main, table


def test_table_prints_one_object_with_the_papers_counts(capsys):
    assert main(["table", "--code", "color:5", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["columns"], result["unique_columns"], result["entries"]) == (88, 62, 1584)
    assert result["bytes"] > result["entries"]
    assert result["build_seconds"] > 0


def test_the_two_tables_of_a_code_whose_sides_differ_are_added_up(capsys):
    assert main(["table", "--code", "tetrahedral", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    x, z = (result["sides"][name] for name in "XZ")
    # Data errors, flag errors, and w + 2 gates for each check that can leave errors of that type.
    assert (x["columns"], z["columns"]) == (15 + 4 + 4 * 10, 15 + 10 + 10 * 6)
    assert result["entries"] == x["entries"] + z["entries"]


@pytest.mark.parametrize(("name", "loses"), [("steane", False), ("shor", True)])
def test_table_says_when_the_circuits_lose_distance(name, loses, capsys):
    assert main(["table", "--code", name]) == 0
    assert ("lose some of the code's distance" in capsys.readouterr().out) == loses


def test_the_saved_image_and_the_c_array_hold_the_same_bytes(tmp_path, capsys):
    image, source = tmp_path / "steane.drt", tmp_path / "steane.c"
    assert main(["table", "--code=steane", "--space=exact", f"--output={image}", f"--c-array={source}"]) == 0
    assert Image.load(image).t == 1
    words = re.findall(r"0x[0-9a-f]+(?=,)", source.read_text())
    assert b"".join(int(word, 16).to_bytes(8, "little") for word in words) == image.read_bytes()
    capsys.readouterr()
    assert main(["table", "--image", str(image), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bytes"] == image.stat().st_size


def test_ctrl_c_gives_status_130_and_no_file(tmp_path, monkeypatch, capsys):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(table, "progress_bar", lambda _: interrupt)
    assert main(["table", "--code", "color:7", "--no-cache", "--output", str(tmp_path / "image")]) == 130
    assert "interrupted" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_circuit_prints_the_round_or_a_half(capsys):
    x_half, z_half = (stage.circuit for stage in extraction_of("steane").stages)
    for checks, circuit in (("x", x_half), ("z", z_half), ("both", x_half + z_half)):
        assert main(["circuit", "--code", "steane", "--checks", checks]) == 0
        assert stim.Circuit(capsys.readouterr().out) == circuit
    assert main(["circuit", "--code", "steane", "--format", "qasm", "--json"]) == 0
    assert "OPENQASM 3" in json.loads(capsys.readouterr().out)["circuit"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table", "Say which code"),
        ("table --code color:4", "odd distance"),
        ("table --code nonesuch", "no file or built-in code"),
        ("table --image none.drt", "none.drt cannot be read"),
        ("table --image none.drt --code steane", "no other option"),
        ("table --code steane --output none/steane.drt", "Cannot write none/steane.drt"),
        ("circuit --code five-qubit --checks x", "no separate X half"),
        ("circuit --extraction round.stim --interleaved", "do not apply"),
    ],
)
def test_bad_input_gives_status_2_and_only_a_message(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*arguments.split(), "--json"]) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert message in output.err


def test_an_image_without_history_is_smaller_and_decodes_alike(tmp_path):
    paths = {"--no-cache": tmp_path / "whole.drt", "--no-history": tmp_path / "small.drt"}
    for option, path in paths.items():
        assert main(["table", "--code=steane", "--space=exact", option, f"--output={path}"]) == 0
    whole, small = (Image.load(path) for path in paths.values())
    assert 2 * paths["--no-history"].stat().st_size < paths["--no-cache"].stat().st_size
    for image in (whole, small):
        assert Decoder(image, Settings(history=False)).open().readout("Z", [0] + [1] * 6).logical == 1
    with pytest.raises(InputError, match="history"):
        Decoder(small)
