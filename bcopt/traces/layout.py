"""Where the header and the rows of a table are."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from bcopt.model import _fields
from bcopt.model.errors import InputError
from bcopt.traces import headers, stamps
from bcopt.traces.cells import TIMES, VALUES, Kind, is_comment, kind_of
from bcopt.traces.grid import HEAD_ROWS, Grid, Row
from bcopt.traces.wording import listed, on_lines, shown

_ANNOTATION = re.compile(
    r"(?i)[-=_ ]*|[(\[].*[)\]]|ts|rn|avg|smp|tot|min|max|std|%|°.|deg ?.|[m]?[av]|volts|utc|[ymdhs:/. -]+"
)


@dataclass
class Layout:
    """A table's columns, and what its format promises about them. Columns count from 0."""

    name: str
    names: list[str]
    sample: list[Row]  # the first rows of data
    units: dict[int, str] = field(default_factory=dict)
    default: tuple[int, ...] = ()  # the columns whose sum is global irradiance
    times: dict[str, int] = field(default_factory=dict)  # the column of "year", "stamp" and so on
    stamps: str | None = None  # "start", "end" or "within": where a stamp lies in the format's own interval
    step: float | None = None  # the longest interval that the format has
    typical: bool = False  # months may come from different years, and 29 February may be left out
    marks: tuple[float, ...] = ()
    flags: dict[int, int] = field(default_factory=dict)  # the column with the quality flag of a column
    bad_flag: str | None = None
    good_flags: tuple[str, ...] = ("0",)
    ragged: bool = False  # rows may have more cells than the header has names

    def __post_init__(self) -> None:
        if not self.sample:
            raise InputError("it has a header but no rows of data")
        self.width = Counter(len(cells) for _, cells in self.sample).most_common(1)[0][0]
        self.names = self.names + [""] * (self.width - len(self.names))

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.sample if column < len(cells)]

    def kind(self, column: int) -> Kind:
        """What the column mostly holds. Some programs write a stamp at midnight as a bare date."""
        kinds = Counter(kind_of(cell) for cell in self.cells(column))
        del kinds[Kind.MISSING]
        if kinds[Kind.STAMP]:
            kinds[Kind.STAMP] += kinds.pop(Kind.DATE, 0)
        return max(kinds, key=lambda kind: (kinds[kind], kind in VALUES), default=Kind.MISSING)

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = [cell for cell in self.cells(column) if cell]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def named(self, *names: str) -> tuple[int, ...]:
        """The columns of these lower-case names, if all are there."""
        known = [name.lower() for name in self.names]
        return tuple(known.index(name) for name in names) if set(names) <= set(known) else ()

    def label(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" {shown(name)}" if name else "")

    def menu(self, columns: list[int] | None = None) -> str:
        """Columns to choose from, or all of them, by name or else by their first cell."""
        return listed(
            [
                f"{i + 1} {shown(self.names[i])}"
                if self.names[i]
                else f"{i + 1} ({shown(self._example(i))}, ...)"
                for i in (range(len(self.names)) if columns is None else columns)
            ]
        )

    def find(self, flag: str, wanted: str) -> int:
        """The column with this number from 1, or this name, with or without its unit."""
        if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        bare = headers.words(wanted)

        def without_unit(name: str) -> bool:
            parts = headers.words(name)
            has_unit = parts[: len(bare)] == bare and headers.kind_in("x " + "_".join(parts[len(bare) :]))
            return bool(bare and "(" not in wanted and "[" not in wanted and (parts == bare or has_unit))

        for same in (wanted.__eq__, lambda name: name.casefold() == wanted.casefold(), without_unit):
            found = [i for i, name in enumerate(self.names) if same(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{flag} {shown(wanted)} fits several columns: {self.menu(found)}; give a number"
                )
        named = [name for name in self.names if name]
        hint = f"{_fields.nearest(wanted, named)}, and " if named and not wanted.isdigit() else ""
        raise InputError(f"{flag} {shown(wanted)} is not a column; {hint}the columns are {self.menu()}")

    def _example(self, column: int) -> str:
        return next(iter(self.cells(column)), "")


def under(grid: Grid, header: int, name: str) -> Layout:
    """The layout of the rows below this row of the head."""
    return Layout(name, list(grid.head[header][1]), data_rows(grid.head[header + 1 :]))


def data_rows(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not is_comment(row[1]) and any(kind_of(c) in VALUES for c in row[1])]


def find_layout(grid: Grid, notes: list[str]) -> Layout:
    """The layout of a plain table. In doubt a row counts as data, so that its fault is reported."""
    rows = data_rows(grid.head)
    if not rows:
        raise InputError(
            f"it has no rows of numbers in its first {HEAD_ROWS} lines; --skip passes over a longer preamble"
            if len(grid.head) == HEAD_ROWS
            else "it has no rows of numbers"
        )
    patterns = Counter(_pattern(cells) for _, cells in rows)
    pattern = dict(max(patterns, key=lambda found: patterns[found] * len(found) ** 2))
    first = _first_row(grid.head, pattern)
    above, names, units = _header(grid.head[:first], pattern, grid.delimiter == " ")
    layout = Layout(grid.name, [], [grid.head[first], *data_rows(grid.head[first + 1 :])])
    if grid.delimiter == " " and names:
        names = _align(names, layout)
        units = units if len(units) == len(names) else []
        if not names:
            notes.append("the header does not have one word for each column, so its names are not used")
    elif names and max(pattern) >= len(names):
        line, cells = next(row for row in [*layout.sample, *rows] if len(row[1]) > len(names))
        raise InputError(
            f"line {line} has {len(cells)} cells under a header of {len(names)}; if the "
            "commas are decimal, save the file with semicolons, or else pass over the header with --skip"
        )
    layout.names = names + [""] * (layout.width - len(names))
    layout.units = {i: unit for i, unit in enumerate(units) if unit}
    if titles := [line for line, cells in above if not is_comment(cells)]:
        notes.append(f"passed over {on_lines(titles)}, above the table")
    return layout


def _pattern(cells: list[str]) -> tuple[tuple[int, bool], ...]:
    """Which columns hold values, and whether each is a time."""
    kinds = map(kind_of, cells)
    return tuple((i, kind in TIMES) for i, kind in enumerate(kinds) if kind in VALUES)


def _fits(cells: list[str], pattern: dict[int, bool]) -> int:
    return sum(pattern.get(i) == is_time for i, is_time in _pattern(cells))


def _is_names(cells: list[str], pattern: dict[int, bool]) -> bool:
    """Whether the row could name the columns. pandas leaves the first name out; sensors may be numbered."""
    if sum(i < len(cells) and bool(cells[i]) for i in pattern) < max(len(pattern) - 1, 1):
        return False
    if len(pattern) > 1 and sum(map(bool, cells)) == 1 and cells[0]:
        return False
    texts = [cell for cell in cells if kind_of(cell) == Kind.TEXT]
    return bool(texts) and (2 * _fits(cells, pattern) < len(pattern) or any(map(headers.is_time, texts)))


def _first_row(head: list[Row], pattern: dict[int, bool]) -> int:
    key = next((i for i, is_time in pattern.items() if is_time), min(pattern))
    rows = [i for i, (_, cells) in enumerate(head) if not is_comment(cells)]

    def keyed(i: int) -> bool:
        return (key, pattern[key]) in _pattern(head[i][1])

    def begins(i: int, following: int) -> bool:
        cells = head[i][1]
        return keyed(i) and (_fits(cells, pattern) == len(pattern) or keyed(following))

    at = next(n for n, i in enumerate(rows) if begins(i, rows[min(n + 1, len(rows) - 1)]))
    # Rows that lie between a header and the first good row are damaged or missing data, not titles.
    for n in reversed(range(at)):
        cells = head[rows[n]][1]
        if _is_names(cells, pattern):
            return rows[n + 1]
        if not _fits(cells, pattern) and not all(kind_of(cell) == Kind.MISSING for cell in cells):
            break
    while at and all(kind_of(cell) == Kind.MISSING for cell in head[rows[at - 1]][1]):
        at -= 1
    return rows[at]


def _header(
    rows: list[Row], pattern: dict[int, bool], spaced: bool
) -> tuple[list[Row], list[str], list[str]]:
    """The rows above the header, the names, and a row of units if there is one."""
    plain = [i for i, (_, cells) in enumerate(rows) if not is_comment(cells)]
    units: list[str] = []
    while len(plain) > 1 and _is_annotation(rows[plain[-1]][1]):
        if not any(_is_names(rows[i][1], pattern) for i in plain[-3:-1]):
            break
        cells = rows[plain.pop()][1]
        if not units or sum(map(_is_unit, cells)) > sum(map(_is_unit, units)):
            units = cells
    candidates = plain[-1:]
    if rows and is_comment(rows[-1][1]):
        candidates.append(len(rows) - 1)
    for i in candidates:
        names = list(rows[i][1])
        if i not in plain:
            names[0] = names[0].lstrip("#%/ ")
            names = names[1:] if spaced and not names[0] else names
        if _is_names(names, pattern):
            return rows[:i], names, units
    return rows, [], []


def _is_unit(cell: str) -> bool:
    # Lower-cased, since a row of units has too few letters to tell whether its case was changed.
    bare = cell.strip("()[] ")
    return (
        bool(bare) and not re.search(r"[(\[_]|\w\w\w\w", bare) and headers.kind_in(f"x ({bare})") is not None
    )


def _is_annotation(cells: list[str]) -> bool:
    """A row of units, or a data logger's row of "Avg" and "Smp", or a rule of dashes."""
    known = sum(_is_unit(cell) or bool(_ANNOTATION.fullmatch(cell[:100])) for cell in cells)
    return known == len(cells) or (
        any(map(_is_unit, cells)) and not any(map(headers.is_time, cells)) and 2 * known > len(cells)
    )


def _is_tail(cell: str) -> bool:
    """Whether the cell completes a time of day. Of numbers, only one such as +0100 does."""
    zone = stamps.is_zone(cell) and (kind_of(cell) != Kind.NUMBER or len(cell) == 5)
    return zone or bool(stamps.HALF.fullmatch(cell))


def _align(tokens: list[str], layout: Layout) -> list[str]:
    """The names in a header that was split at spaces, or none if they do not match the columns."""
    names: list[str] = []
    depth = 0
    for token in tokens:
        if names and (depth or token.startswith(("(", "["))):
            names[-1] += " " + token
        else:
            names.append(token)
        depth = max(0, depth + sum(map(token.count, "([")) - sum(map(token.count, ")]")))
    # One name may stand over a time and its AM or zone, and over a date and its time of day.
    kinds = [layout.kind(i) for i in range(layout.width)]
    clocks = [i for i in range(1, layout.width) if kinds[i - 1 : i + 1] == [Kind.DATE, Kind.CLOCK]]
    tails: list[int] = []
    for i in range(1, layout.width):
        if (kinds[i - 1] == Kind.CLOCK or i - 1 in tails) and layout.mostly(i, _is_tail):
            tails.append(i)
    for shared in (tails, sorted(tails + clocks), clocks, clocks[:1]):
        if len(names) + len(shared) == layout.width:
            for i in shared:
                names.insert(i, names[i - 1])
    return names if len(names) == layout.width else []
