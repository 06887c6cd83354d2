"""The paper's formulas for the size of a lookup table under each of its ideas, in bits."""

from collections.abc import Sequence

from .._codes.code import Code


def table_bits(code: Code, entries: Sequence[int], *, shared: bool) -> dict[str, int]:
    """`entries` counts each side's table with its zero syndrome; `shared` says that the sides have one table.

    The generic table of a CSS code also holds T_XZ mixed syndromes. They are not counted here, so its two
    sizes are lower bounds.
    """
    n, k = code.n, code.k
    generic_entries = sum(entries) - len(entries) + 1  # T_stab
    bits = {"stabilizer": generic_entries * (4 * n - 2 * k), "stabilizer_canonical": generic_entries * 2 * n}
    if code.is_css:
        sides = list(zip(entries, (len(code.hz), len(code.hx)), strict=True))
        bits["css"] = sum(count * (2 * checks + n) for count, checks in sides)
        bits["css_canonical"] = sum(count * (2 * checks + k) for count, checks in sides)
        if shared:
            bits["self_orthogonal_canonical"] = bits["css_canonical"] // 2
    return bits
