"""Rows in the order of time, one for each stamp."""

import numpy as np

from bcopt.model._fields import Floats
from bcopt.model.display import amount
from bcopt.model.errors import InputError
from bcopt.traces import zones
from bcopt.traces.clock import Clock
from bcopt.traces.dates import DAY, usual_step
from bcopt.traces.options import Options
from bcopt.traces.wording import Ints, count, on_lines


def daylight_saving(clock: Clock, row: int, jump: float) -> str:
    """Advice, if the jump after this row may be a local clock's."""
    if not clock.calendar or clock.offsets is not None or clock.typical or clock.base % DAY:
        return ""
    return zones.daylight_saving_hint(clock.base + clock.times[row], jump, usual_step(clock.times) or 3600)


def in_order(
    clock: Clock, readings: Floats, lines: Ints, additive: bool, options: Options, notes: list[str]
) -> tuple[Ints, Floats]:
    """The rows to keep and their readings. Two `additive` readings at one instant may both be real."""
    rows, steps = np.arange(len(lines)), np.diff(clock.times)
    if (steps > 0).all():
        return rows, readings
    if options.sort:
        rows = np.argsort(clock.times, kind="stable")
    elif (steps <= 0).all() and (steps < 0).any():
        rows = rows[::-1]
        notes.append("the rows run from the latest to the earliest, and are read in reverse")
    elif (steps < 0).any():
        i = int(np.argmax(steps < 0))
        advice = daylight_saving(clock, i, steps[i]) or "; if the rows are only out of order, give --sort"
        raise InputError(
            f"line {lines[i + 1]}: time goes back by {amount(-steps[i], 's')} from line {lines[i]}{advice}"
        )
    readings, repeated = readings[rows], np.diff(clock.times[rows]) == 0
    if not repeated.any():
        return rows, readings
    where = on_lines(lines[rows[1:][repeated]])
    firsts = np.flatnonzero(np.concatenate([[True], ~repeated]))
    policy = options.repeats
    if policy in (None, "refuse"):
        # Hourly rows repeat one stamp each autumn, and at night both readings are 0.
        suspects = rows[:-1][repeated][:100]
        hint = next(filter(None, (daylight_saving(clock, int(row), 0) for row in suspects)), "")
        dates_only = clock.calendar and not (clock.times % DAY).any()
        copies = np.array_equal(readings[1:][repeated], readings[:-1][repeated], equal_nan=True)
        if policy or hint or additive or not copies or 2 * repeated.sum() >= len(repeated) > 1:
            raise InputError(
                f"the stamp repeats on {where}; say which reading counts with "
                f"--repeats first, last, mean or sum{hint}"
                + "; if another column has the time of day, add it to --time-column"
                * dates_only
            )
        notes.append(f"dropped {count(int(repeated.sum()), 'exact repeat')} of the row before, on {where}")
        return rows[firsts], readings[firsts]
    notes.append(f"the stamp repeats on {where}; the {policy} of the readings is taken")
    sizes = np.diff(firsts, append=len(rows))
    if policy in ("first", "last"):
        kept = firsts if policy == "first" else firsts + sizes - 1
        return rows[kept], readings[kept]
    sums = np.add.reduceat(readings, firsts)
    return rows[firsts], sums / sizes if policy == "mean" else sums
