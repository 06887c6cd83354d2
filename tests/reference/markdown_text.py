"""Plain text as Markdown."""

import re

_CODE_OR_MARK = re.compile(r"(`+).+?\1|[*<\\]", re.DOTALL)


def escaped(text):
    """Keeps code spans, and keeps the likes of 2**64 or X3*Z7 from being read as markup."""
    return _CODE_OR_MARK.sub(lambda found: found[0] if found[1] else "\\" + found[0], text)


def link(label, heading):
    """A link to a heading of the same page, by the anchor that GitHub gives it."""
    anchor = re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
    return f"[{label}](#{anchor})"


def table(header, rows):
    lines = [
        "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |" for cells in [header, *rows]
    ]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def page(paragraphs):
    return "\n\n".join(filter(None, paragraphs)) + "\n"
