"""Turns what a user typed after --code, or --hx and --hz, into a code."""

import logging
import os

import numpy as np

from .._base.errors import InputError
from .._base.gf2 import Matrix
from .._base.text_input import printable
from .code import Code
from .families import FAMILIES, SINGLE_CODES
from .matrix_input import require_size, stack_css
from .readers import Contents, read_contents

_log = logging.getLogger("decoder_rt")
_Path = str | os.PathLike[str]
_MARK_SYMPLECTIC = "put a | between the halves of each row, or name the matrix 'symplectic'"


def load_code(source: _Path | None = None, *, hx: _Path | None = None, hz: _Path | None = None) -> Code:
    """A built-in code by name, a code from one file, or a CSS code from two matrix files.

    The format of a file is told from its content. Whatever has to be assumed about it is logged as a
    warning on the ``decoder_rt`` logger. The formats are .npy, .npz, MatrixMarket, alist, JSON, and text
    with 0/1 matrices or Pauli strings.

    Text may be UTF-8, UTF-16 or UTF-32. Blank lines, a title, column headings and comments that start with
    ``#``, ``%`` or ``//`` are skipped. In JSON a comment needs a line of its own. YAML is not read. A file
    may have 4 MiB, and so may each array of an .npz once unpacked.

    - Pauli strings are written ``XZZXI``, ``-xzzx_`` or ``X0*Z1*Z2*X3``, one to a line or with commas
      between.
    - Labels are ``Hx``, ``Hz``, ``Lx``, ``Lz``, or words such as ``X checks`` and ``logical Z``. The label
      ``symplectic`` marks rows of 2n bits, and so does a ``|`` in each row. The label ``logicals`` marks
      X_1..X_k and then Z_1..Z_k. Case, spaces and underscores are ignored. In text a label has its own line,
      is a whole comment, or comes before ``:`` or ``=``. In a dense .npz or in JSON it is an entry's name.
    - In JSON a row is a list of qubits, a list of 0 and 1, or a Pauli string. ``checks`` or ``stabilizers``,
      and ``logicals``, may hold ``X`` and ``Z``, or Pauli strings. ``n`` and ``k`` are checked, and other
      entries are ignored.
    - A complex MatrixMarket matrix has X in its real part and Z in its imaginary part. -1 counts as 1.
    - In an alist the longer dimension is the qubits, so a square matrix is refused unless it is symmetric.
    - Without labels, two matrices are Hx and then Hz. One with commuting blocks ``[Hx 0; 0 Hz]`` is
      symplectic. One that is self-orthogonal is both Hx and Hz, unless a space splits its rows into halves
      that also fit X|Z. That, and any other lone matrix, is refused.

    Args:
        source: ``steane``, ``five-qubit``, ``shor``, ``hamming``, ``tetrahedral``, ``golay``, ``color:D``,
            ``color488:D``, ``surface:D``, or a file. A string that is a built-in name never means a file.
        hx: The file of X checks, in place of `source`.
        hz: The file of Z checks, which may be the same file.
    """
    if source is not None:
        if hx is not None or hz is not None:
            raise InputError("Give either a code, or the two matrices hx and hz, but not both.")
        if isinstance(source, str) and (code := _built_in(source)):
            return code
        return _from_contents(read_contents(_file_name(source)), printable(_file_name(source)))
    if hx is None and hz is None:
        raise InputError("Give a code by name or file, or the two matrices hx and hz.")
    if hx is None or hz is None:
        missing = "X checks (hx)" if hx is None else "Z checks (hz)"
        raise InputError(f"The {missing} are missing. If one matrix serves both types, give its file twice.")
    return _from_two_files(_file_name(hx), _file_name(hz))


def _file_name(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"load_code takes a name or a path, not a value of type {type(path).__name__}. "
            "For matrices use Code.css, and for Pauli strings Code.from_paulis."
        )
    return os.fsdecode(path)


def _built_in(source: str) -> Code | None:
    """None if `source` should be read as a file."""
    if source in SINGLE_CODES:
        return SINGLE_CODES[source]()
    family, _, distance = source.partition(":")
    if family in FAMILIES and distance.isdecimal() and len(distance) < 100:
        return FAMILIES[family](int(distance))
    if os.path.lexists(source):
        return None
    if family in FAMILIES:
        raise InputError(f"{source[:60]!r} needs a distance after the colon, as in {family}:5.")
    names = ", ".join([*SINGLE_CODES, *(f"{family}:D" for family in FAMILIES)])
    raise InputError(f"There is no file or built-in code named {source!r}. The built-in codes are {names}.")


def _from_two_files(x_name: str, z_name: str) -> Code:
    matrices = {
        "hx": _one_type(x_name, "X", x_name == z_name),
        "hz": _one_type(z_name, "Z", x_name == z_name),
    }
    checks = stack_css(matrices["hx"], matrices["hz"], x_name, z_name)
    return Code(checks, name=printable(x_name if x_name == z_name else f"{x_name} + {z_name}"))


def _one_type(name: str, kind: str, serves_both: bool) -> Matrix:
    contents = read_contents(name)
    role, matrices = f"h{kind.lower()}", contents.matrices
    if contents.checks and not contents.logicals:
        if any(pauli.sign != 1 for pauli in contents.checks):
            raise InputError(
                f"{name} has minus signs. Put the checks of both types in one file, as the code."
            )
        x_part, z_part = np.array([pauli.to_numpy() for pauli in contents.checks], dtype=np.uint8).swapaxes(
            0, 1
        )
        wanted, other = (x_part, z_part) if kind == "X" else (z_part, x_part)
        if other.any():
            raise InputError(
                f"{name} is given as {role}, but row {np.argwhere(other)[0, 0] + 1} is not all {kind}."
            )
        return np.array(wanted)
    if contents.logicals or {"symplectic", "logicals", "lx", "lz"} & matrices.keys():
        raise InputError(f"{name} holds more than a matrix of {kind} checks. Give it alone, as the code.")
    if role in matrices:
        return matrices[role]
    found = contents.unnamed + list(matrices.values())
    if len(found) != 1:
        raise InputError(f"{name} must hold one matrix, the {kind} checks, but holds {len(found)}.")
    if matrices and not serves_both:
        raise InputError(f"{name} is given as {role}, but its matrix is named {next(iter(matrices))}.")
    return found[0]


def _from_contents(contents: Contents, name: str) -> Code:
    if contents.checks:
        code = Code.from_paulis(contents.checks, logicals=contents.logicals or None, name=name)
    else:
        code = _from_matrices(contents, name)
    if code.is_css and not (len(code.hx) and len(code.hz)):
        present, missing = "XZ" if len(code.hx) else "ZX"
        raise InputError(
            f"{name} is half a code: it has {present} checks, but the {missing} checks are missing. "
            "If it is meant to protect one basis only, give its round to --extraction, without the code."
        )
    for what, stated in contents.stated.items():
        if stated != (found := getattr(code, what)):
            raise InputError(f"{name} states {what} = {stated}, but its checks give {what} = {found}.")
    return code


def _from_matrices(contents: Contents, name: str) -> Code:
    matrices, unnamed = contents.matrices, contents.unnamed
    named = [matrices[role] for role in ("symplectic", "hx", "hz") if role in matrices]
    if not named and not unnamed:
        raise InputError(f"{name} holds no checks.")
    if (named and unnamed) or len(unnamed) > 2 or ("symplectic" in matrices and len(named) > 1):
        raise InputError(
            f"{name} holds {len(named + unnamed)} matrices, and it is not clear which are the checks. "
            "Name them Hx and Hz, and any logical operators Lx and Lz."
        )
    logicals = _logical_rows(contents, name)
    if "symplectic" in matrices:
        return Code(matrices["symplectic"], logicals=logicals, name=name)
    if len(named + unnamed) == 1:
        return _from_lone_matrix(
            (named + unnamed)[0], logicals, name, is_named=bool(named), is_split=contents.has_two_halves
        )
    if unnamed and not np.array_equal(unnamed[0], unnamed[1]):
        _log.warning("%s holds two matrices without names: the first is taken as Hx, the second as Hz.", name)
    hx, hz = named + unnamed
    return Code(stack_css(hx, hz, f"Hx in {name}", f"Hz in {name}"), logicals=logicals, name=name)


def _logical_rows(contents: Contents, name: str) -> Matrix | None:
    matrices = contents.matrices
    if ("lx" in matrices) != ("lz" in matrices):
        raise InputError(f"{name} must give both the X and the Z logical operators, or neither.")
    if "lx" in matrices:
        return stack_css(matrices["lx"], matrices["lz"], f"Lx in {name}", f"Lz in {name}")
    return matrices.get("logicals")


def _from_lone_matrix(
    matrix: Matrix, logicals: Matrix | None, name: str, *, is_named: bool, is_split: bool
) -> Code:
    """One matrix is both Hx and Hz, or Pauli rows of the form X|Z, or half a code."""
    symplectic = None if is_named else _as_symplectic(matrix, logicals, name)
    if symplectic and symplectic.is_css and len(symplectic.hx) and len(symplectic.hz):
        _log.warning(
            "%s has the block form of Hx and Hz, and is taken as rows X|Z of %s.", name, _size(symplectic)
        )
        return symplectic
    require_size(name, "qubits", matrix.shape[1])
    other_reading = (
        f" If its rows are instead the operators X|Z of {_size(symplectic)}, {_MARK_SYMPLECTIC}."
        if symplectic
        else ""
    )
    odd = np.argwhere(matrix.astype(int) @ matrix.T % 2)
    if len(odd):
        first, second = odd[0] + 1
        cause = f"rows {first} and {second} share an odd number of qubits"
        if first == second:
            cause = f"row {first} has odd weight"
        raise InputError(
            f"{name} is half a code: it holds one matrix, which cannot be both the X and the Z checks "
            f"because {cause}. The checks of the other type are missing: give two files as hx and hz, "
            f"or name two matrices Hx and Hz in one file.{other_reading}"
        )
    code = Code(stack_css(matrix, matrix, name, name), logicals=logicals, name=name)
    if is_split and symplectic:
        raise InputError(
            f"A space splits each row of {name} in two, so it can be read in two ways. If the rows are both "
            f"the X and the Z checks of {_size(code)}, take the spaces out.{other_reading}"
        )
    _log.warning(
        "%s holds one matrix, which is taken for both the X and the Z checks. That gives %s. "
        "If the two types differ, give both, as hx and hz.%s",
        name,
        _size(code),
        other_reading,
    )
    return code


def _as_symplectic(matrix: Matrix, logicals: Matrix | None, name: str) -> Code | None:
    try:
        return Code(matrix, logicals=logicals, name=name)
    except InputError:
        return None


def _size(code: Code) -> str:
    return f"a [[{code.n},{code.k}]] code"
