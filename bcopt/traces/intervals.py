"""The interval of time that each row stands for."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bcopt.model._fields import Floats
from bcopt.model.display import amount
from bcopt.model.errors import InputError
from bcopt.traces.dates import usual_step
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.wording import Ints, count, on_lines

# A step is a gap from this many usual steps on: where most steps are alike, and where they vary anyway.
_GAP_IF_REGULAR, _GAP_IF_IRREGULAR = 1.5, 5.0


@dataclass(frozen=True)
class Series:
    """Mean power from each start to its end, or if ``instant`` an energy at each start, which is its end."""

    starts: Floats
    ends: Floats
    values: Floats
    rows: Ints  # in the table's body
    step: float
    instant: bool = False

    def take(self, index: NDArray[Any] | slice) -> Self:
        arrays = (self.starts[index], self.ends[index], self.values[index], self.rows[index])
        return type(self)(*arrays, self.step, self.instant)


def is_regular(times: Floats, step: float, share: float) -> bool:
    return bool(np.count_nonzero(np.abs(np.diff(times) - step) <= 0.15 * step) >= share * (len(times) - 1))


def stated(
    times: Floats, lengths: Floats, readings: Floats, rows: Ints, lines: Ints, is_energy: bool
) -> Series:
    """Rows that give both ends of their interval."""
    ends = times + lengths
    slack = ends[:-1] - times[1:]
    if (overlap := slack > 1e-6 * lengths[:-1]).any():
        raise InputError(
            f"line {lines[rows[np.argmax(overlap) + 1]]}: the interval overlaps the one before; "
            "to go by the starts alone, name them with --time-column"
        )
    ends[:-1] = np.where(slack > -1e-6 * lengths[:-1], times[1:], ends[:-1])
    return Series(times, ends, readings / lengths if is_energy else readings, rows, float(np.median(lengths)))


def stamped(
    times: Floats,
    readings: Floats,
    rows: Ints,
    is_energy: bool,
    side: str | None,
    layout: Layout,
    options: Options,
    notes: list[str],
) -> Series:
    """Rows with one stamp each, which lies at this `side` of their interval."""
    usual = usual_step(times)
    step = options.step or min(filter(None, (usual, layout.step)), default=None)
    if is_energy and side is None:
        notes.append("each row's energy arrives at its stamp; --stamps spreads it over an interval")
        if options.cumulative is None and _keeps_rising(readings):
            notes.append("the readings never fall; if they are a running total, give --cumulative")
        return Series(times, times, readings, rows, step or 0.0, instant=True)
    if step is None:
        raise InputError("one row does not tell how long it lasts; give --step")
    if options.step and usual and abs(usual - step) > 0.5 * step:
        notes.append(
            f"the stamps are usually {amount(usual, 's')} apart, though --step is {amount(step, 's')}"
        )
    regular = layout.stamps is not None or options.step is not None or is_regular(times, step, 0.6)
    joined = np.diff(times) <= step * (_GAP_IF_REGULAR if regular else _GAP_IF_IRREGULAR)
    if side == "within" and times[0] % step:
        times = times - times[0] % step
    if side == "end":
        starts, ends = times - step, times
        starts[1:][joined] = times[:-1][joined]
    else:
        starts, ends = times, times + step
        ends[:-1][joined] = times[1:][joined]
    span = {"end": "the time up to its stamp", "within": "the step that holds its stamp"}.get(
        side or "", "the time from its stamp to the next"
    )
    notes.append(
        f"each row stands for {span}, usually {amount(step, 's')}, and its energy arrives at the end"
    )
    return Series(starts, ends, readings / (ends - starts) if is_energy else readings, rows, step)


def _keeps_rising(readings: Floats) -> bool:
    rises = np.diff(readings)
    return bool(len(readings) >= 10 and (rises >= 0).all() and np.count_nonzero(rises) > len(rises) / 4)


def from_meter(times: Floats, totals: Floats, rows: Ints, lines: Ints, notes: list[str]) -> Series:
    """The rises of a running total. It counts on through gaps and missing readings, which lose nothing."""
    known = ~np.isnan(totals)
    if not known.all():
        notes.append(
            f"the running total is missing on {on_lines(lines[rows[~known]])}; the next reading covers it"
        )
    times, totals, rows = times[known], totals[known], rows[known]
    if len(times) < 2:
        raise InputError("a running total needs two readings at least")
    rises = np.diff(totals)
    resets = (rises < 0) & (totals[1:] < totals[:-1] / 2)
    if resets.any():
        # A total that drops out and comes back would be counted all over again.
        after = np.append(totals[2:], -np.inf)
        usual = np.median(np.abs(rises))
        if (glitch := resets & (after >= totals[:-1]) & (totals[:-1] > 10 * usual) & (usual > 0)).any():
            raise InputError(
                f"line {lines[rows[np.argmax(glitch) + 1]]}: the running total drops and comes back; "
                "if that value marks a missing reading, name it with --mark"
            )
        rises[resets] = totals[1:][resets]
        where = on_lines(lines[rows[1:][resets]])
        notes.append(f"the running total starts again from 0 {count(int(resets.sum()), 'time')}, on {where}")
    notes.append("each rise of the running total arrives at the stamp that shows it")
    return Series(times[:-1], times[1:], rises / np.diff(times), rows[1:], usual_step(times) or 0.0)
