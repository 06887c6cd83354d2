"""The pages of docs/reference/. `make reference` runs this file to write them."""

from commands_page import commands_page
from python_page import python_page
from surface import ROOT

FOLDER = ROOT / "docs" / "reference"
PAGES = {"commands.md": commands_page, "python.md": python_page}

if __name__ == "__main__":
    for name, text_of in PAGES.items():
        (FOLDER / name).write_text(text_of(), encoding="utf-8")
