"""Columns that say more about the time than the stamp does. Each is used, refused or noted."""

import re

from bcopt.model.errors import InputError
from bcopt.traces import headers, stamps
from bcopt.traces.cells import TIMES, Kind, says_missing
from bcopt.traces.layout import Layout
from bcopt.traces.options import HARVEST_KINDS
from bcopt.traces.reading_column import unit_text

Roles = dict[str, int]

_ZONE_NAME = re.compile(
    r"tz(?:offset)?|time ?zone|zeitzone|(?:utc|gmt) ?offset|offset (?:from )?(?:utc|gmt)|dst"
)
_FRACTIONS = re.compile(r"(?:milli|micro|nano|sub|[muμn])(?:s|secs?|seconds?)")
_PARTIAL_DATE = re.compile(
    r"(?i)(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|\d\d?[-/]\d\d?|\d\d?\.\d\d?\."
    r"|(?:\d\d?[-. ]*)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}(?:[-. ]*\d\d?)?"
)
_NAMED_ZONE = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/\S+")
_CALENDAR = {"year", "month", "day", "day of year"}
_TIME_OF_DAY = {"clock", "range", "interval", "hour", "hhmm"}


def has_interval(roles: Roles) -> bool:
    return bool(roles.keys() & {"interval", "range", "end", "end clock", "end number", "length"})


def with_halves(layout: Layout, roles: Roles, free: list[int]) -> Roles:
    """AM or PM belongs to the nearest time on its left."""
    roles = dict(roles)
    for i in free:
        if _has_time_of_day(layout, roles) and layout.mostly(i, stamps.HALF.fullmatch):
            left = [j for j in range(i) if j in roles.values() or layout.kind(j) in TIMES]
            owner = next((role for role, j in roles.items() if [j] == left[-1:]), None)
            if owner or not left:
                roles.setdefault("end half" if (owner or "").startswith("end") else "half", i)
    halves = roles.keys() & {"half", "end half"}
    if len(halves) == 1 and has_interval(roles) and "length" not in roles:
        raise InputError(
            f"{layout.label(roles[halves.pop()])} may not hold for both ends of an interval; write AM or PM "
            "with each, or name only the start with --time-column"
        )
    return roles


def with_sides(layout: Layout, roles: Roles, free: list[int], time_unit: bool) -> Roles:
    """The roles, and those of the `free` columns that complete them. `time_unit` is whether one is given."""
    roles = with_halves(layout, roles, free)
    for i in free:
        if i not in roles.values() and (role := _side_role(layout, roles, i, time_unit)):
            roles.setdefault(role, i)
    return roles


def _side_role(layout: Layout, roles: Roles, column: int, time_unit: bool) -> str | None:
    name, kind = layout.names[column], layout.kind(column)
    if not has_interval(roles):
        if kind == Kind.NUMBER and "number" in roles and headers.is_only_end(name):
            return "end number"
        timed = headers.kind_in(unit_text(layout, column)) == "time" or (
            time_unit and "number" in roles and headers.is_duration(name)
        )
        if kind == Kind.NUMBER and timed and headers.is_only_length(name):
            return "length"
        if kind == Kind.CLOCK and headers.is_duration(name) and layout.cells(column)[0].count(":") == 2:
            return "length"
    if not _has_time_of_day(layout, roles):
        return None
    main = roles.get("clock", roles.get("stamp", next(iter(roles.values()))))
    fields = _fields(layout, main)
    if _is_zone(layout, column, main):
        stated = fields & {"zone", "sign"} or re.search("(?i)utc|gmt", layout.names[main])
        return None if stated and "range" not in roles else "zone"
    part = headers.part_in(name)
    if has_interval(roles) or not fields or "fraction" in fields:
        return None
    if part == "second" and "second" not in fields and _all(layout, column, r"[0-5]?\d(?:[.,]\d+)?"):
        return part
    to_the_second = "second" in fields or "second" in roles
    return part if part == "millisecond" and to_the_second and _all(layout, column, r"\d{1,3}") else None


def account_for_unused(
    layout: Layout, roles: Roles, readings: tuple[int, ...], chosen: bool, notes: list[str]
) -> None:
    """Refuses a column that the time is incomplete without, unless the user has `chosen` the columns."""
    used = {*roles.values(), *readings}
    # A column without a name in front of a bare time of day may count the days.
    front = range(0 if roles.keys() & {"stamp", "day", "day of year"} else roles.get("clock", 0))
    unused = [
        i
        for i, name in enumerate(layout.names)
        if i not in used and (_tells_time(layout, i) or (i in front and not name))
    ]
    for i in unused if roles and not chosen else []:
        if what := _missed(layout, roles, i):
            numbers = ",".join(str(j + 1) for j in roles.values())
            raise InputError(
                f"{layout.label(i)} seems to give {what}, which cannot be joined to the time in "
                f"{layout.menu(list(roles.values()))}; if it does not matter, give --time-column {numbers}"
            )
    if unused:
        notes.append(f"not used for the time: {layout.menu(unused)}; see --time-column")


def _tells_time(layout: Layout, column: int) -> bool:
    name, unit = layout.names[column], headers.kind_in(unit_text(layout, column))
    if layout.kind(column) == Kind.MISSING or unit in HARVEST_KINDS:
        return False
    tests = (headers.is_time, headers.is_only_end, headers.is_only_length, headers.is_duration)
    return (
        layout.kind(column) in TIMES
        or unit == "time"
        or any(test(name) for test in tests)
        or (headers.part_in(name) is not None and headers.words(name) not in (["min"], ["mm"]))
        or bool(_FRACTIONS.fullmatch("".join(headers.words(name))))
        or _is_half(layout, column)
        or _is_day(layout, column)
        or _names_zone(name)
        or layout.mostly(column, _NAMED_ZONE.fullmatch)
        or _is_zone(layout, column, column - 1)
    )


def _missed(layout: Layout, roles: Roles, column: int) -> str | None:
    """What the column says that the `roles` do not."""
    name, kind = layout.names[column], layout.kind(column)
    part, word = headers.part_in(name), "".join(headers.words(name))
    main = roles.get("clock", next(iter(roles.values())))
    varies, fields = len(set(layout.cells(column))) > 1, _fields(layout, main)
    if not has_interval(roles):
        if headers.is_only_end(name) or (kind in TIMES and headers.is_end(name)):
            return None if headers.is_end(layout.names[main]) else "the end of each row"
        if headers.is_duration(name) and headers.is_only_length(name):
            return "the length of each row without a clear unit, as in 'duration (s)'"
    if _is_half(layout, column) and "half" not in roles and "half" not in fields:
        return "AM or PM"
    if _FRACTIONS.fullmatch(word) and varies and "fraction" not in fields:
        digits = 3 if word.startswith(("ms", "milli")) else 9
        whole = "number" not in roles or _all(layout, main, r"\d+")
        return "parts of a second" if whole and _all(layout, column, rf"\d{{1,{digits}}}") else None
    if "number" in roles:
        unix = _all(layout, main, r"\d{10}.*")
        return "the day" if varies and not unix and _is_day(layout, column) else None
    if _names_zone(name) and varies and "zone" not in roles:
        stated = fields & {"zone", "sign"} or re.search("(?i)utc|gmt", layout.names[main])
        return None if stated else "a time zone that changes (see --timezone)"
    of_day = word in ("time", "hours") or part in ("hour", "minute", "second", "hhmm")
    if of_day and varies and word not in ("min", "mm") and not _has_time_of_day(layout, roles):
        return "the time of day"
    if roles.keys() & {"stamp", "interval", "month"}:
        return None
    if "day of year" in roles:
        # A day that is only called "day" may be that of the month.
        of_month = headers.part_in(layout.names[roles["day of year"]]) == "day"
        return "the month" if part == "month" and of_month else None
    return "the date" if _is_day(layout, column) else None


def _is_day(layout: Layout, column: int) -> bool:
    name = layout.names[column]
    words = set(headers.words(name))
    named = headers.part_in(name) in _CALENDAR and words != {"mm"}
    counted = bool(words & {"day", "days"}) and words <= {
        "day",
        "days",
        "no",
        "nr",
        "number",
        "index",
        "of",
        "week",
    }
    dated = bool(words & {"date", "datum", "week", "weekday"})
    return named or counted or dated or layout.mostly(column, _PARTIAL_DATE.fullmatch)


def _is_half(layout: Layout, column: int) -> bool:
    named = "".join(headers.words(layout.names[column])) in ("ampm", "meridiem")
    return named or layout.mostly(column, stamps.HALF.fullmatch)


def _names_zone(name: str) -> bool:
    return bool(_ZONE_NAME.fullmatch(" ".join(headers.words(name)).replace("tz ", "tz")))


def _is_zone(layout: Layout, column: int, time: int) -> bool:
    """A signed number is a zone only by its name, and a word such as WEST only by that or by its place."""
    name = layout.names[column]
    if not layout.mostly(column, stamps.is_zone):
        return False
    if layout.kind(column) == Kind.NUMBER:
        return _names_zone(name) or (bool(name) and name == layout.names[time])
    return _names_zone(name) or name.lower() in ("zone", "offset") or 0 < column - time <= 2


def _has_time_of_day(layout: Layout, roles: Roles) -> bool:
    return bool(roles.keys() & _TIME_OF_DAY) or (
        "stamp" in roles and "hour" in _fields(layout, roles["stamp"])
    )


def _fields(layout: Layout, column: int) -> set[str]:
    """The parts that the stamps of a column spell out."""
    shapes = (stamps.shape_of(cell.translate(stamps.ZEROS)) for cell in layout.cells(column))
    return {field for shape in shapes if shape for field in shape.fields}


def _all(layout: Layout, column: int, pattern: str) -> bool:
    return all(re.fullmatch(pattern, cell) or says_missing(cell) for cell in layout.cells(column))
