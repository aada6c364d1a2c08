"""The readings of a trace in SI, with NaN for those that are missing."""

import contextlib
from collections.abc import Callable

import numpy as np

from bcopt.io.units import Unit
from bcopt.model._fields import Floats
from bcopt.traces.body import Body
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.wording import count, on_lines

_NINES = [float(f"-{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(5)]
# Campbell's loggers write 6999 and 7999, and a 16-bit converter the ends of its range.
_MARKS = [*_NINES, -6999, -7777, -7999, -8888, -9900, -32767, -32768]
_HIGH_MARKS = [9999, 9999.9, 99999, 999999, 6999, 7999, 32767, 65535]
# From here on lie the fill values of NetCDF and the overflow mark of bench instruments, 9.9e37.
_FILL_VALUE = 1e20
# W/m^2. A pyranometer's offset at night is some tens below 0 at most, and a cloud's edge lifts noon to 1900.
_DARKEST, _BRIGHTEST = -100.0, 2500.0


def read_readings(
    body: Body,
    columns: tuple[int, ...],
    numbers: Callable[[int], Floats],
    unit: Unit,
    layout: Layout,
    options: Options,
    notes: list[str],
) -> Floats:
    marks = [*layout.marks, *(mark for mark in _MARKS if mark < -200 or not unit.decibel)]  # -99 dBm is real
    with contextlib.suppress(ValueError):
        marks.append(float((options.mark or "").replace(",", ".")))
    total = np.zeros(len(body.lines))
    for column in columns:
        written = numbers(column)
        readings = unit.to_si(written)
        missing, high = np.isin(written, marks), np.isin(written, _HIGH_MARKS)
        missing |= np.abs(written) >= _FILL_VALUE
        if unit.kind == "irradiance":
            missing |= (readings < _DARKEST) | (high & (readings > _BRIGHTEST))
        elif (suspect := high & ~missing & (written == np.nanmax(written, initial=0))).any():
            notes.append(
                f"{written[suspect][0]:g} on {on_lines(body.lines[suspect])} is taken as a reading; "
                "if it marks a missing one, name it with --mark"
            )
        if column in layout.flags:
            flags = body.cells[layout.flags[column]]
            missing |= flags == layout.bad_flag
            if (doubted := ~np.any([missing, *(flags == good for good in layout.good_flags)], axis=0)).any():
                notes.append(
                    f"kept the readings that their publisher flags on {on_lines(body.lines[doubted])}"
                )
        total += np.where(missing, np.nan, readings)
    total[body.short] = np.nan
    if unit.kind == "irradiance" and (bright := total > _BRIGHTEST).any():
        what, where = count(int(bright.sum()), "reading"), on_lines(body.lines[bright])
        notes.append(f"{what} brighter than any sunlight, on {where}; check the unit")
    return total
