"""The solar formats: how each is recognised, and what it promises.

They share the reader of plain tables, so every row keeps its line number, and a file that was cut short or
saved again from a spreadsheet still reads. The tests hold the results against pvlib's readers.
"""

import re

from bcopt.model.errors import InputError
from bcopt.traces import stations
from bcopt.traces.grid import Grid
from bcopt.traces.layout import Layout, data_rows, under
from bcopt.traces.undelimited import TMY2_FIELDS

_IRRADIANCE = "W/m^2"
_DATE_PARTS = {"year": 0, "month": 1, "day": 2, "hour": 3}


def recognise(grid: Grid, notes: list[str]) -> Layout | None:
    """The layout of a solar format, or None for a plain table."""
    readers = (_tmy2, _epw, _tmy3, _nsrdb, _cams, _pvgis, _solar_anywhere, *stations.READERS)
    return next(filter(None, (reader(grid, notes) for reader in readers)), None)


def _tmy2(grid: Grid, notes: list[str]) -> Layout | None:
    if grid.name != "TMY2":
        return None
    rows = [row for row in data_rows(grid.head) if len(row[1]) == len(TMY2_FIELDS)]
    units = dict.fromkeys(range(4, 9), "Wh/m^2")
    layout = Layout("TMY2 file", list(TMY2_FIELDS), rows, units, default=(6,), times=dict(_DATE_PARTS))
    layout.stamps, layout.step, layout.typical, layout.marks = "end", 3600, True, (9999,)
    return layout


def _epw(grid: Grid, notes: list[str]) -> Layout | None:
    header = grid.find(lambda cells: cells[0] == "data periods" and len(cells) > 2)
    if header is None:
        return None
    names = [*_DATE_PARTS, "minute", *[""] * 5, "ETR", "ETRN", "infrared", "GHI", "DNI", "DHI"]
    layout = Layout("EPW file", names, data_rows(grid.head[header + 1 :]), default=(13,), marks=(9999,))
    line, cells = grid.head[header]
    if not re.fullmatch(r"[1-9][0-9]?", cells[2]):
        raise InputError(f"line {line}: DATA PERIODS does not give the number of rows per hour")
    layout.units = dict.fromkeys(range(10, 16), _IRRADIANCE)
    layout.stamps, layout.step, layout.typical = "end", 3600 / int(cells[2]), True
    # Hour 1 ends at 01:00. Hourly files put 0, 30 or 60 in the minute, to no effect.
    layout.times = dict(_DATE_PARTS)
    if layout.step < 3600:
        layout.times = {"year": 0, "month": 1, "day": 2, "hour from 1": 3, "minute": 4}
        notes.append("the radiation of rows shorter than an hour is read as a mean in W/m^2")
    return layout


def _tmy3(grid: Grid, notes: list[str]) -> Layout | None:
    header = grid.find(lambda cells: {"date (mm/dd/yyyy)", "time (hh:mm)", "etr (w/m^2)"} <= set(cells))
    if header is None:
        return None
    layout = under(grid, header, "TMY3 file")
    layout.default = layout.named("ghi (w/m^2)")
    layout.stamps, layout.step, layout.typical, layout.marks = "end", 3600, True, (-9900,)
    return layout


def _nsrdb(grid: Grid, notes: list[str]) -> Layout | None:
    keys = grid.find(lambda cells: {"source", "location id", "latitude"} <= set(cells))
    header = grid.find(lambda cells: {"year", "month", "day", "hour"} <= set(cells))
    if keys is None or header is None or header < keys + 2:
        return None
    layout = under(grid, header, "NSRDB file")
    facts = dict(zip(map(str.lower, grid.head[keys][1]), grid.head[keys + 1][1], strict=False))
    for i, name in enumerate(map(str.lower, layout.names)):
        if name.removeprefix("clearsky ") in ("ghi", "dni", "dhi"):
            layout.units[i] = facts.get(f"{name} units") or _IRRADIANCE
    layout.default = layout.named("ghi")
    layout.stamps, layout.step, layout.typical = "within", 3600, True
    return layout


def _cams(grid: Grid, notes: list[str]) -> Layout | None:
    header = grid.find(lambda cells: cells[0].lstrip("# ") == "observation period" and len(cells) > 1)
    if header is None:
        return None
    layout = under(grid, header, "CAMS file")
    layout.names[0] = layout.names[0].lstrip("# ")
    preamble = " ".join(cell for _, cells in grid.head[:header] for cell in cells)
    stated = re.search(r'uom: ?"+([^"]{1,20})"', preamble)
    for i, name in enumerate(layout.names):
        if re.search(r"(?i)\b(?:toa|ghi|bhi|dhi|bni)\b", name):
            layout.units[i] = stated[1] if stated else "Wh/m^2"
    layout.default = layout.named("ghi") or layout.named("clear sky ghi")
    layout.stamps = "start"
    return layout


def _pvgis(grid: Grid, notes: list[str]) -> Layout | None:
    known = {"g(h)", "g(i)", "gb(i)"}
    header = grid.find(lambda cells: {"time", "time(utc)"} & set(cells) and known & set(cells))
    if header is None:
        return None
    layout = under(grid, header, f"PVGIS {grid.name}" if grid.name.startswith("JSON") else "PVGIS file")
    for i, name in enumerate(layout.names):
        if re.fullmatch(r"(?i)g[bdr]?\([hin]\)|p", name):
            layout.units[i] = "W" if name.lower() == "p" else _IRRADIANCE
    inclined = layout.named("g(i)") or layout.named("gb(i)", "gd(i)", "gr(i)")
    layout.default = layout.named("g(h)") or inclined
    if inclined:
        notes.append("this irradiance is on the plane that was chosen in PVGIS, which need not be horizontal")
    layout.stamps, layout.step, layout.typical = "within", 3600, not inclined
    return layout


def _solar_anywhere(grid: Grid, notes: list[str]) -> Layout | None:
    header = grid.find(lambda cells: cells[0] == "observationtime(lst)")
    if not header:
        return None
    preamble = " ".join(cell for _, cells in grid.head[:header] for cell in cells).lower()
    if "averaging method: end of period" not in preamble:
        return None
    layout = under(grid, header, "SolarAnywhere file")
    layout.times, layout.units[0] = {"stamp": 0}, "MM/DD/YYYY"
    layout.stamps, layout.typical = "end", "type: typical" in preamble
    return layout
