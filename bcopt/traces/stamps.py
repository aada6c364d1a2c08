"""The text of dates and times of day, split into numbers.

Stamps that differ only in their digits have the same shape. The grammar runs once per shape, and the digits
of all its rows are then read together.
"""

import functools
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcopt.model.errors import InputError
from bcopt.traces.wording import Ints, shown

LONGEST = 64
CHUNK = 2**15
ZEROS = str.maketrans("123456789", "000000000")

# How the three numbers of a date are to be read.
NO_DATE, YEAR_FIRST, YEAR_LAST, YEAR_LAST_DOTTED, ALL_SHORT, ALL_SHORT_DOTTED = range(6)
PARTS = np.dtype(
    [("style", "i1"), ("a", "i2"), ("b", "i2"), ("c", "i2"), ("seconds", "f8"), ("offset", "f4")]
)

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ZONES = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2,
    "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "akst": -9, "akdt": -8, "hst": -10, "ist": 5.5, "jst": 9, "aest": 10, "aedt": 11,
}  # fmt: skip
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DATES = (
    r"(?P<a>0000)(?P<mark>[-/.])(?P<b>00?)(?P=mark)(?P<c>00?)(?!0)",
    r"(?P<a>0000)[年년] ?(?P<b>00?)[月월] ?(?P<c>00?)[日일]",
    r"(?P<a>0000)[-/ ](?P<name>[a-z]{3,9})[-/ ](?P<c>00?)(?!0)",
    r"(?P<c>00?)[-./ ]*(?P<name>[a-z]{3,9})[-,./ ]*(?P<a>0000|00)(?!0)",
    r"(?P<name>[a-z]{3,9})[-./ ]+(?P<c>00?)[-,/ ]+(?P<a>0000|00)(?!0)",
    r"(?P<a>00?)(?P<open>[-/.]) ?(?P<b>00?)(?P=open) ?(?P<c>0000|00)(?!0)",
    r"(?P<a>0000)(?P<b>00)(?P<c>00)",
)
_CLOCK = (
    r"(?P<hour>0{1,4})(?P<colon>:)(?P<minute>00?)(?::(?P<second>00?)(?:[.,](?P<fraction>0{1,9}))?)?"
    r"(?:\s*(?P<half>[ap])\.? ?m\.?)?"
)
_OTHER_CLOCK = r"(?P<hour>00)(?:[-.h]?(?P<minute>00)(?:[-.]?(?P<second>00)(?:\.(?P<fraction>0{1,9}))?)?)?"
_ZONE = rf"\s*(?P<zone>{'|'.join(_ZONES)})?\s*(?:(?P<sign>[-+])(?P<east>00?)(?::?(?P<east_minute>00))?)?"
HALF = re.compile(r"(?i)[ap]\.? ?m\.?")
_JOINT = re.compile(r"\s*(?:[-–—~/]|\bto\b)\s*")
_GRAMMAR = (
    *(
        _WEEKDAY + date + tail
        for tail in (rf"[-t_:@,.\s]+{_CLOCK}{_ZONE}", "", rf"[-t_:\s]*{_OTHER_CLOCK}{_ZONE}")
        for date in _DATES
    ),
    _CLOCK + _ZONE,
)


class Shape(NamedTuple):
    match: re.Match[str]
    fields: dict[str, str]
    style: int
    month: int | None

    @property
    def has_clock(self) -> bool:
        return "hour" in self.fields


@functools.lru_cache(maxsize=4096)
def shape_of(zeros: str) -> Shape | None:
    """The meaning of a stamp whose digits have been turned to zeros, if it has one."""
    if len(zeros) > LONGEST or "0" not in zeros or len(zeros.lower()) != len(zeros):
        return None
    match = next(filter(None, (pattern.fullmatch(zeros.lower()) for pattern in _patterns())), None)
    if match is None:
        return None
    fields = {name: text for name, text in match.groupdict().items() if text}
    month = None
    if "name" in fields:
        month = next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(fields["name"])), None)
        if month is None:
            return None
    style = YEAR_FIRST if "a" in fields else NO_DATE
    if "open" in fields:
        style = (YEAR_LAST if len(fields["c"]) == 4 else ALL_SHORT) + (fields["open"] == ".")
    return Shape(match, fields, style, month)


@functools.lru_cache(maxsize=4096)
def joint_of(zeros: str) -> tuple[int, int] | None:
    """The span of the mark between the two stamps of an interval, whose digits have been turned to zeros."""
    for mark in _JOINT.finditer(zeros[: 2 * LONGEST]):
        start, end = shape_of(zeros[: mark.start()]), shape_of(zeros[mark.end() :])
        if start is None or end is None or ("half" in start.fields) != ("half" in end.fields):
            continue  # in "7:00-8:00 PM" the start may lie on either side of noon
        if start.has_clock if end.style == NO_DATE else start.style != NO_DATE:
            return mark.span()
    return None


def is_zone(text: str) -> bool:
    """Whether `text` could follow a time of day as its zone."""
    shape = shape_of("0:00 " + text.translate(ZEROS))
    return bool(shape and "half" not in shape.fields and shape.fields.keys() & {"zone", "sign"})


def is_window_date(text: str) -> bool:
    """Whether `text` is a date with the year first, or a month and day such as 06-01."""
    dated = "2000-" + text if re.match(r"\d\d?-\d\d?(?![-\d])", text) else text
    return bool(re.match(r"\d{4}-", dated) and shape_of(dated.translate(ZEROS)))


def split(cells: NDArray[Any], lines: Ints) -> NDArray[Any]:
    """The PARTS of each stamp. ``offset`` is seconds east of UTC, and NaN where the stamp gives none."""
    parts = np.zeros(len(cells), PARTS)
    for at in range(0, len(cells), CHUNK):
        texts = cells[at : at + CHUNK].tolist()
        zeros = "\n".join(texts).translate(ZEROS).split("\n")
        numbering = {text: i for i, text in enumerate(dict.fromkeys(zeros))}
        shapes = []
        for text in numbering:
            if (shape := shape_of(text)) is None:
                i = zeros.index(text)
                raise InputError(f"line {lines[at + i]}: {shown(texts[i])} is not a date or a time")
            shapes.append(shape)
        codes = np.array(texts).view(np.uint32).reshape(len(texts), -1)
        kinds = np.fromiter(map(numbering.__getitem__, zeros), np.intp, len(zeros))
        order = np.argsort(kinds, kind="stable")
        for shape, rows in zip(shapes, np.split(order, np.cumsum(np.bincount(kinds))[:-1]), strict=True):
            parts[at + rows], valid = _read(shape, codes[rows])
            if not valid.all():
                i = rows[np.argmin(valid)]
                raise InputError(f"line {lines[at + i]}: {shown(texts[i])} has no valid time of day")
    return parts


def _read(shape: Shape, codes: NDArray[np.uint32]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    fields = shape.fields

    def number(name: str) -> Ints:
        first, last = shape.match.span(name) if name in fields else (0, 0)
        return (codes[:, first:last].astype(np.int64) - ord("0")) @ 10 ** np.arange(last - first - 1, -1, -1)

    parts = np.zeros(len(codes), PARTS)
    parts["style"], parts["a"], parts["c"] = shape.style, number("a"), number("c")
    parts["b"] = shape.month or number("b")
    if shape.style == YEAR_FIRST and len(fields["a"]) == 2:
        parts["a"] = full_year(parts["a"])
    hour, minute, second = number("hour"), number("minute"), number("second")
    valid = (minute < 60) & (second <= 60)
    if "half" in fields:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (fields["half"] == "p")
    parts["seconds"] = hour * 3600 + minute * 60 + second
    parts["seconds"] += number("fraction") / 10 ** len(fields.get("fraction", ""))
    # A stopwatch may pass 24:00:00, but 25:00 alone is more likely minutes and seconds.
    if shape.style != NO_DATE or "second" not in fields:
        valid &= parts["seconds"] <= 86400
    parts["offset"] = 3600 * _ZONES[fields["zone"]] if "zone" in fields else np.nan
    if "sign" in fields:
        east = number("east") * 3600 + number("east_minute") * 60
        valid &= east <= 14 * 3600
        parts["offset"] = east if fields["sign"] == "+" else -east
    return parts, valid


def full_year(year: NDArray[Any]) -> NDArray[Any]:
    """Two digits stand for 1950 to 2049."""
    return np.where(year < 50, year + 2000, np.where(year < 100, year + 1900, year))


@functools.cache
def _patterns() -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in _GRAMMAR]
