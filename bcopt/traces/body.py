"""The cells of a few columns, from every row of a table."""

import operator
import re
from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_EVENTS
from bcopt.traces.cells import VALUES, Kind, is_blank, is_comment, kind_of
from bcopt.traces.grid import Grid, Row
from bcopt.traces.layout import Layout
from bcopt.traces.stamps import CHUNK
from bcopt.traces.wording import Ints, on_lines, shown

Cells = NDArray[Any]
_SUMMARY = re.compile(r"(?i)\s*(?:total|sum|mean|average|gesamt|mittel|(?:min|max|avg|std)(?:imum|dev)?\b)")
_RULE = re.compile(r"[-=_:\s]*")


@dataclass(frozen=True)
class Body:
    lines: Ints
    cells: dict[int, Cells]
    short: Ints  # the rows that end early: their last cell may be cut, and with spaces their cells may shift


def read_body(
    grid: Grid, layout: Layout, columns: list[int], time: int | None, mark: str | None, notes: list[str]
) -> Body:
    """Rows are told from footers by their `time` cell, or without one by their cell in ``columns[0]``."""
    key = columns[0] if time is None else time
    first, width = layout.sample[0][0], layout.width
    preamble = {tuple(map(str.lower, cells)) for line, cells in grid.head if line < first}
    widest = max([width, *(i + 1 for i, name in enumerate(layout.names) if name)])
    filled = next((i + 1 for i in reversed(range(width)) if layout.kind(i) in VALUES), 1)
    padding = [""] * (max(columns) + 1)
    pick = operator.itemgetter(*columns, key)
    # Without stamps, only a label such as "Total" gives a last row away.
    numbered = layout.kind(0) in VALUES
    usual_width = width if max(columns) < width and (time is not None or width == 1 or numbered) else -1
    lead = 0 if time is None else key
    lines, short, blanks, repeated = array("q"), array("q"), array("q"), array("q")
    chunks: list[list[Cells]] = []
    rows: list[tuple[str, ...]] = []
    footer: Row | None = None
    suspects: list[Row] = []
    last = 0

    def is_data(cells: list[str]) -> bool:
        cell = cells[key].strip() if key < len(cells) else ""
        if time is None:
            out_of_place = kind_of(cells[0]) == Kind.TEXT and (key >= len(cells) or (key and numbered))
            labelled = out_of_place or _SUMMARY.match(cells[0])
            return not labelled and (kind_of(cell) != Kind.TEXT or cell == mark)
        return kind_of(cell) in VALUES or (cell[:1].isdigit() and sum(map(str.isalpha, cell)) < 3)

    for line, cells in grid.rows():
        if line < first:
            continue
        if len(cells) != usual_width or not (cells[lead][:1].isdigit() and cells[lead][-1].isdigit()):
            if is_blank(cells) and (len(cells) != 1 or width != 1 or grid.delimiter is None):
                blanks.append(line)
                continue
            if is_comment(cells):
                continue
            if tuple(cell.strip().lower() for cell in cells) in preamble:
                repeated.append(line)
                continue
            if not is_data(cells):
                if time is not None and not lines and all(map(_RULE.fullmatch, cells)):
                    continue
                if len(suspects) < 2:
                    suspects += _suspicion((line, cells), columns[0], time, layout)
                footer, last = footer or (line, cells), line
                continue
            if not layout.ragged and not is_blank(cells[widest:]):
                raise InputError(f"line {line} has {len(cells)} cells, but the table has {widest} columns")
            if len(cells) < filled:
                short.append(len(lines))
            cells = cells + padding
        if footer is not None:
            raise _stray(footer, key, layout, time)
        lines.append(line)
        rows.append(pick(cells))
        if len(rows) == CHUNK:
            chunks.append(_packed(rows))
            rows = []
    if not lines:
        raise _stray(footer, key, layout, time) if footer else InputError("it has no rows of data")
    if len(lines) > MAX_EVENTS:
        raise InputError(f"it has more rows than the limit of {MAX_EVENTS:,}")
    if len(suspects) > 1:
        raise _stray(suspects[0], key, layout, time)
    chunks += [_packed(rows)] if rows else []
    if footer is not None:
        where = f"line {last}" if footer[0] == last else f"lines {footer[0]}-{last}"
        notes.append(f"passed over {where}, below the table: {shown(' '.join(footer[1]).strip())}")
    if repeated:
        notes.append(f"passed over a repeated header on {on_lines(repeated)}")
    if time is None and (inner := [line for line in blanks if line < lines[-1]]):
        notes.append(f"passed over blank {on_lines(inner)}; write NaN there if a reading is missing")
    packed = {column: np.concatenate([chunk[i] for chunk in chunks]) for i, column in enumerate(columns)}
    return Body(np.asarray(lines), packed, np.asarray(short))


def _suspicion(row: Row, reading: int, time: int | None, layout: Layout) -> list[Row]:
    """The row twice if it is damaged data and no footer, and once if it may be a sum without a label."""
    cells = [cell.strip() for cell in row[1]]
    if len(cells) < layout.width or any(map(_SUMMARY.match, cells)):
        return []
    if time is None:
        return [row] * 2 * any(kind_of(cell) in VALUES for cell in cells)
    if max(reading, time) >= len(cells) or kind_of(cells[reading]) != Kind.NUMBER:
        return []
    if kind_of(cells[time]) == Kind.MISSING:
        return [row] * (Kind.TEXT not in map(kind_of, cells[:reading]))
    return [row] * 2 * (sum(map(str.isdigit, cells[time])) > 1)


def _packed(rows: list[tuple[str, ...]]) -> list[Cells]:
    """One array for each column, at a fraction of the memory of Python's strings."""
    columns = ([row[i].strip() for row in rows] for i in range(len(rows[0]) - 1))
    return [np.array(column, dtype=np.dtypes.StringDType()) for column in columns]


def _stray(row: Row, key: int, layout: Layout, time: int | None) -> InputError:
    line, cells = row
    cell = cells[key].strip() if key < len(cells) else ""
    if time is None:
        cause = "is not a number; if it marks a missing reading, name it with --mark"
    else:
        cause = "is not a time that can be read; mend the line, or start it with # to leave it out"
    return InputError(f"line {line}: {shown(cell)} in {layout.label(key)} {cause}")
