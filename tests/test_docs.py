"""The manual's examples run, its commands parse, and its links lead somewhere.

test_tutorials.py runs the tutorials.
"""

import re
import shlex
import subprocess
import sys

import pytest
from services import ROOT
from surface import command_parsers

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("protocol/*.md")])
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def python_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE))


def run_python(source, folder):
    prelude = f"import os, sys; sys.path.insert(0, {str(ROOT)!r}); os.environ['PYTHONPATH'] = sys.path[0]\n"
    done = subprocess.run(
        [sys.executable, "-c", prelude + source], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if python_of(page) and page.parent.name not in ("tutorials", "reference")],
    ids=lambda page: page.name,
)
def test_python_examples_run(page, tmp_path):
    run_python(python_of(page), tmp_path)


def test_commands_parse():
    count = 0
    for page in PAGES:
        text = page.read_text().replace("\\\n", " ")
        for program, rest in re.findall(
            r"^(?: {4})?(?:\$ )?(decoder-rt(?:-sim)?) (\w+ +-(?:[^'#\n]|'[^']*')*)", text, re.MULTILINE
        ):
            command, *arguments = shlex.split(re.split(r" [>|&]", rest)[0], comments=True)
            command_parsers(program)[command].parse_args(arguments)
            count += 1
    assert count > 10


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    pages = [page.relative_to(ROOT) for page in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f"({page})" not in readme] == []
