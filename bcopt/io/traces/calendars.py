"""The clock of rows that have dates or times of day."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcopt._fields import Floats
from bcopt.errors import InputError
from bcopt.io.traces import dates, stamps, zones
from bcopt.io.traces.body import Body, Cells
from bcopt.io.traces.clock import Clock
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


@dataclass
class Calendar:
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
                f"line {self.body.lines[i]}: {shown(self.body.cells[column][i])} in "
                f"{self.layout.label(column)} is not a valid {role}; --time-column chooses other columns"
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
