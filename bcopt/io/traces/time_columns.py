"""Which columns tell the time, and the role of each."""

import re

from bcopt.errors import InputError
from bcopt.io.traces import headers
from bcopt.io.traces.cells import TIMES, Kind
from bcopt.io.traces.layout import Layout
from bcopt.io.traces.options import HARVEST_KINDS, Options
from bcopt.io.traces.reading_column import unit_text

Roles = dict[str, int]

_PART_NAMES = {
    "year": "year yr yyyy yy jahr",
    "month": "month mo mon mm monat",
    "day": "day dy dd tag",
    "day of year": "doy jday dayofyear julianday yday",
    "hour": "hour hr hh stunde",
    "minute": "minute min mn mi mm",
    "second": "second sec ss sekunde",
    "millisecond": "millisecond milliseconds ms msec",
    "hhmm": "hhmm hourminute hrmn",
}
_PART_RANGES = {
    "year": (1900, 2100), "month": (1, 12), "day": (1, 31),
    "hour": (0, 24), "minute": (0, 60), "second": (0, 60),
}  # fmt: skip
_COMPACT_DATE = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?"
)
_ENDS = {"end", "stop", "to", "until", "ending"}
_LENGTHS = {"duration", "interval", "length", "period", "delta", "dt"}


def choose_times(layout: Layout, reading: int | None, options: Options, notes: list[str]) -> Roles:
    """No roles at all means that the rows have no stamps."""
    if options.time_column is not None:
        return _given(layout, options)
    if layout.times:
        return layout.times
    free = [i for i in range(len(layout.names)) if i != reading]
    kinds = {i: _kind(layout, i, options) for i in free}
    parts = _named_parts(layout, [i for i in free if kinds[i] == Kind.NUMBER])
    roles = _stamps(layout, kinds, parts, notes) or _whole_date(parts) or _leading_date(layout, free)
    if roles:
        return roles
    numeric = [i for i in free if kinds[i] == Kind.NUMBER]
    units = {i: headers.kind_in(unit_text(layout, i)) for i in numeric}
    named = [i for i in numeric if headers.is_time(layout.names[i]) and units[i] not in HARVEST_KINDS]
    timed = [i for i in numeric if units[i] == "time" or layout.names[i].lower() in ("millis", "micros")]
    candidates = [i for i in named if i in timed] or named or timed
    if len(candidates) > 1:
        raise InputError(
            f"several columns could be the time: {layout.menu(candidates)}; choose with --time-column"
        )
    if not candidates and options.time_unit is not None and len(layout.names) > 1:
        candidates = numeric[:1]
    if candidates:
        return _counted(layout, candidates[0], options)
    for i in free:
        if headers.is_time(layout.names[i]) and kinds[i] == Kind.TEXT and options.step is None:
            return {"stamp": i}  # so that the error quotes the stamp that cannot be read
    return {}


def _counted(layout: Layout, column: int, options: Options) -> Roles:
    """The role of the one column of numbers that looks like the time."""
    name = layout.names[column]
    if "hhmm" in name.lower() and "hhmms" not in name.lower():
        return {"hhmm": column}
    if not _LENGTHS.intersection(headers.words(name)):
        return {"number": column}
    if options.step is not None:
        return {}
    raise InputError(
        f"{layout.label(column)} may hold the length of each row rather than its time; if it is the time, "
        "name it with --time-column, or else give --step"
    )


def is_end(name: str) -> bool:
    return bool(_ENDS.intersection(headers.words(name)))


def _kind(layout: Layout, column: int, options: Options) -> Kind:
    """202406011200 is a stamp, unless its column has a unit or a name that is not a time's."""
    kind, name = layout.kind(column), layout.names[column]
    timeless = (name and not headers.is_time(name)) or options.time_unit is not None
    if kind != Kind.NUMBER or timeless or headers.kind_in(unit_text(layout, column)):
        return kind
    cells = [cell for cell in layout.cells(column) if cell.isdigit()]
    if 2 * len(cells) <= len(layout.sample) or not all(map(_COMPACT_DATE.fullmatch, cells)):
        return kind
    return Kind.DATE if len(cells[0]) == 8 else Kind.STAMP


def _named_parts(layout: Layout, columns: list[int]) -> Roles:
    parts: Roles = {}
    for i in columns:
        word = "".join(headers.words(layout.names[i]))
        role = next((r for r, names in _PART_NAMES.items() if word in names.split() and r not in parts), None)
        if role is None and word in ("time", "utctime") and "hhmm" not in parts:
            role = (
                "hhmm"
                if all(re.fullmatch(r"\d{0,2}[0-5]?\d", cell) for cell in layout.cells(i)[:20])
                else None
            )
        if role is not None:
            parts[role] = i
    return parts


def _clock_parts(parts: Roles) -> Roles:
    """A column "min" is a minute only beside an hour."""
    roles: Roles = {}
    for role in ("hour", "minute", "second", "millisecond"):
        if role not in parts:
            break
        roles[role] = parts[role]
    return roles or {role: i for role, i in parts.items() if role == "hhmm"}


def _whole_date(parts: Roles) -> Roles:
    clock = _clock_parts(parts)
    year = {role: i for role, i in parts.items() if role == "year"}
    if "month" in parts and "day" in parts:
        return year | {"month": parts["month"], "day": parts["day"]} | clock
    day = parts.get("day of year", parts.get("day"))
    if day is not None and (year or clock or "day of year" in parts):
        return year | {"day of year": day} | clock
    return clock if len(clock) > 1 else {}


def _stamps(layout: Layout, kinds: dict[int, Kind], parts: Roles, notes: list[str]) -> Roles:
    of = {kind: [i for i in kinds if kinds[i] == kind] for kind in TIMES}
    if of[Kind.INTERVAL]:
        return {"interval": of[Kind.INTERVAL][0]}
    dated = of[Kind.STAMP] or of[Kind.DATE]
    if not dated:
        date = _whole_date(
            {role: i for role, i in parts.items() if role in ("year", "month", "day", "day of year")}
        )
        return date | {"clock": of[Kind.CLOCK][0]} if of[Kind.CLOCK] else {}
    ends = [i for i in dated if is_end(layout.names[i])]
    starts = [i for i in dated if i not in ends]
    # UTC knows no daylight saving.
    first = min(starts or ends, key=lambda i: "utc" not in layout.names[i].lower())
    roles = {"stamp": first}
    midnights = all(re.search(r"[ T]00?:00(?::00)?$", cell) for cell in layout.cells(first))
    if not of[Kind.STAMP] or midnights:
        clocks = sorted(of[Kind.CLOCK], key=lambda i: (is_end(layout.names[i]), abs(i - first), -i))
        roles |= {"clock": clocks[0]} if clocks else _clock_parts(parts)
    if len(starts) == len(ends) == len(roles) == 1:
        return roles | {"end": ends[0]}
    if len(dated) > 1:
        notes.append(
            f"--time-column would choose other stamps: {layout.menu([i for i in dated if i != first])}"
        )
    return roles


def _leading_date(layout: Layout, free: list[int]) -> Roles:
    """Year, month, day and so on in the first columns without names, until they tell the rows apart."""
    roles: Roles = {}
    for i, (role, (least, most)) in enumerate(_PART_RANGES.items()):
        if i not in free or layout.names[i]:
            break
        cells = [cell.removesuffix(".0") for cell in layout.cells(i)]
        fitting = sum(bool(re.fullmatch("[0-9]{1,4}", c)) and least <= int(c) <= most for c in cells)
        if 2 * fitting <= len(cells):
            break
        roles[role] = i
        distinct = {tuple(cells[: i + 1]) for _, cells in layout.sample}
        if i >= 2 and len(distinct) == len(layout.sample):
            break
    return roles if len(roles) >= 3 else {}


def _given(layout: Layout, options: Options) -> Roles:
    wanted = str(options.time_column)
    whole = wanted.casefold() in map(str.casefold, layout.names)
    columns = [
        layout.find("--time-column", name.strip()) for name in ([wanted] if whole else wanted.split(","))
    ]
    kinds = [_kind(layout, i, options) for i in columns]
    if len(columns) == 1:
        role = {Kind.NUMBER: "number", Kind.CLOCK: "clock", Kind.INTERVAL: "interval"}.get(kinds[0], "stamp")
        return {role: columns[0]}
    named = _whole_date(_named_parts(layout, columns))
    if len(named) == len(columns):
        return named
    if kinds == [Kind.STAMP, Kind.STAMP]:
        return {"stamp": columns[0], "end": columns[1]}
    order = list(_PART_RANGES) if kinds[0] == Kind.NUMBER else ["stamp", "hour", "minute", "second"]
    if len(columns) > len(order) or ("year" in order and len(columns) < 3):
        raise InputError("--time-column takes one column, a date and a time, or year, month, day and so on")
    roles = dict(zip(order, columns, strict=False))
    if "hour" in roles and "minute" not in roles:
        if kinds[-1] == Kind.CLOCK:
            roles["clock"] = roles.pop("hour")
        elif any(re.fullmatch(r"\d{3,4}", cell) for cell in layout.cells(columns[-1])):
            roles["hhmm"] = roles.pop("hour")
    return roles
