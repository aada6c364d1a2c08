"""The clock of a table, from a fixed step, a column of numbers or a calendar."""

from collections.abc import Callable

import numpy as np

from bcopt._fields import Floats
from bcopt.errors import InputError
from bcopt.io import units
from bcopt.io.traces import headers
from bcopt.io.traces.body import Body
from bcopt.io.traces.calendars import Calendar
from bcopt.io.traces.clock import Clock
from bcopt.io.traces.layout import Layout
from bcopt.io.traces.options import Options
from bcopt.io.traces.reading_column import unit_text
from bcopt.io.traces.time_columns import Roles

_UNIX_UNITS = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}


def read_clock(
    body: Body,
    roles: Roles,
    numbers: Callable[[int], Floats],
    layout: Layout,
    options: Options,
    notes: list[str],
) -> Clock:
    if not roles:
        clock = Clock(np.arange(len(body.lines), dtype=np.float64) * float(options.step or 0))
    elif "number" in roles:
        clock = _counter(body, roles["number"], numbers(roles["number"]), layout, options, notes)
    else:
        if options.time_unit is not None:
            raise InputError(
                "--time-unit is for a column of numbers, but the rows have dates or times of day"
            )
        return Calendar(body, numbers, layout, options, notes).read(roles)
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
            return Clock(np.arange(len(counts), dtype=np.float64) * options.step)
        serial = " (a spreadsheet's date numbers are days: --time-unit d)" * bool(30000 < counts[0] < 60000)
        raise InputError(f"{label} has no unit of time; give one, as in --time-unit s{serial}")
    elapsed = counts - counts[0]
    # 1700000000.1 is not a float. Without the large part, the written decimals can be restored.
    largest = np.abs(counts).max()
    if 1 < largest < 1e15:
        rounded = np.round(elapsed, 14 - int(np.log10(largest)))
        if np.abs(rounded - elapsed).max() <= np.spacing(largest):
            elapsed = rounded
    times, base = unit.to_si(elapsed), float(unit.to_si(counts[0]))
    if not np.isfinite(np.ptp(times) + base):
        raise InputError(f"the times in {label} are more than a float can hold")
    return Clock(times, base, calendar=1e9 <= base < 3e9 and np.abs(times).max() < 1e10)
