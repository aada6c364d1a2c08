"""Which columns tell the time, and the role of each."""

import re

from bcopt.model.errors import InputError
from bcopt.traces import headers, ranges, stamps
from bcopt.traces.cells import TIMES, Kind
from bcopt.traces.layout import Layout
from bcopt.traces.options import HARVEST_KINDS, Options
from bcopt.traces.reading_column import unit_text
from bcopt.traces.side_columns import Roles, with_halves, with_sides

_PART_RANGES = {
    "year": (1900, 2100), "month": (1, 12), "day": (1, 31),
    "hour": (0, 24), "minute": (0, 60), "second": (0, 60),
}  # fmt: skip
_DATE_PARTS = ("year", "month", "day", "day of year")
# The roles of the columns that --time-column lists.
_BY_PLACE: dict[tuple[Kind, ...], tuple[str, ...]] = {
    (Kind.STAMP, Kind.STAMP): ("stamp", "end"),
    (Kind.NUMBER, Kind.CLOCK): ("day of year", "clock"),
    (Kind.DATE, Kind.DATE): ("stamp", "end"),
    (Kind.CLOCK, Kind.CLOCK): ("clock", "end clock"),
    (Kind.DATE, Kind.CLOCK, Kind.CLOCK): ("stamp", "clock", "end clock"),
    (Kind.DATE, Kind.CLOCK, Kind.DATE, Kind.CLOCK): ("stamp", "clock", "end", "end clock"),
}
_COMPACT_DATE = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:(?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?"
)


def choose_times(layout: Layout, reading: int | None, options: Options) -> Roles:
    """No roles at all means that the rows have no stamps."""
    free = [i for i in range(len(layout.names)) if i != reading]
    if options.time_column is not None:
        return with_halves(layout, _given(layout, options), free)
    if layout.times:
        return layout.times
    roles = _main(layout, free, options)
    plain = roles and layout.stamps is None
    return with_sides(layout, roles, free, options.time_unit is not None) if plain else roles


def _main(layout: Layout, free: list[int], options: Options) -> Roles:
    kinds = {i: _kind(layout, i, options) for i in free}
    parts = _named_parts(layout, [i for i in free if kinds[i] == Kind.NUMBER])
    roles = _stamps(layout, kinds, parts) or _whole_date(parts) or _leading_date(layout, free)
    if roles:
        return roles
    numeric = [i for i in free if kinds[i] == Kind.NUMBER]
    units = {i: headers.kind_in(unit_text(layout, i)) for i in numeric}
    named = [i for i in numeric if headers.is_time(layout.names[i]) and units[i] not in HARVEST_KINDS]
    timed = [i for i in numeric if units[i] == "time" or layout.names[i].lower() in ("millis", "micros")]
    candidates = [i for i in named if i in timed] or named or timed
    ends = [i for i in numeric if headers.is_only_end(layout.names[i])]
    starts = [i for i in numeric if headers.is_only_start(layout.names[i]) and units[i] not in HARVEST_KINDS]
    lengths = [i for i in numeric if headers.is_only_length(layout.names[i])]
    if starts and ends + lengths:
        candidates = starts
    candidates = [i for i in candidates if i not in ends + lengths] or candidates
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
    if headers.is_only_start(name) or not headers.LENGTHS.intersection(headers.words(name)):
        return {"number": column}
    if options.step is not None:
        return {}
    raise InputError(
        f"{layout.label(column)} may hold the length of each row rather than its time; if it is the time, "
        "name it with --time-column, or else give --step"
    )


def _kind(layout: Layout, column: int, options: Options) -> Kind:
    """202406011200 is a stamp, unless its column has a unit or a name that is not a time's."""
    kind, name = layout.kind(column), layout.names[column]
    if kind in (Kind.CLOCK, Kind.STAMP) and ranges.are_ranges(layout.cells(column)):
        return Kind.INTERVAL
    named = headers.is_time(name) or headers.is_only_start(name) or headers.is_only_end(name)
    timeless = (name and not named) or options.time_unit is not None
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
        role = next(
            (r for r, names in headers.PART_NAMES.items() if word in names.split() and r not in parts), None
        )
        unit = headers.kind_in(unit_text(layout, i))
        if role is None and word in ("time", "utctime") and unit is None and "hhmm" not in parts:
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


def _stamps(layout: Layout, kinds: dict[int, Kind], parts: Roles) -> Roles:
    of = {kind: [i for i in kinds if kinds[i] == kind] for kind in TIMES}
    if whole := [i for i in of[Kind.INTERVAL] if _interval_role(layout, i) == "interval"]:
        return {"interval": whole[0]}
    dated = of[Kind.STAMP] or of[Kind.DATE]
    # UTC knows no daylight saving.
    dated = sorted(dated, key=lambda i: "utc" not in layout.names[i].lower())
    roles = _pair(layout, dated, "stamp", "end")
    first = roles.get("stamp", 0)
    clocks = [i for i in of[Kind.CLOCK] if not headers.is_duration(layout.names[i])]
    clocks.sort(key=lambda i: (abs(i - first), -i) if dated else (i, i))
    clock = (
        {"range": of[Kind.INTERVAL][0]} if of[Kind.INTERVAL] else _pair(layout, clocks, "clock", "end clock")
    )
    if not dated:
        date = _whole_date({role: i for role, i in parts.items() if role in _DATE_PARTS})
        return (date or ({"day of year": parts["day"]} if "day" in parts else {})) | clock if clock else {}
    if not of[Kind.STAMP] or all(re.search(r"[ T]00?:00(?::00)?$", cell) for cell in layout.cells(first)):
        clock = clock or _clock_parts(parts)
        if clock and "end clock" not in clock and not of[Kind.STAMP]:
            roles.pop("end", None)  # a date without its time of day
        return roles | clock
    ends = [i for i in clocks if headers.is_end(layout.names[i])]
    if len(ends) == 1 and "end" not in roles and not headers.is_end(layout.names[first]):
        roles["end clock"] = ends[0]
    return roles


def _pair(layout: Layout, columns: list[int], role: str, end_role: str) -> Roles:
    """The first of these columns that can be a start, and its end if that is clear."""
    ends = [i for i in columns if headers.is_end(layout.names[i])]
    starts = [i for i in columns if i not in ends]
    if not starts or not ends:
        return {role: columns[0]} if columns else {}
    start = min(starts, key=lambda i: not headers.is_start(layout.names[i]))
    if len(ends) > 1 or len(starts) > 1:
        ends = [
            i for i in ends if ("utc" in layout.names[i].lower()) == ("utc" in layout.names[start].lower())
        ]
    return {role: start} | ({end_role: ends[0]} if len(ends) == 1 else {})


def _interval_role(layout: Layout, column: int) -> str:
    """A "range" is an interval without a date."""
    return "range" if layout.mostly(column, re.compile(r"\d\d?:\d").match) else "interval"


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
    # AM and PM are found by their place.
    columns = [i for i in columns if not layout.mostly(i, stamps.HALF.fullmatch)] or columns
    kinds = [_kind(layout, i, options) for i in columns]
    if len(columns) == 1:
        single = {
            Kind.NUMBER: "number",
            Kind.CLOCK: "clock",
            Kind.INTERVAL: _interval_role(layout, columns[0]),
        }
        return {single.get(kinds[0], "stamp"): columns[0]}
    parts = _named_parts(layout, [i for i, kind in zip(columns, kinds, strict=True) if kind == Kind.NUMBER])
    if len(named := _whole_date(parts)) == len(columns):
        return named
    if tuple(kinds) in _BY_PLACE and not headers.is_duration(layout.names[columns[-1]]) and not parts:
        return dict(zip(_BY_PLACE[tuple(kinds)], columns, strict=True))
    pair = kinds == [Kind.NUMBER] * 2 and not parts
    named = (
        {"number": columns[0]}
        if pair
        else named | _stamps(layout, dict(zip(columns, kinds, strict=True)), parts)
    )
    if named:
        named = with_sides(layout, named, columns, pair)
        if sorted(named.values()) == sorted(columns):
            return named
    if pair:
        return {"number": columns[0], "end number": columns[1]}
    order = list(_PART_RANGES) if kinds[0] == Kind.NUMBER else ["stamp", "hour", "minute", "second"]
    if len(columns) > len(order) or ("year" in order and len(columns) < 3):
        raise InputError(
            "--time-column takes one column, a date and a time, a start and an end, or year, month, day "
            "and so on"
        )
    roles = dict(zip(order, columns, strict=False))
    if "hour" in roles and "minute" not in roles:
        if kinds[-1] == Kind.CLOCK:
            roles["clock"] = roles.pop("hour")
        elif any(re.fullmatch(r"\d{3,4}", cell) for cell in layout.cells(columns[-1])):
            roles["hhmm"] = roles.pop("hour")
    return roles
