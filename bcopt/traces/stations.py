"""The formats of networks of measuring stations."""

import re

from bcopt.model.errors import InputError
from bcopt.traces import headers
from bcopt.traces.cells import is_comment
from bcopt.traces.grid import Grid
from bcopt.traces.layout import Layout, data_rows, under

_IRRADIANCE = "W/m^2"


def midc(grid: Grid, notes: list[str]) -> Layout | None:
    def is_zone(cell: str) -> bool:
        return bool(re.fullmatch("(?:[ecmph]|ak)st", cell))

    def is_header(cells: list[str]) -> bool:
        return ("date (mm/dd/yyyy)" in cells or {"year", "doy"} <= set(cells)) and any(map(is_zone, cells))

    header = grid.find(is_header)
    if header is None:
        return None
    layout = under(grid, header, "MIDC file")
    if raw := layout.named("year", "doy"):
        zone = next(i for i, name in enumerate(layout.names) if is_zone(name.lower()))
        layout.times = {"year": raw[0], "day of year": raw[1], "hhmm": zone}
    sensors = [i for i, name in enumerate(layout.names) if headers.is_global_horizontal(name)]
    if len(sensors) > 1:
        layout.default = _preferred_sensor(layout, sensors)
        notes.append(f"the station has several global sensors for --column: {layout.menu(sensors)}")
    layout.stamps, layout.ragged = "end", bool(raw)
    return layout


def _preferred_sensor(layout: Layout, sensors: list[int]) -> tuple[int, ...]:
    """Of several pyranometers, the one that pvlib takes for GHI. Without pvlib the user is asked."""
    try:
        from pvlib.iotools.midc import MIDC_VARIABLE_MAP
    except ImportError:
        return ()
    known = {
        name.lower() for site in MIDC_VARIABLE_MAP.values() for name, role in site.items() if role == "ghi"
    }
    found = tuple(i for i in sensors if layout.names[i].lower() in known)
    return found if len(found) == 1 else ()


def surfrad(grid: Grid, notes: list[str]) -> Layout | None:
    station = grid.find(
        lambda cells: re.fullmatch(r"(?:-?[\d.]+ ){3}\S+ version \d+", " ".join(cells).strip())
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


def crn(grid: Grid, notes: list[str]) -> Layout | None:
    rows = data_rows(grid.head)
    if not rows or rows[0] != next(row for row in grid.head if not is_comment(row[1])):
        return None
    cells = rows[0][1]
    if len(cells) != 23 or not re.fullmatch(r"\d{5}(?: \d{8} \d{4}){2}", " ".join(cells[:5])):
        return None
    names = ["WBANNO", "UTC_DATE", "UTC_TIME", "LST_DATE", "LST_TIME", *[""] * 5, "SOLAR_RADIATION"]
    times = {"stamp": 1, "hhmm": 2}
    return Layout(
        "USCRN file", names, rows, {10: _IRRADIANCE}, (10,), times, "end", 300, flags={10: 11}, bad_flag="3"
    )


def srml(grid: Grid, notes: list[str]) -> Layout | None:
    """The header is all numbers, and would pass for a row: station, year, then each sensor's code and a 0."""
    if not grid.head or not re.fullmatch(r"9\d{4} (?:19|20)\d\d(?: \d{4} 0)+", " ".join(grid.head[0][1])):
        return None
    layout = under(grid, 0, "SRML file")
    codes = grid.head[0][1]
    layout.names[:2] = "day of year", "time"
    for i in range(2, len(codes), 2):
        layout.flags[i] = i + 1
        if sensor := {"100": "GHI", "201": "DNI", "300": "DHI"}.get(codes[i][:3]):
            layout.names[i], layout.units[i] = f"{sensor} {codes[i]}", _IRRADIANCE
    layout.times, layout.stamps, layout.step = {"day of year": 0, "hhmm": 1}, "end", 3600
    layout.bad_flag, layout.good_flags = "99", ("11", "12")
    return layout


def bsrn(grid: Grid, notes: list[str]) -> Layout | None:
    """Each minute takes two lines, among records of other kinds, so no column of it is a series."""
    if grid.head and re.fullmatch(r"\*[UC]0001", grid.head[0][1][0]):
        raise InputError("this is a BSRN archive; read it with pvlib.iotools.read_bsrn, and save it as CSV")
    return None


READERS = (midc, surfrad, crn, srml, bsrn)
