"""Cells to numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterator

import numpy as np

from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.traces.body import Cells
from bcopt.traces.cells import Kind, kind_of, says_missing
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.stamps import CHUNK
from bcopt.traces.wording import Ints, shown

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+0-9.eE\n]*")
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}'’\s][0-9]{{3}})+)(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}


def decimal_mark(cells: Cells, lines: Ints, layout: Layout, delimiter: str | None, notes: list[str]) -> str:
    """The mark that the column uses. 1.234 and 1,234 can be read either way, so other cells must tell."""
    # A sheet's own numbers come with a point, as do those of files that commas or spaces delimit.
    if delimiter not in (";", "\t", "\n") and not (np.strings.find(cells, ",") >= 0).any():
        return "."
    doubtful, whole = None, False
    for i, cell in enumerate(_each(cells)):
        if mark := _evidence(cell):
            return mark
        if doubtful is None and _EITHER_WAY.fullmatch(cell):
            doubtful = i
        whole = whole or (cell.isdigit() and cell != "0")
    if doubtful is None:
        return "."
    elsewhere = {_evidence(cell) for _, row in layout.sample for cell in row} - {None}
    if len(elsewhere) == 1:
        return str(elsewhere.pop())
    cell = str(cells[doubtful])
    mark = "," if "," in cell else "."
    if mark == "." and delimiter != ";":
        return mark
    if delimiter == ";" and not whole:
        notes.append(f"{shown(cell)} is read as a decimal, not as thousands; --decimal settles it")
        return mark
    raise InputError(
        f"line {lines[doubtful]}: {shown(cell)} could be a decimal or thousands; "
        "say which mark is the decimal one with --decimal point or --decimal comma"
    )


def to_numbers(cells: Cells, lines: Ints, label: str, mark: str, options: Options) -> Floats:
    """NaN stands for a cell that is empty or says that it is missing."""
    numbers = np.empty(len(cells))
    for at in range(0, len(cells), CHUNK):
        texts = cells[at : at + CHUNK].tolist()
        try:
            numbers[at : at + CHUNK] = _plain(texts, mark)
        except ValueError:
            for i, text in enumerate(texts, at):
                if (number := _number(text, mark, options.mark)) is None:
                    raise InputError(
                        f"line {lines[i]}: {shown(text)} in {label} {_cause(text, mark)}"
                    ) from None
                numbers[i] = number
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _each(cells: Cells) -> Iterator[str]:
    for at in range(0, len(cells), CHUNK):
        yield from cells[at : at + CHUNK].tolist()


def _evidence(cell: str) -> str | None:
    """The decimal mark, if only one reading of the cell is a number."""
    if ("." not in cell and "," not in cell) or kind_of(cell) != Kind.NUMBER:
        return None
    marks = [mark for mark in _OTHER if _number(cell, mark, None) is not None]
    return marks[0] if len(marks) == 1 else None


def _plain(texts: list[str], mark: str) -> list[float]:
    """The quick way, for a chunk without surprises. Python's float alone would also take 1_0."""
    joined = "\n".join(texts)
    if mark == ",":
        joined = joined.translate(str.maketrans(",.", ".,"))
    if not _PLAIN.fullmatch(joined):
        raise ValueError
    return list(map(float, joined.split("\n")))


def _number(text: str, mark: str, missing: str | None) -> float | None:
    if text == missing or says_missing(text):
        return np.nan
    text = text.lower().replace("−", "-").replace("d", "e")  # Fortran writes 1.0D+03
    if not _NUMBERS[mark].fullmatch(text):
        return None
    try:
        return float(re.sub(rf"[{_OTHER[mark]}'’\s]", "", text).replace(",", "."))
    except ValueError:
        return None


def _cause(text: str, mark: str) -> str:
    if _number(text, _OTHER[mark], None) is not None:
        return f"does not have the decimal mark {mark!r} that the column is read with"
    return "is not a number; if it marks a missing reading, name it with --mark"
