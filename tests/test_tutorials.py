"""Follows each tutorial in an empty folder, block by block, as a reader would.

A `python` block is saved under the name in its first line. Each command of a `sh` block is run, and must exit
with 0 unless its comment says otherwise. A `text` block is what they printed, with ... for any lines. In a
`text varies` block, each number need only be of the right size.
"""

import re
import runpy
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
import stim
from services import ANY_PORT, ROOT, Service

import decoder_rt._cli
import simulator_bridge._cli

TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
SHOWN_ENDPOINT = "tcp://127.0.0.1:5555"
NUMBER = r"\d[\d,.]*"


def run_script(arguments):
    (name,) = arguments
    runpy.run_path(name, run_name="__main__")
    return 0


# In this process, since starting one for each command would take several times as long.
PROGRAMS = {
    "decoder-rt": decoder_rt._cli.main,
    "decoder-rt-sim": simulator_bridge._cli.main,
    "python": run_script,
    "stim": lambda arguments: stim.main(command_line_args=arguments),
}


def is_shown_by(printed, shown, *, varies):
    def line_pattern(line):
        if line == "...":
            return r"(?:.*\n)*"
        words = [f"({NUMBER})" if varies and re.fullmatch(NUMBER, w) else re.escape(w) for w in line.split()]
        return " *" + " +".join(words) + r"\n"

    def value(number):
        return float(number.replace(",", ""))

    match = re.fullmatch("".join(map(line_pattern, shown.splitlines())), printed)
    if not match or not varies:
        return bool(match)
    expected = [value(word) for word in shown.split() if re.fullmatch(NUMBER, word)]
    return all(x / 3 <= value(got) <= 3 * x for got, x in zip(match.groups(), expected, strict=True))


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_reader_can_follow_it(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(.*?)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    endpoint, printed, unused_scripts = SHOWN_ENDPOINT, None, set()
    with ExitStack() as services:
        for kind, body in blocks:
            if kind == "python":
                name = re.match(r"# (\w+\.py)\n", body)[1]
                Path(name).write_text(body.replace(SHOWN_ENDPOINT, endpoint))
                unused_scripts.add(name)
            elif kind == "sh":
                for line in body.replace("\\\n", " ").splitlines():
                    program, *arguments = shlex.split(line.replace(SHOWN_ENDPOINT, ANY_PORT), comments=True)
                    unused_scripts -= set(arguments)
                    if arguments[0] == "serve":
                        assert ANY_PORT in arguments
                        endpoint = services.enter_context(Service(*arguments[1:])).endpoint
                        print("ready", endpoint)
                    else:
                        assert PROGRAMS[program](arguments) == int("# Exits with 1." in line), line
                printed = capsys.readouterr().out.replace(endpoint, SHOWN_ENDPOINT)
            else:
                assert kind in ("text", "text varies")
                assert is_shown_by(printed, body, varies=kind == "text varies"), printed
    assert printed and not unused_scripts


@pytest.mark.parametrize(
    ("shown", "varies", "agrees"),
    [
        ("...\nerrors 120\n", False, True),
        ("...\nerrors 100\n", False, False),
        ("errors 120\n", False, False),
        ("shots 1,000\nerrors 100\n", True, True),
        ("shots 1,000\nerrors 10\n", True, False),
        ("shots 1,000\nfaults 120\n", True, False),
    ],
)
def test_output_that_differs_is_noticed(shown, varies, agrees):
    assert is_shown_by("shots  1,000\nerrors   120\n", shown, varies=varies) == agrees


def test_there_are_tutorials():
    assert len(TUTORIALS) >= 3


@pytest.mark.parametrize(
    ("program", "command", "warning"),
    [("decoder-rt", "verify", "check n and k"), ("decoder-rt-sim", "prove", "proves nothing")],
)
def test_a_round_that_lost_a_check_does_not_pass_quietly(program, command, warning, tmp_path, capsys):
    path = tmp_path / "round.stim"
    path.write_text("R 2\nCX 0 2 1 2\nM 2\n")
    assert PROGRAMS[program]([command, "--extraction", str(path)]) == 0
    assert warning in capsys.readouterr().out
