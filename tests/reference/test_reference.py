"""docs/reference/ says what the source says, and leaves nothing out."""

import difflib
import inspect

import pytest
import surface
from python_page import members_of
from reference_pages import FOLDER, PAGES


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_up_to_date(name):
    stored, fresh = (FOLDER / name).read_text(encoding="utf-8"), PAGES[name]()
    difference = "\n".join(difflib.unified_diff(stored.split("\n"), fresh.split("\n"), lineterm="", n=0))
    assert not difference, f"docs/reference/{name} is out of date. Run `make reference`.\n{difference}"


def test_every_public_name_has_a_docstring():
    public = [getattr(module, name) for module in surface.MODULES for name in module.__all__]
    classes = list(filter(inspect.isclass, public))
    members = [function for kind in classes for _, function, _ in members_of(kind)]
    everything = [*classes, *filter(inspect.isfunction, public), *members]
    assert [value.__qualname__ for value in everything if not value.__doc__] == []


def test_every_option_is_on_the_page_with_a_meaning():
    text = PAGES["commands.md"]()
    assert "|  |" not in text
    flags = {line.split()[2] for line in surface.command_lines()}
    assert sorted(flag for flag in flags if flag.startswith("-") and flag not in text) == []
