"""The time of every row, in seconds."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcopt._fields import Floats
from bcopt.errors import InputError
from bcopt.io import units
from bcopt.io.traces import dates, headers, stamps, zones
from bcopt.io.traces.body import Body, Cells
from bcopt.io.traces.dates import DAY
from bcopt.io.traces.layout import Layout
from bcopt.io.traces.options import Options
from bcopt.io.traces.reading_column import unit_text
from bcopt.io.traces.time_columns import Roles
from bcopt.io.traces.wording import Ints, on_lines, shown

# The least and the greatest value of each part of a date, and its length in seconds.
_PARTS = {
    "year": (0, 9999, 0), "month": (1, 12, 0), "day": (1, 31, 0), "day of year": (0, 366, 0),
    "hour": (0, 24, 3600), "hour from 1": (1, 24, 3600), "minute": (0, 60, 60), "second": (0, 60, 1),
    "millisecond": (0, 999, 0.001), "hhmm": (0, 2400, 0),
}  # fmt: skip
_UNIX_UNITS = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}


@dataclass
class Clock:
    """Times count from ``base``, to keep their digits. On a calendar that is in seconds since 1970."""

    times: Floats
    base: float = 0.0
    calendar: bool = False
    lengths: Floats | None = None  # where rows state their own intervals
    offsets: Floats | None = None  # of the file's clock from UTC, where that is known
    typical: bool = False

    def locate(self, flag: str, text: str) -> float:
        """The time at which the file's clock shows this date."""
        if not self.calendar:
            raise InputError(f'{flag} is a date, but the rows have none; give a time such as "36 h"')
        if re.match(r"\d{4}", text) and not self.typical:
            return self._locate(flag, text)
        # A date without a year, or in a typical year, is its first occurrence in the trace.
        first, text = float(self.times.min()), re.sub(r"^\d{4}-", "", text)
        year = int(dates.year_month_day(np.array([(self.base + first) // DAY - 1], np.int64))[0][0])
        for candidate in range(year, year + 3):
            with contextlib.suppress(InputError):
                if (time := self._locate(flag, f"{candidate:04d}-{text}")) >= first - DAY:
                    return time
        raise InputError(f"{flag} is not a time of the trace's calendar")

    def _locate(self, flag: str, text: str) -> float:
        try:
            parts = stamps.split(np.array([text]), np.zeros(1, np.int64))
        except InputError:
            raise InputError(f"{flag} has no valid time of day") from None
        day, exists = dates.day_numbers(parts["a"], parts["b"], parts["c"])
        if not exists[0]:
            raise InputError(f"{flag} is not a day of the trace's calendar")
        local, offset = float(day[0] * DAY - self.base + parts["seconds"][0]), float(parts["offset"][0])
        if not np.isnan(offset):
            if self.offsets is None:
                raise InputError(f"{flag} has a time zone, but the rows have none; write it as they do")
            return local - offset
        if self.offsets is None:
            return local
        return local - float(self.offsets[np.argmin(np.abs(self.times + self.offsets - local))])


def read_clock(
    body: Body,
    roles: Roles,
    numbers: Callable[[int], Floats],
    layout: Layout,
    options: Options,
    notes: list[str],
) -> Clock:
    if not roles:
        clock = Clock(np.arange(len(body.lines)) * float(options.step or 0))
    elif "number" in roles:
        clock = _counter(body, roles["number"], numbers(roles["number"]), layout, options, notes)
    else:
        if options.time_unit is not None:
            raise InputError(
                "--time-unit is for a column of numbers, but the rows have dates or times of day"
            )
        return _Calendar(body, numbers, layout, options, notes).read(roles)
    if options.timezone is not None:
        raise InputError("--timezone is for local dates and times, which the rows do not have")
    return clock


def _counter(
    body: Body, column: int, counts: Floats, layout: Layout, options: Options, notes: list[str]
) -> Clock:
    label = layout.label(column)
    if np.isnan(counts).any():
        raise InputError(f"line {body.lines[np.argmax(np.isnan(counts))]}: the time in {label} is missing")
    name = unit_text(layout, column)
    name = {"millis": "t (ms)", "micros": "t (us)"}.get(name.lower(), name)
    unit = options.time_unit
    if unit is None and headers.kind_in(name) == "time":
        try:
            unit = headers.unit_in(name)
        except units.AmbiguousUnitError as error:
            raise InputError(f"{label}: {error}; give --time-unit") from None
    unix = next(
        (text for text, size in _UNIX_UNITS.items() if size <= counts.min() <= counts.max() < 3 * size), None
    )
    if unit is None and unix and headers.is_time(name):
        unit = units.parse_unit(unix)
        notes.append(f"{label} is read as Unix time in {unix}; --time-unit says otherwise")
    if unit is None:
        steps = np.diff(counts)
        if (
            options.step is not None
            and (steps > 0).all()
            and np.allclose(steps, steps[:1], rtol=1e-6, atol=0)
        ):
            notes.append(f"{label} has no unit and is evenly spaced, so the rows are --step apart")
            return Clock(np.arange(len(counts)) * options.step)
        serial = " (a spreadsheet's date numbers are days: --time-unit d)" * bool(30000 < counts[0] < 60000)
        raise InputError(f"{label} has no unit of time; give one, as in --time-unit s{serial}")
    elapsed = counts - counts[0]
    # 1700000000.1 is not a float. Once the large part is gone, the decimals that were written can be restored.
    largest = np.abs(counts).max()
    if 1 < largest < 1e15:
        rounded = np.round(elapsed, 14 - int(np.log10(largest)))
        if np.abs(rounded - elapsed).max() <= np.spacing(largest):
            elapsed = rounded
    times, base = unit.to_si(elapsed), float(unit.to_si(counts[0]))
    if not np.isfinite(np.ptp(times) + base):
        raise InputError(f"the times in {label} are more than a float can hold")
    return Clock(times, base, calendar=1e9 <= base < 3e9 and np.abs(times).max() < 1e10)


@dataclass
class _Calendar:
    """Reads dates and times of day, from stamps or from their parts."""

    body: Body
    numbers: Callable[[int], Floats]
    layout: Layout
    options: Options
    notes: list[str]

    def read(self, roles: Roles) -> Clock:
        lines, column = self.body.lines, roles.get("stamp", roles.get("interval"))
        seconds, offsets = self._time_of_day(roles)
        last = self.body.cells[roles["end"]] if "end" in roles else None
        if column is not None:
            first = self.body.cells[column]
            if "interval" in roles:
                slash = np.strings.find(first, "/").tolist()
                last = np.array([cell[at + 1 :] for cell, at in zip(first, slash, strict=True)], first.dtype)
                first = np.array([cell[:at] for cell, at in zip(first, slash, strict=True)], first.dtype)
            days, seconds, own_offsets = self._stamps(first, column, seconds)
            offsets = own_offsets if offsets is None else offsets
        elif "day" in roles or "day of year" in roles:
            days = self._days(roles)
        else:
            return self._without_dates(seconds if offsets is None else seconds - offsets)
        laid = dates.as_one_year(days, seconds, lines, self.layout.typical, self.notes)
        start = days if laid is None else laid
        typical = laid is not None or (column is None and "year" not in roles)
        clock = Clock((start - start[0]) * float(DAY) + seconds, float(start[0] * DAY), True, typical=typical)
        clock.offsets = self._offsets(days, seconds, offsets)
        if clock.offsets is not None:
            clock.times -= clock.offsets
        if last is not None and column is not None:
            end_days, end_seconds, end_offsets = self._stamps(last, column, np.zeros(len(last)))
            clock.lengths = (end_days - days) * float(DAY) + end_seconds - seconds
            end_offsets = self._offsets(end_days, end_seconds, end_offsets)
            if clock.offsets is not None and end_offsets is not None:
                clock.lengths -= end_offsets - clock.offsets
            if (empty := clock.lengths <= 0).any():
                raise InputError(f"line {lines[np.argmax(empty)]}: the interval does not end after it starts")
        return clock

    def _stamps(self, cells: Cells, column: int, seconds: Floats) -> tuple[Ints, Floats, Floats | None]:
        parts = stamps.split(cells, self.body.lines)
        seconds = seconds + parts["seconds"]
        order = self.options.date_order or dates.order_in(unit_text(self.layout, column))
        strict = any(
            isinstance(o, str) for o in (self.options.start, self.options.end, self.options.timezone)
        )
        days = dates.resolve(parts, seconds, cells, self.body.lines, order, strict, self.notes)
        return days, seconds, self._stated_offsets(parts)

    def _stated_offsets(self, parts: NDArray[Any]) -> Floats | None:
        absent = np.isnan(parts["offset"])
        if absent.any() and not absent.all():
            line = self.body.lines[np.argmax(absent != absent[0])]
            raise InputError(f"line {line}: some stamps give their time zone and others do not")
        return None if absent[0] else parts["offset"].astype(np.float64)

    def _offsets(self, days: Ints, seconds: Floats, stated: Floats | None) -> Floats | None:
        if self.options.timezone is None:
            return stated
        if stated is not None:
            self.notes.append("the stamps give their own time zone, so --timezone is not used")
            return stated
        local = days * float(DAY) + seconds
        forward = slice(None, None, 1 if local[0] <= local[-1] else -1)
        return zones.utc_offsets(local[forward], self.options.timezone, self.body.lines[forward])[forward]

    def _part(self, role: str, column: int, whole: bool = True) -> Floats:
        values, (least, most, _) = self.numbers(column), _PARTS[role]
        valid = (values >= least) & (values <= most) & ((values % 1 == 0) | (not whole))
        if role == "hhmm":
            valid &= values % 100 < 60
        if not valid.all():
            i = np.argmin(valid)
            raise InputError(
                f"line {self.body.lines[i]}: {shown(self.body.cells[column][i])} in {self.layout.label(column)} "
                f"is not a valid {role}; --time-column chooses other columns"
            )
        return values

    def _time_of_day(self, roles: Roles) -> tuple[Floats, Floats | None]:
        seconds, offsets = np.zeros(len(self.body.lines)), None
        if "clock" in roles:
            cells = self.body.cells[roles["clock"]]
            parts = stamps.split(cells, self.body.lines)
            if (dated := parts["style"] != stamps.NO_DATE).any():
                i = np.argmax(dated)
                raise InputError(f"line {self.body.lines[i]}: {shown(cells[i])} is not a time of day")
            seconds, offsets = parts["seconds"].copy(), self._stated_offsets(parts)
            if len(roles) == 1 and cells[0].count(":") == 1:
                minutes = bool(
                    re.search(r"(?<!h:)(?<!h)mm:ss", unit_text(self.layout, roles["clock"]).lower())
                )
                seconds /= 60 if minutes else 1
                meaning = "minutes and seconds" if minutes else "hours and minutes"
                self.notes.append(f"times such as {shown(cells[0])} are read as {meaning}")
        if "hhmm" in roles:
            hours, rest = np.divmod(self._part("hhmm", roles["hhmm"]), 100)
            seconds += hours * 3600 + rest * 60
            if not hours.any() and not self.layout.times:
                raise InputError(
                    f"{self.layout.label(roles['hhmm'])} could be hours or minutes; name it hour or minute, "
                    "or list the columns with --time-column"
                )
        for role, column in roles.items():
            if role in _PARTS and _PARTS[role][2]:
                # With an hour such as 6.5, a column of minutes would count the half twice.
                whole = role.startswith("hour") and "minute" in roles
                seconds += (self._part(role, column, whole) - (role == "hour from 1")) * _PARTS[role][2]
        return seconds, offsets

    def _days(self, roles: Roles) -> Ints:
        ones = np.ones(len(self.body.lines))
        year = stamps.full_year(self._part("year", roles["year"])) if "year" in roles else None
        if "day of year" in roles:
            day = self._part("day of year", roles["day of year"])
            first, _ = dates.day_numbers(ones * dates.COMMON_YEAR if year is None else year, ones, ones)
            return first + day.astype(np.int64) - 1
        month, day = self._part("month", roles["month"]), self._part("day", roles["day"])
        if year is None:
            leap = ((month == 2) & (day == 29)).any()
            wraps = np.concatenate([[0], np.cumsum((month[:-1] == 12) & (month[1:] == 1))])
            year = np.minimum((dates.LEAP_YEAR if leap else dates.COMMON_YEAR) + wraps, 9999)
        days, exists = dates.day_numbers(year, month, day)
        if not exists.all():
            i = np.argmin(exists)
            raise InputError(f"line {self.body.lines[i]}: month {month[i]:.0f} has no day {day[i]:.0f}")
        return days

    def _without_dates(self, seconds: Floats) -> Clock:
        if self.options.timezone is not None:
            raise InputError("--timezone needs dates, but the rows have only times of day")
        midnights = np.diff(seconds) < -DAY / 2
        if midnights.any() and seconds.max() <= DAY:
            self.notes.append(f"a new day is taken to begin on {on_lines(self.body.lines[1:][midnights])}")
            seconds = seconds + DAY * np.concatenate([[0], np.cumsum(midnights)])
        return Clock(seconds)
