"""From the bytes of a trace to harvests, step by step."""

import numpy as np

from bcopt.io.text import decode
from bcopt.io.units import Unit
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.traces import formats, intervals, numerals, through_pvlib, time_columns
from bcopt.traces.body import Body, read_body
from bcopt.traces.clock import Clock
from bcopt.traces.grid import Grid, text_grid
from bcopt.traces.holes import fill_holes
from bcopt.traces.layout import Layout, find_layout
from bcopt.traces.options import Options
from bcopt.traces.order import in_order
from bcopt.traces.reading_column import choose_columns, choose_unit
from bcopt.traces.readings import read_readings
from bcopt.traces.side_columns import Roles, account_for_unused
from bcopt.traces.timing import named_side, read_clock
from bcopt.traces.undelimited import special_grid
from bcopt.traces.window import choose_window, harvests
from bcopt.traces.wording import count, shown


def read(content: bytes, options: Options) -> tuple[Floats, Floats, list[str]]:
    """Times, energies and notes."""
    notes: list[str] = []
    grid = _grid(content, options, notes)
    layout = formats.recognise(grid, notes) or find_layout(grid, notes)
    roles, columns = _choose(layout, options, notes)
    unit = choose_unit(layout, columns[0], options, notes)
    flags = [layout.flags[column] for column in columns if column in layout.flags]
    needed = list(dict.fromkeys([*columns, *roles.values(), *flags]))
    body = read_body(grid, layout, needed, next(iter(roles.values()), None), options.mark, notes)
    delimiter = grid.delimiter
    del grid  # it holds the whole text

    def numbers(column: int) -> Floats:
        cells = body.cells[column]
        mark = options.decimal or numerals.decimal_mark(cells, body.lines, layout, delimiter, notes)
        if mark == "," and options.decimal is None:
            notes.append("numbers are read with a decimal comma")
        return numerals.to_numbers(cells, body.lines, layout.label(column), mark, options)

    def written(row: int) -> str:
        if row in body.short:
            return "a row that is cut short"
        cells = " + ".join(shown(body.cells[column][row]) for column in columns).replace("''", "empty")
        flagged = any(body.cells[flag][row] == layout.bad_flag for flag in flags)
        return cells + " flagged as bad" * flagged

    clock = read_clock(body, roles, numbers, layout, options, notes)
    readings = read_readings(body, columns, numbers, unit, layout, options, notes)
    if (second := through_pvlib.read(content, options, layout, columns)) is not None:
        through_pvlib.confirm(unit.to_si(second), readings, body.lines, notes)
    series = _series(clock, readings, body, roles, unit, layout, options, notes)
    window = choose_window(series, clock, options, notes)
    series = fill_holes(series, window, clock, body.lines, written, options, notes)
    times, energies = harvests(series, window, options.resample)
    energies = energies * _scale(unit, layout.label(columns[0]), options, notes)
    if not np.isfinite(energies.sum()):
        raise InputError("the energies add up to more than a float can hold")
    if not np.isfinite(times[-1]) or (np.diff(times) <= 0).any():
        raise InputError("the stamps are too close together, for their size, to be told apart")
    when = ", ".join(f"{layout.label(i)}{f' as {role}' * (len(roles) > 2)}" for role, i in roles.items())
    summary = (
        f"{layout.name}, {count(len(body.lines), 'row')} on lines {body.lines[0]}-{body.lines[-1]}; "
        f"{' + '.join(map(layout.label, columns))} is read as {unit.kind} in {unit.text}"
    )
    return times, energies, list(dict.fromkeys([summary, f"time comes from {when or '--step'}", *notes]))


def _grid(content: bytes, options: Options, notes: list[str]) -> Grid:
    if content.startswith(b"PK\x03\x04"):
        from bcopt.traces.workbook import workbook_grid

        return workbook_grid(content, options, notes)
    if options.sheet is not None:
        raise InputError("--sheet is for xlsx workbooks, and this is not one")
    text, guessed = decode(content, options.encoding)
    if guessed:
        notes.append("the file is not valid UTF-8; if names come out wrong, give its --encoding")
    if not text or text.isspace():
        raise InputError("it is empty")
    return special_grid(text, options) or text_grid(text, options)


def _choose(layout: Layout, options: Options, notes: list[str]) -> tuple[Roles, tuple[int, ...]]:
    """The columns of the time, and those of the reading."""
    named = None if options.column is None else layout.find("--column", options.column)
    roles = time_columns.choose_times(layout, named, options)
    if not roles and options.step is None:
        raise InputError(
            "no column is known to be the time; name it with --time-column and --time-unit, or give the "
            f'time between rows, as in --step "1 min". The columns are {layout.menu()}'
        )
    columns = choose_columns(layout, roles, options, notes) if named is None else (named,)
    if columns[0] in roles.values():
        raise InputError(f"{layout.label(columns[0])} cannot be both the time and the reading")
    if layout.stamps is None:
        account_for_unused(layout, roles, columns, options.time_column is not None, notes)
    return roles, columns


def _series(
    clock: Clock,
    readings: Floats,
    body: Body,
    roles: Roles,
    unit: Unit,
    layout: Layout,
    options: Options,
    notes: list[str],
) -> intervals.Series:
    is_energy = unit.kind in ("energy", "irradiation")
    additive = is_energy and not options.cumulative and layout.stamps is None and clock.lengths is None
    rows, readings = in_order(clock, readings, body.lines, additive, options, notes)
    times = clock.times[rows]
    if options.cumulative:
        times = times if clock.lengths is None else times + clock.lengths[rows]
        return intervals.from_meter(times, readings, rows, body.lines, notes)
    if clock.lengths is not None:
        notes.append("each row states its interval, and its energy arrives at the end")
        return intervals.stated(times, clock.lengths[rows], readings, rows, body.lines, is_energy)
    side = options.stamps or layout.stamps or named_side(layout, roles)
    return intervals.stamped(times, readings, rows, is_energy, side, layout, options, notes)


def _scale(unit: Unit, label: str, options: Options, notes: list[str]) -> float:
    """Asked for last, so that a fault of the file is reported even to someone who has no cell in mind yet."""
    efficiency = options.efficiency or 1.0
    if unit.kind not in ("irradiance", "irradiation"):
        notes += [f"the efficiency is {efficiency:.6g}"] * (options.efficiency is not None)
        return efficiency
    if options.area is None:
        raise InputError(
            f'{label} is in {unit.text}; to turn it into joules, describe the cell, as in --area "10 cm^2" '
            "--efficiency 0.15"
        )
    assumed = ", since no --efficiency is given" * (options.efficiency is None)
    notes.append(
        f"the cell has an area of {options.area:.6g} m^2 and an efficiency of {efficiency:.6g}{assumed}"
    )
    return options.area * efficiency
