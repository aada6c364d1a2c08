"""A file as numbered rows of cells."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_EVENTS, MAX_LINE_CHARACTERS
from bcopt.traces.cells import VALUES, Kind, is_blank, is_comment, kind_of
from bcopt.traces.options import Options

Row = tuple[int, list[str]]

HEAD_ROWS = 400
_HEAD_CHARACTERS = 2**19
_BLOCK = 2**20
_SPACES = " "
_ONE_COLUMN = "\n"  # no line holds one, so splitting at it leaves the line whole
# Spaces find the same cells as tabs do, and the numbers in a title besides, which must not decide.
_WEIGHTS = {"\t": 1.3, ";": 1.3, "|": 1.3, ",": 1.15, _SPACES: 1.0, _ONE_COLUMN: 1.0}
_LINES_IN_A_CELL = 20
_WRAPPED = re.compile(r'^"((?:[^"\n]++|"")*+)"$', re.MULTILINE)
_WORDS = re.compile(r'"([^"]*)"|(\S+)')


@dataclass(frozen=True)
class Grid:
    """``rows()`` starts again at each call. ``head`` holds the first rows that are not blank, trimmed."""

    rows: Callable[[], Iterator[Row]]
    head: list[Row]
    name: str
    delimiter: str | None = None

    def find(self, test: Callable[[list[str]], object]) -> int | None:
        """The first row of the head whose lower-case cells pass the test."""
        return next((i for i, (_, cells) in enumerate(self.head) if test([c.lower() for c in cells])), None)


def make_grid(rows: Callable[[], Iterator[Row]], name: str, delimiter: str | None = None) -> Grid:
    head, size = [], 0
    for line, cells in rows():
        if not is_blank(cells):
            head.append((line, [cell.strip() for cell in cells]))
            size += len(cells) + sum(map(len, cells))
            if len(head) == HEAD_ROWS or size > _HEAD_CHARACTERS:
                break
    return Grid(rows, head, name, delimiter)


def text_grid(text: str, options: Options) -> Grid:
    if text.count("\n") > MAX_EVENTS + HEAD_ROWS:
        raise InputError(f"it has more rows than the limit of {MAX_EVENTS:,}")
    # A logger that loses power leaves zero bytes, and files that were joined keep their byte-order marks.
    text = text.replace("\0", " ").replace("\ufeff", "")
    skip = min(options.skip or 0, MAX_EVENTS + HEAD_ROWS)

    def lines() -> Iterator[tuple[int, str]]:
        return itertools.islice(enumerate(_lines(text), 1), skip, None)

    first = [cells[0] for _, cells in make_grid(lambda: ((n, [line]) for n, line in lines()), "").head]
    if _is_wrapped(first):
        text = _WRAPPED.sub(lambda line: line[1].replace('""', '"'), text)
        first = [_WRAPPED.sub(lambda line: line[1].replace('""', '"'), line).strip() or "#" for line in first]
    delimiter = options.delimiter or _delimiter(first, options)
    names = {",": "comma", ";": "semicolon", "\t": "tab", _SPACES: "space"}
    name = (
        "single column" if delimiter == _ONE_COLUMN else f"{names.get(delimiter, delimiter)}-separated table"
    )
    return make_grid(lambda: _rows(lines(), delimiter), name, delimiter)


def _is_wrapped(lines: list[str]) -> bool:
    """Whether a spreadsheet that missed the delimiter has saved each row as one quoted cell."""
    rows = [line for line in lines if line.lstrip('"')[:1].isdigit()]
    return bool(rows) and all(
        _WRAPPED.fullmatch(row) and re.search("[,;\t]", row) and kind_of(row[1:-1]) == Kind.TEXT
        for row in rows
    )


def _lines(text: str) -> Iterator[str]:
    """Block by block, so that the lines of a large file are never all in memory."""
    at = 0
    while at < len(text):
        end = text.find("\n", at + _BLOCK)
        end = len(text) if end < 0 else end
        lines = text[at:end].split("\n")
        if max(map(len, lines)) > MAX_LINE_CHARACTERS:
            long = next(i for i, line in enumerate(lines) if len(line) > MAX_LINE_CHARACTERS)
            number = text.count("\n", 0, at) + long + 1
            raise InputError(f"line {number} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
        yield from lines
        at = end + 1


def _rows(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """A line of white space gives no cells at all, unlike a quoted empty cell."""
    separator = None if delimiter == _SPACES else delimiter
    for number, line in lines:
        if not line or line.isspace():
            yield number, []
        elif '"' not in line or line.startswith("#"):
            yield number, line.split(separator)
        elif delimiter in (_SPACES, _ONE_COLUMN):
            yield number, _cells(line, delimiter)
        else:
            yield number, _quoted(number, line, lines, delimiter)


def _quoted(number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
    """A row with quotes. A cell may run over a few lines, but a stray quote must not swallow rows."""

    def pieces() -> Iterator[str]:
        yield line
        for _, more in itertools.islice(rest, _LINES_IN_A_CELL):
            if delimiter in more and any(
                kind_of(c) in VALUES for c in more.partition('"')[0].split(delimiter)
            ):
                break
            yield " " + more
        raise InputError(f"line {number}: a quote is opened and not closed")

    try:
        return next(csv.reader(pieces(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _ONE_COLUMN:
        return [line.strip().strip('"')]
    if delimiter == _SPACES:
        return [quoted or bare for quoted, bare in _WORDS.findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _delimiter(lines: list[str], options: Options) -> str:
    """The delimiter that puts the most digits into cells that are numbers or stamps."""
    body = [line for line in lines if not is_comment([line])]

    def score(delimiter: str) -> int:
        rows = (_cells(line, delimiter) for line in body if delimiter in line or delimiter == _ONE_COLUMN)
        return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if kind_of(cell) in VALUES)

    if lines and re.fullmatch(r"sep=[,;|]", lines[0], re.IGNORECASE) and score(lines[0][-1]):
        return lines[0][-1]
    # Lines come trimmed, so a tab that only ends them does not count.
    best = max(_WEIGHTS, key=lambda delimiter: _WEIGHTS[delimiter] * score(delimiter))
    if best == _SPACES:
        return next((mark for mark in "\t;," if _splits_like_its_header(body, mark)), best)
    if best in (",", _ONE_COLUMN):
        return _comma_or_one_column(lines, options) or best
    return best


def _splits_like_its_header(lines: list[str], delimiter: str) -> bool:
    """Spaces also find numbers in cells that cannot be read, as in 01 Mär 2023, where an error is due."""
    header, *rows = lines or ["0"]
    counts = {len(_cells(line, delimiter)) for line in lines}
    named = not header[0].isdigit() and not re.search(r"  |, *[muµkM]?(?:W|J|Wh)\b", header)
    return named and bool(rows) and len(counts) == 1 and counts != {1}


def _comma_or_one_column(lines: list[str], options: Options) -> str | None:
    """The line 1,5 is two cells or one number. The option, or else the header, tells which."""
    first = next((i for i, line in enumerate(lines) if line[0] in "+-0123456789"), len(lines))
    rows = [line for line in lines[first:] if line[0] in "+-0123456789"]
    if not rows or any(line.count(",") > 1 or kind_of(line) != Kind.NUMBER for line in rows):
        return None
    if options.decimal == "," or not any("," in line for line in rows):
        return _ONE_COLUMN
    header = lines[first - 1] if first else "#"
    if "," not in header:
        return None if is_comment([header]) else _ONE_COLUMN
    name_and_unit = re.fullmatch(r"[^,]{2,}, *[muµkM]?(?:W|J|Wh)(?:/c?m\S*)?", header)
    return _ONE_COLUMN if name_and_unit and "time" not in header.lower() else ","
