"""`--settings FILE`, seen through the options that `serve` receives."""

from types import SimpleNamespace

import pytest

from decoder_rt._cli import serve
from decoder_rt.command_line import run_program

SAMPLE = """# The service
code = "color:5"
p = 2e-3
history = false
max_blocks = 1_000
bind = ["ipc://a", "shm://b"]
record = "run.rec"
"""


@pytest.fixture
def parse(tmp_path, capsys):
    """The options, or the error message."""

    def parse(content, *arguments):
        path, seen = tmp_path / "service.toml", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        command = SimpleNamespace(
            add_options=serve.add_options, run=lambda options: seen.append(options) or 0
        )
        status = run_program("test", "", {"serve": command}, ["serve", "--settings", str(path), *arguments])
        assert status == (0 if seen else 2)
        return seen[0] if seen else capsys.readouterr().err

    return parse


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_values(parse, tmp_path, encoding, newline):
    options = parse(SAMPLE.replace("\n", newline).encode(encoding))
    assert (options.code, options.p, options.history, options.max_blocks) == ("color:5", 2e-3, False, 1000)
    assert (options.bind, options.record) == (["ipc://a", "shm://b"], str(tmp_path / "run.rec"))


def test_the_command_line_wins(parse):
    options = parse(SAMPLE, "-p1e-4", "--history", "--bind=shm://c", "--code", "steane")
    assert (options.code, options.p, options.history, options.bind) == ("steane", 1e-4, True, ["shm://c"])
    assert options.max_blocks == 1000


def test_negative_keys_and_the_home_folder(parse, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert parse("no-history = true").history is False
    assert parse("no-history = false").history is True
    assert parse("insecure = false").insecure is False
    assert parse('record = "~/run.rec"').record == str(tmp_path / "home" / "run.rec")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("code = color:5", "line 1"),
        ("max-block = 3", "Did you mean max-blocks?"),
        ("[serve]\ncode = 'steane'", "not in a table"),
        ("max-blocks = 3\nmax_blocks = 4", "same setting"),
        ("history = true\nno-history = true", "same setting"),
        ("insecure = 'false'", "true or false"),
        ("radius = 1.5", "cannot be 1.5"),
        ("time = 'fast'", "must be one of"),
        ("code = ['a', 'b']", "one number or string"),
        ("bind = []", "empty list"),
        ('record = "runs\\new"', "control character"),
        ('record = ""', "is empty"),
        ("reclaim-after = nan", "seconds must be"),
    ],
)
def test_mistakes_are_named(parse, content, message):
    error = parse(content)
    assert "service.toml" in error
    assert message in error
