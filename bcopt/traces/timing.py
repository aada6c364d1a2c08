"""The clock of a table, from a fixed step, a column of numbers or a calendar."""

from collections.abc import Callable

import numpy as np

from bcopt.io import units
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.traces import headers, stamps
from bcopt.traces.body import Body
from bcopt.traces.calendars import Calendar
from bcopt.traces.cells import Kind
from bcopt.traces.clock import Clock
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.reading_column import unit_text
from bcopt.traces.side_columns import Roles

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
        clock = _counter(body, roles, numbers, layout, options, notes)
    elif options.time_unit is not None:
        raise InputError("--time-unit is for a column of numbers, but the rows have dates or times of day")
    else:
        clock = Calendar(body, numbers, layout, options, notes).read(roles)
    if options.timezone is not None and (not roles or "number" in roles):
        raise InputError("--timezone is for local dates and times, which the rows do not have")
    if "length" in roles:
        column = roles["length"]
        if layout.kind(column) == Kind.CLOCK:
            clock.lengths = stamps.split(body.cells[column], body.lines)["seconds"].copy()
        elif unit := _stated_unit(layout, column) or options.time_unit:
            clock.lengths = unit.to_si(numbers(column))
        else:
            raise InputError(f"{layout.label(column)} has no unit of time; give one, as in --time-unit s")
        if (options.stamps or named_side(layout, roles)) == "end":
            clock.times = clock.times - clock.lengths
    if clock.lengths is not None and not (valid := (clock.lengths > 0) & np.isfinite(clock.lengths)).all():
        raise InputError(
            f"line {body.lines[np.argmin(valid)]}: the interval does not end after it starts; "
            "--time-column chooses other columns"
        )
    return clock


def named_side(layout: Layout, roles: Roles) -> str | None:
    """Whether the header says that the stamps mark the ends of their intervals."""
    stamp = "stamp" in roles and headers.is_end(layout.names[roles["stamp"]])
    others = (layout.names[roles[role]] for role in ("clock", "number") if role in roles)
    return "end" if stamp or any(map(headers.is_only_end, others)) else None


def _stated_unit(layout: Layout, column: int) -> units.Unit | None:
    name = unit_text(layout, column)
    name = {"millis": "t (ms)", "micros": "t (us)"}.get(name.lower(), name)
    try:
        return headers.unit_in(name) if headers.kind_in(name) == "time" else None
    except units.AmbiguousUnitError as error:
        raise InputError(f"{layout.label(column)}: {error}; give --time-unit") from None


def _counter(
    body: Body,
    roles: Roles,
    numbers: Callable[[int], Floats],
    layout: Layout,
    options: Options,
    notes: list[str],
) -> Clock:
    column = roles["number"]
    label, counts = layout.label(column), numbers(column)
    if np.isnan(counts).any():
        raise InputError(f"line {body.lines[np.argmax(np.isnan(counts))]}: the time in {label} is missing")
    name = unit_text(layout, column)
    unit = options.time_unit or _stated_unit(layout, column)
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
            and len(roles) == 1
            and (steps > 0).all()
            and np.allclose(steps, steps[:1], rtol=1e-6, atol=0)
        ):
            notes.append(f"{label} has no unit and is evenly spaced, so the rows are --step apart")
            return Clock(np.arange(len(counts), dtype=np.float64) * options.step)
        serial = " (a spreadsheet's date numbers are days: --time-unit d)" * bool(30000 < counts[0] < 60000)
        raise InputError(f"{label} has no unit of time; give one, as in --time-unit s{serial}")
    times, base = unit.to_si(_difference(counts, counts[:1])), float(unit.to_si(counts[0]))
    if not np.isfinite(np.ptp(times) + base):
        raise InputError(f"the times in {label} are more than a float can hold")
    clock = Clock(times, base, calendar=1e9 <= base < 3e9 and np.abs(times).max() < 1e10)
    if (end := roles.get("end number")) is not None:
        end_unit = options.time_unit or _stated_unit(layout, end) or unit
        clock.lengths = unit.to_si(_difference(numbers(end) * float(end_unit.size / unit.size), counts))
    return clock


def _difference(counts: Floats, origins: Floats) -> Floats:
    """1700000000.1 is not a float. Without the large part, the written decimals can be restored."""
    elapsed, largest = counts - origins, np.abs(counts).max()
    if 1 < largest < 1e15:
        rounded = np.round(elapsed, 14 - int(np.log10(largest)))
        if np.abs(rounded - elapsed).max() <= np.spacing(largest):
            return rounded
    return elapsed
