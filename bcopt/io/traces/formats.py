"""The solar formats: how each is recognised, and what it promises.

They share the reader of plain tables, so every row keeps its line number, and a file that was cut short or
saved again from a spreadsheet still reads. The tests hold the results against pvlib's readers.
"""

import re
from collections.abc import Callable, Iterator

from bcopt.errors import InputError
from bcopt.io import documents
from bcopt.io.traces import headers
from bcopt.io.traces.cells import is_comment
from bcopt.io.traces.grid import Grid, Row, make_grid, text_grid
from bcopt.io.traces.layout import Layout, data_rows
from bcopt.io.traces.options import Options

_IRRADIANCE = "W/m^2"
_DATE_PARTS = {"year": 0, "month": 1, "day": 2, "hour": 3}
_TMY2_ROW = re.compile(r"^ ?\d{20}[A-I?]\d{5}[A-I?]\d{5}[A-I?]\d", re.MULTILINE)
_TMY2_FIELDS = {
    "year": (0, 2), "month": (2, 4), "day": (4, 6), "hour": (6, 8),
    "ETR": (8, 12), "ETRN": (12, 16), "GHI": (16, 20), "DNI": (22, 26), "DHI": (28, 32),
}  # fmt: skip


def special_grid(text: str, options: Options) -> Grid | None:
    """The grid of a format whose cells are not delimited: TMY2, or the JSON of PVGIS."""
    if _TMY2_ROW.search(text[:2000]):
        lines = text_grid(text, Options(delimiter="\n", skip=options.skip))

        def fields() -> Iterator[Row]:
            yield 0, list(_TMY2_FIELDS)
            for number, cells in lines.rows():
                line = "".join(cells).strip()
                if line[:8].isdigit():
                    yield number, [line[a:b] if len(line) >= b else "" for a, b in _TMY2_FIELDS.values()]
                else:
                    yield number, cells

        return make_grid(fields, "TMY2")
    return _pvgis_json(text) if re.match(r'\s*+(?:\[\s*+)?\{\s*+"', text) else None


def recognise(grid: Grid, notes: list[str]) -> Layout | None:
    readers = (_tmy2, _epw, _tmy3, _nsrdb, _cams, _pvgis, _midc, _surfrad, _crn)
    return next(filter(None, (reader(grid, notes) for reader in readers)), None)


def _row(grid: Grid, test: Callable[[list[str]], object]) -> int | None:
    """The first row of the head whose lower-case cells pass the test."""
    return next((i for i, (_, cells) in enumerate(grid.head) if test([c.lower() for c in cells])), None)


def _under(grid: Grid, header: int, name: str) -> Layout:
    return Layout(name, list(grid.head[header][1]), data_rows(grid.head[header + 1 :]))


def _columns(layout: Layout, *names: str) -> tuple[int, ...]:
    """The columns of these names, if all are there."""
    known = [name.lower() for name in layout.names]
    return tuple(known.index(name) for name in names) if set(names) <= set(known) else ()


def _tmy2(grid: Grid, notes: list[str]) -> Layout | None:
    if grid.name != "TMY2":
        return None
    rows = [row for row in data_rows(grid.head) if len(row[1]) == len(_TMY2_FIELDS)]
    units = dict.fromkeys(range(4, 9), "Wh/m^2")
    return Layout(
        "TMY2 file", list(_TMY2_FIELDS), rows, units, (6,), dict(_DATE_PARTS), "end", 3600, typical=True, marks=(9999,)
    )  # fmt: skip


def _epw(grid: Grid, notes: list[str]) -> Layout | None:
    header = _row(grid, lambda cells: cells[0] == "data periods" and len(cells) > 2)
    if header is None:
        return None
    names = [
        "year",
        "month",
        "day",
        "hour",
        "minute",
        *[""] * 5,
        "ETR",
        "ETRN",
        "infrared",
        "GHI",
        "DNI",
        "DHI",
    ]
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
    header = _row(grid, lambda cells: {"date (mm/dd/yyyy)", "time (hh:mm)", "etr (w/m^2)"} <= set(cells))
    if header is None:
        return None
    layout = _under(grid, header, "TMY3 file")
    layout.default = _columns(layout, "ghi (w/m^2)")
    layout.stamps, layout.step, layout.typical, layout.marks = "end", 3600, True, (-9900,)
    return layout


def _nsrdb(grid: Grid, notes: list[str]) -> Layout | None:
    keys = _row(grid, lambda cells: {"source", "location id", "latitude"} <= set(cells))
    header = _row(grid, lambda cells: {"year", "month", "day", "hour"} <= set(cells))
    if keys is None or header is None or header < keys + 2:
        return None
    layout = _under(grid, header, "NSRDB file")
    facts = dict(zip(map(str.lower, grid.head[keys][1]), grid.head[keys + 1][1], strict=False))
    for i, name in enumerate(map(str.lower, layout.names)):
        if name.removeprefix("clearsky ") in ("ghi", "dni", "dhi"):
            layout.units[i] = facts.get(f"{name} units") or _IRRADIANCE
    layout.default = _columns(layout, "ghi")
    layout.stamps, layout.step, layout.typical = "within", 3600, True
    return layout


def _cams(grid: Grid, notes: list[str]) -> Layout | None:
    header = _row(grid, lambda cells: cells[0].lstrip("# ") == "observation period" and len(cells) > 1)
    if header is None:
        return None
    layout = _under(grid, header, "CAMS file")
    layout.names[0] = layout.names[0].lstrip("# ")
    preamble = " ".join(cell for _, cells in grid.head[:header] for cell in cells)
    stated = re.search(r'uom: ?"+([^"]{1,20})"', preamble)
    for i, name in enumerate(layout.names):
        if re.search(r"(?i)\b(?:toa|ghi|bhi|dhi|bni)\b", name):
            layout.units[i] = stated[1] if stated else "Wh/m^2"
    layout.default = _columns(layout, "ghi") or _columns(layout, "clear sky ghi")
    layout.stamps = "start"
    return layout


def _pvgis(grid: Grid, notes: list[str]) -> Layout | None:
    known = {"g(h)", "g(i)", "gb(i)"}
    header = _row(grid, lambda cells: {"time", "time(utc)"} & set(cells) and known & set(cells))
    if header is None:
        return None
    layout = _under(grid, header, grid.name if grid.name.startswith("PVGIS") else "PVGIS file")
    for i, name in enumerate(layout.names):
        if re.fullmatch(r"(?i)g[bdr]?\([hin]\)|p", name):
            layout.units[i] = "W" if name.lower() == "p" else _IRRADIANCE
    inclined = _columns(layout, "g(i)") or _columns(layout, "gb(i)", "gd(i)", "gr(i)")
    layout.default = _columns(layout, "g(h)") or inclined
    if inclined:
        notes.append("this irradiance is on the plane that was chosen in PVGIS, which need not be horizontal")
    layout.stamps, layout.step, layout.typical = "within", 3600, not inclined
    return layout


def _pvgis_json(text: str) -> Grid:
    document = documents.parse(text)
    outputs = document.get("outputs") if isinstance(document, dict) else None
    records = outputs.get("hourly") or outputs.get("tmy_hourly") if isinstance(outputs, dict) else None
    if not (records and isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise InputError("this is JSON, but not the hourly data or the typical year of PVGIS")
    names = list(records[0])

    def rows() -> Iterator[Row]:
        yield 0, [ascii(name)[1:-1] for name in names]
        for number, record in enumerate(records, 1):
            yield number, [ascii(record.get(name)).strip("'") for name in names]

    return make_grid(rows, "PVGIS JSON file, whose records count as lines")


def _midc(grid: Grid, notes: list[str]) -> Layout | None:
    def is_zone(cell: str) -> bool:
        return bool(re.fullmatch("(?:[ecmph]|ak)st", cell))

    def is_header(cells: list[str]) -> bool:
        return ("date (mm/dd/yyyy)" in cells or {"year", "doy"} <= set(cells)) and any(map(is_zone, cells))

    header = _row(grid, is_header)
    if header is None:
        return None
    layout = _under(grid, header, "MIDC file")
    if raw := _columns(layout, "year", "doy"):
        zone = next(i for i, name in enumerate(layout.names) if is_zone(name.lower()))
        layout.times = {"year": raw[0], "day of year": raw[1], "hhmm": zone}
    sensors = [i for i, name in enumerate(layout.names) if headers.is_global_horizontal(name)]
    if len(sensors) > 1:
        layout.default = _preferred_sensor(layout, sensors)
    layout.stamps, layout.ragged = "end", bool(raw)
    return layout


def _preferred_sensor(layout: Layout, sensors: list[int]) -> tuple[int, ...]:
    """Of a station's several pyranometers, the one that pvlib takes for GHI. Without pvlib the user is asked."""
    try:
        from pvlib.iotools.midc import MIDC_VARIABLE_MAP
    except ImportError:
        return ()
    known = {
        name.lower() for site in MIDC_VARIABLE_MAP.values() for name, role in site.items() if role == "ghi"
    }
    found = tuple(i for i in sensors if layout.names[i].lower() in known)
    return found if len(found) == 1 else ()


def _surfrad(grid: Grid, notes: list[str]) -> Layout | None:
    station = _row(
        grid, lambda cells: re.fullmatch(r"(?:-?[\d.]+ ){3}\S+ version \d+", " ".join(cells).strip())
    )
    rows = data_rows(grid.head[station + 1 :]) if station is not None else []
    if not rows or len(rows[0][1]) < 22:
        return None
    # SOLRAD, the sister network, starts its rows the same way but has no upward sensor.
    surfrad = len(rows[0][1]) >= 48
    sensors = ["dw_solar", "uw_solar", "direct_n", "diffuse"] if surfrad else ["dw_psp", "direct", "diffuse"]
    names = ["year", "jday", "month", "day", "hour", "min", "dt", "zen"]
    layout = Layout("SURFRAD file" if surfrad else "SOLRAD file", names, rows, default=(8,), bad_flag="1")
    for i, sensor in zip(range(8, 16, 2), sensors, strict=False):
        layout.names[i], layout.units[i], layout.flags[i] = sensor, _IRRADIANCE, i + 1
    layout.times = {"year": 0, "month": 2, "day": 3, "hour": 4, "minute": 5}
    layout.stamps, layout.step = "end", 180
    return layout


def _crn(grid: Grid, notes: list[str]) -> Layout | None:
    rows = data_rows(grid.head)
    if not rows or rows[0] != next(row for row in grid.head if not is_comment(row[1])):
        return None
    cells = rows[0][1]
    if len(cells) != 23 or not re.fullmatch(r"\d{5}(?: \d{8} \d{4}){2}", " ".join(cells[:5])):
        return None
    names = [
        "WBANNO",
        "UTC_DATE",
        "UTC_TIME",
        "LST_DATE",
        "LST_TIME",
        *[""] * 5,
        "SOLAR_RADIATION",
        "SR_FLAG",
    ]
    times = {"stamp": 1, "hhmm": 2}
    return Layout(
        "USCRN file", names, rows, {10: _IRRADIANCE}, (10,), times, "end", 300, flags={10: 11}, bad_flag="3"
    )
