"""Lines up columns of text."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], *, header: Sequence[str] = (), numbers: bool = False) -> str:
    """Columns two spaces apart. One that is empty in every row is left out, with its header.

    Args:
        rows: The cells, equally many in each row.
        header: The name of each column, if they have names.
        numbers: Align every column but the first to the right.
    """
    lines = [header, *rows] if header else rows
    columns = []
    for index, cells in enumerate(zip(*lines, strict=True)):
        if any(row[index] for row in rows):
            pad, width = str.rjust if numbers and index else str.ljust, max(map(len, cells))
            columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
