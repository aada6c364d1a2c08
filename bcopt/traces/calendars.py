"""The clock of rows that have dates or times of day."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.traces import dates, ranges, stamps, zones
from bcopt.traces.body import Body, Cells
from bcopt.traces.cells import Kind, kind_of
from bcopt.traces.clock import Clock
from bcopt.traces.dates import DAY
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.reading_column import unit_text
from bcopt.traces.side_columns import Roles
from bcopt.traces.wording import Ints, on_lines, shown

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
        cells = {role: self.body.cells[i] for role, i in roles.items()}
        if "interval" in roles:
            cells["stamp"], last = ranges.split(cells["interval"], lines)
            cells["end clock" if kind_of(last[0]) == Kind.CLOCK else "end"] = last
        if "range" in roles:
            cells["clock"], cells["end clock"] = ranges.split(cells["range"], lines)
        seconds, offsets = self._time_of_day(roles, cells.get("clock"))
        days = None
        if column is not None:
            days, seconds, own_offsets = self._stamps(cells["stamp"], column, seconds)
            offsets = own_offsets if offsets is None else offsets
        elif "day" in roles or "day of year" in roles:
            days = self._days(roles)
        seconds = self._in_half(seconds, cells.get("half"))
        if "zone" in roles:
            offsets = self._zones(cells["zone"])
        elif offsets is not None and ranges.may_be_range(
            cell := cells.get("clock", cells.get("stamp", [""]))[0]
        ):
            self.notes.append(f"times such as {shown(cell)} are read as ending in an offset from UTC")
        scale = self._clock_scale(roles, cells) if days is None else 1
        if days is None:
            clock = self._without_dates((seconds if offsets is None else seconds - offsets) / scale)
        else:
            clock = self._with_dates(days, seconds, offsets, column is None and "year" not in roles)
        if "end" in cells or "end clock" in cells:
            clock.lengths = self._lengths(cells, column, days, seconds, offsets) / scale
        return clock

    def _with_dates(self, days: Ints, seconds: Floats, offsets: Floats | None, yearless: bool) -> Clock:
        laid = dates.as_one_year(days, seconds, self.body.lines, self.layout.typical, self.notes)
        start = days if laid is None else laid
        typical = laid is not None or yearless
        clock = Clock((start - start[0]) * float(DAY) + seconds, float(start[0] * DAY), True, typical=typical)
        clock.offsets = self._offsets(days, seconds, offsets)
        if clock.offsets is not None:
            clock.times -= clock.offsets
        return clock

    def _lengths(
        self,
        cells: dict[str, Cells],
        column: int | None,
        days: Ints | None,
        seconds: Floats,
        stated: Floats | None,
    ) -> Floats:
        end_seconds, end_stated = self._clock(cells.get("end clock"))
        end_days = days
        if "end" in cells and column is not None:
            end_days, end_seconds, own = self._stamps(cells["end"], column, end_seconds)
            end_stated = own if end_stated is None else end_stated
        end_seconds = self._in_half(end_seconds, cells.get("end half"))
        if "end" not in cells:
            end_seconds = end_seconds + DAY * (end_seconds - seconds <= -DAY / 2)
        lengths, offsets, end_offsets = end_seconds - seconds, stated, end_stated
        if days is not None and end_days is not None:
            lengths += (end_days - days) * float(DAY)
            offsets = self._offsets(days, seconds, stated)
            end_offsets = self._offsets(end_days, end_seconds, stated if end_stated is None else end_stated)
        return lengths if offsets is None or end_offsets is None else lengths - (end_offsets - offsets)

    def _in_half(self, seconds: Floats, cells: Cells | None) -> Floats:
        """The times of day, moved by the AM or PM in `cells`."""
        if cells is None:
            return seconds
        texts = set(cells.tolist())
        am, pm = (
            np.isin(cells, [text for text in texts if stamps.HALF.fullmatch(text) and text[0] in letters])
            for letters in ("aA", "pP")
        )
        if not (valid := (am & (seconds < 13 * 3600)) | (pm & (seconds < DAY))).all():
            i = np.argmin(valid)
            raise InputError(f"line {self.body.lines[i]}: {shown(cells[i])} is not the AM or PM of its time")
        return np.where(pm, DAY / 2, 0) + seconds % (DAY / 2)

    def _zones(self, cells: Cells) -> Floats | None:
        if wrong := [text for text in dict.fromkeys(cells.tolist()) if not stamps.is_zone(text)]:
            line = self.body.lines[np.argmax(cells == wrong[0])]
            raise InputError(
                f"line {line}: {shown(wrong[0])} is not a time zone; --time-column leaves it out"
            )
        return self._clock(np.strings.add("0:00 ", cells))[1]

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

    def _clock(self, cells: Cells | None) -> tuple[Floats, Floats | None]:
        if cells is None:
            return np.zeros(len(self.body.lines)), None
        parts = stamps.split(cells, self.body.lines)
        if (dated := parts["style"] != stamps.NO_DATE).any():
            i = np.argmax(dated)
            raise InputError(f"line {self.body.lines[i]}: {shown(cells[i])} is not a time of day")
        return parts["seconds"].copy(), self._stated_offsets(parts)

    def _time_of_day(self, roles: Roles, cells: Cells | None) -> tuple[Floats, Floats | None]:
        seconds, offsets = self._clock(cells)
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

    def _clock_scale(self, roles: Roles, cells: dict[str, Cells]) -> int:
        """60 where the header says that 10:30 is minutes and seconds."""
        column = roles.get("clock", roles.get("range"))
        if column is None or cells["clock"][0].count(":") != 1 or roles.keys() & {"half", "second"}:
            return 1
        minutes = re.search(r"(?<!h:)(?<!h)mm:ss", unit_text(self.layout, column).lower())
        meaning = "minutes and seconds" if minutes else "hours and minutes"
        self.notes.append(f"times such as {shown(cells['clock'][0])} are read as {meaning}")
        return 60 if minutes else 1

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
