"""Small files in each solar format. Each holds GHI as its six readings, with decoys in the other columns."""

import json

GHI = [0, 120, 480, 733, 310, 15]
_ROWS = list(enumerate(GHI))


def _text(*parts):
    return "".join(line + "\n" for part in parts for line in ([part] if isinstance(part, str) else part))


TMY3 = _text(
    '700000,"SAMPLE FIELD",XX,-5.0,36.0,-80.0,270',
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),ETRN (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2)",
    (
        f"{'01/31/1988' if i < 3 else '02/01/1996'},{(21 + i) % 24 + 1:02d}:00,900,1400,{ghi},1,55"
        for i, ghi in _ROWS
    ),
)
TMY2 = _text(
    " 10000 SAMPLE                 XX  -5 N 25 48 W  80 16     2",
    (f" 620101{i + 1:02d}09001400{ghi:04d}E50055E50044E5" + "0" * 107 for i, ghi in _ROWS),
)
_EPW_HEADER = (
    "LOCATION,Sample,-,XXX,Made up,000000,52.0,5.0,1.0,0.0",
    "DESIGN CONDITIONS,0",
    "TYPICAL/EXTREME PERIODS,0",
    "GROUND TEMPERATURES,0",
    "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
    "COMMENTS 1,none",
    "COMMENTS 2,none",
)


def epw(per_hour=1):
    return _text(
        _EPW_HEADER,
        f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31",
        (
            f"1995,1,1,{i // per_hour + 1},{(i % per_hour + 1) * 60 // per_hour},?9?9,5.1,1.8,79,100100,"
            f"900,1400,288,{ghi},55,44" + ",0" * 19
            for i, ghi in _ROWS
        ),
    )


NSRDB = _text(
    "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units",
    "NSRDB,1,40.5,-108.5,-7,2168,-7,w/m2",
    "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI",
    (f"2023,1,1,{i},30,900,{ghi}" for i, ghi in _ROWS),
)
PVGIS = _text(
    "Latitude (decimal degrees):\t45.000",
    "Longitude (decimal degrees):\t8.000",
    "Elevation (m):\t250",
    "Radiation database:\tPVGIS-SARAH",
    ["", "", "Slope: 0 deg. ", "Azimuth: 0 deg. "],
    "time,P,G(i),H_sun,T2m,WS10m,Int",
    (f"20160101:{i:02d}10,55.0,{ghi}.0,8.06,3.44,1.43,0.0" for i, ghi in _ROWS),
    ["", "G(i): Global irradiance on the inclined plane (W/m2)", "", "PVGIS (c) European Union, 2001-2021"],
)
PVGIS_JSON = json.dumps(
    {
        "inputs": {"location": {"latitude": 45.0}},
        "outputs": {"hourly": [{"time": f"20160101:{i:02d}10", "G(i)": ghi, "Int": 0} for i, ghi in _ROWS]},
        "meta": {"inputs": {}, "outputs": {}},
    }
)
MIDC = _text(
    "DATE (MM/DD/YYYY),MST,Global PSP [W/m^2],Global PSP (Accumulated) [kWhr/m^2]",
    (f"3/4/2018,12:{i:02d},{ghi},{i + 1}.5" for i, ghi in _ROWS),
)
MIDC_RAW = _text(
    ",Year,DOY,MST,Direct Normal [W/m^2],Global Horiz (tracker) [W/m^2],Global Horiz (platform) [W/m^2]",
    (f"0,2018,291,{(1157 + i) if i < 3 else 1197 + i},55,44,{ghi}" for i, ghi in _ROWS),
)
SURFRAD = _text(
    " Sample",
    "   37.70  105.92 2317 m version 1",
    (f" 2016   1  1  1 18 {i:2d} 18.000  60.00 {ghi:7.1f} 0" + "    55.0 0" * 19 for i, ghi in _ROWS),
)
CAMS = _text(
    "# Title: CAMS Radiation Service v4 all-sky irradiation",
    "# Latitude (positive North, ISO 19115): 55.7906",
    "# Longitude (positive East, ISO 19115): 12.5251",
    "# Altitude (m): 39.00",
    "# Time reference: Universal time (UT)",
    '#     uom:"Wh m-2" [unit]',
    "# Summarization (integration) period: 0 year 0 month 0 day 0 h 1 min 0 s",
    "# Observation period;TOA;Clear sky GHI;GHI",
    (f"2020-06-01T12:0{i}:00.0/2020-06-01T12:0{i + 1}:00.0;18.0;14.0;{ghi / 60!r}" for i, ghi in _ROWS),
)
USCRN = _text(
    f"90000 20200706 12{5 * i:02d} 20200706 07{5 * i:02d}      3  -80.69   28.62    24.9     0.0 {ghi:6d} 0"
    "    25.5 C 0    93 0 -99.000 -9999.0   990 0   1.57 0"
    for i, ghi in _ROWS
)
SRML = _text("90000\t2018\t1000\t0\t2010\t0", (f"1\t{i + 1}\t{ghi}\t12\t55\t12" for i, ghi in _ROWS))
SOLAR_ANYWHERE = _text(
    '0,Sample,NA,-5,44.4,-73.2,41,"Data Version: 3.6 / Type: Timeseries / LatLon Resolution: 0.010 / '
    'Averaging Method: End of Period"',
    "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Clear Sky GHI,ObservationTime(GMT)",
    (f"03/04/2021 {i + 1:02d}:00,{ghi},900,03/04/2021 {i + 6:02d}:00" for i, ghi in _ROWS),
)

# The text, the step in seconds, and when the first interval starts.
FORMATS = {
    "TMY3": (TMY3, 3600, "01-31 21:00:00"),
    "TMY2": (TMY2, 3600, "1962-01-01 00:00:00"),
    "EPW": (epw(), 3600, "1995-01-01 00:00:00"),
    "EPW by quarters": (epw(4), 900, "1995-01-01 00:00:00"),
    "NSRDB": (NSRDB, 3600, "2023-01-01 00:00:00"),
    "PVGIS": (PVGIS, 3600, "2016-01-01 00:00:00"),
    "PVGIS JSON": (PVGIS_JSON, 3600, "2016-01-01 00:00:00"),
    "MIDC": (MIDC, 60, "2018-03-04 11:59:00"),
    "MIDC raw": (MIDC_RAW, 60, "2018-10-18 11:56:00"),
    "SURFRAD": (SURFRAD, 60, "2016-01-01 17:59:00"),
    "CAMS": (CAMS, 60, "2020-06-01 12:00:00"),
    "USCRN": (USCRN, 300, "2020-07-06 11:55:00"),
    "SRML": (SRML, 60, "01-01 00:00:00"),
    "SolarAnywhere": (SOLAR_ANYWHERE, 3600, "2021-03-04 00:00:00"),
}
