from pathlib import Path

import numpy as np
import pvlib
import pytest
from pvlib import iotools

import bcopt
from tests.io import samples
from tests.io.samples import FORMATS, GHI

PVLIB_DATA = Path(pvlib.__file__).parent / "data"
PUBLISHED = Path(__file__).resolve().parents[3] / "shared" / "traces"
PVLIB_READERS = {
    "TMY3": lambda path: iotools.read_tmy3(path)[0]["ghi"],
    "TMY2": lambda path: iotools.read_tmy2(path)[0]["GHI"],
    "EPW": lambda path: iotools.read_epw(path)[0]["ghi"],
    "NSRDB": lambda path: iotools.read_nsrdb_psm4(path)[0]["ghi"],
    "PVGIS": lambda path: iotools.read_pvgis_hourly(path, "csv")[0]["poa_global"],
    "PVGIS JSON": lambda path: iotools.read_pvgis_hourly(path, "json")[0]["poa_global"],
    "MIDC": lambda path: iotools.read_midc(path)["Global PSP [W/m^2]"],
    "MIDC raw": lambda path: iotools.read_midc(path, iotools.midc.MIDC_VARIABLE_MAP["UAT"], True)["ghi"],
    "SURFRAD": lambda path: iotools.read_surfrad(path)[0]["ghi"],
    "CAMS": lambda path: iotools.read_cams(path)[0]["ghi"],
    "USCRN": lambda path: iotools.read_crn(path)["ghi"],
    "SRML": lambda path: iotools.read_srml(path)["ghi_0"],
    "SolarAnywhere": lambda path: iotools.read_solaranywhere(path)[0]["ghi"],
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "resave",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (text.replace("\n", "\n\n") + "\n").encode("utf-8-sig"),
    ],
)
def test_each_format_is_recognised_by_content(read, name, resave):
    text, step, origin = FORMATS[name]
    trace = read(resave(text), area="10 cm^2", efficiency=0.15)
    assert trace.notes[0].startswith(name.split()[0])
    assert trace.times.tolist() == [step * (i + 1) for i in range(6)]
    assert trace.energies == pytest.approx(np.multiply(GHI, step * 1e-3 * 0.15), rel=1e-12)
    assert f"time 0 is {origin} on the file's clock" in trace.notes


@pytest.mark.parametrize("name", PVLIB_READERS)
def test_pvlib_finds_the_same_readings(save, name):
    text, step, _ = FORMATS[name]
    path = save(text)
    expected = PVLIB_READERS[name](str(path)).to_numpy(float)
    assert bcopt.read_trace(path, area=1).energies == pytest.approx(expected * step, rel=1e-12)


def test_a_header_that_pvlib_would_seek_for_ever(read):
    trace = read(FORMATS["CAMS"][0].replace("# Observation period", "#observation period"), area=1)
    assert len(trace.times) == 6


@pytest.mark.parametrize(
    ("name", "file"), [("TMY3", "723170TYA.CSV"), ("TMY3", "703165TY.csv"), ("TMY2", "12839.tm2")]
)
def test_the_years_that_pvlib_ships(name, file):
    path = PVLIB_DATA / file
    if not path.exists():
        pytest.skip(f"this pvlib does not ship {file}")
    trace = bcopt.read_trace(path, area=1)
    assert np.array_equal(trace.times, np.arange(1, 8761) * 3600)
    assert np.array_equal(trace.energies, PVLIB_READERS[name](str(path)).to_numpy(float) * 3600)
    assert "--where" not in " ".join(trace.notes)
    june = bcopt.read_trace(path, area=1, start="06-01", end="07-01", resample="1 d")
    assert june.energies == pytest.approx(trace.energies.reshape(365, 24).sum(axis=1)[151:181])


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the publishers' files are not beside the checkout")
@pytest.mark.parametrize(
    ("file", "rows", "total", "options"),
    [
        ("tmy3_greensboro.csv", 1000, 377445600, {}),
        ("amsterdam_iwec.epw", 168, 14803200, {}),
        ("nsrdb_psm4_2023.csv", 336, 37562400, {}),
        ("midc_20181014.txt", 1440, 11125085.5119, {}),
        ("midc_unpadded_dates.txt", 1440, 6473345.64138, {}),
        ("cams_1min.csv", 4, 195477.48, {}),
        ("headerless_5min.csv", 576, 38008128, {"column": 6, "unit": "W/m^2"}),
    ],
)
def test_files_as_their_publishers_save_them(file, rows, total, options):
    trace = bcopt.read_trace(PUBLISHED / file, area=1, **options)
    assert len(trace.times) == rows
    assert trace.energies.sum() == pytest.approx(total, rel=1e-11)


@pytest.mark.parametrize(
    ("name", "good", "bad", "line"),
    [
        ("TMY3", ",480,", ",-9900,", 5),
        ("TMY2", "0480E", "9999E", 4),
        ("EPW", ",480,", ",9999,", 11),
        ("MIDC", ",480,", ",-7999,", 4),
        ("MIDC", ",480,", ",-99999,", 4),
        ("SURFRAD", "480.0 0", "-9999.9 1", 5),
        ("SURFRAD", "480.0 0", "480.0 1", 5),
        ("CAMS", ";8.0", ";nan", 11),
        ("USCRN", "   480 0", "-99999 0", 3),
        ("USCRN", "480 0", "480 3", 3),
        ("SRML", "480\t12", "480\t99", 4),
    ],
)
def test_a_missing_reading_is_not_darkness(read, name, good, bad, line):
    text, step, _ = FORMATS[name]
    with pytest.raises(bcopt.InputError, match=rf"1 missing reading .* on line {line};.*--missing"):
        read(text.replace(good, bad), area=1)
    assert read(text.replace(good, bad), area=1, missing="hold").energies[2] == pytest.approx(120 * step)


@pytest.mark.parametrize("name", ["TMY3", "EPW", "NSRDB", "MIDC", "CAMS"])
def test_a_lost_row_is_a_gap(read, name):
    lines = FORMATS[name][0].splitlines()
    del lines[-2]
    with pytest.raises(bcopt.InputError, match=f"1 gap in time.* before line {len(lines)} "):
        read("\n".join(lines), area=1)


def test_other_columns_of_a_format(read):
    assert read(samples.epw(), area=1, column="dni").energies.tolist() == [55 * 3600] * 6
    assert read(samples.PVGIS, column="P").energies.tolist() == [55 * 3600] * 6


def test_the_components_of_pvgis_are_added(read):
    text = "time,Gb(i),Gd(i),Gr(i)\n20160101:1010,100,20,3\n20160101:1110,200,40,6\n"
    assert read(text, area=1).energies.tolist() == [123 * 3600, 246 * 3600]


def test_nsrdb_may_leave_out_the_leap_day(read):
    head = "\n".join(samples.NSRDB.splitlines()[:3])
    trace = read(f"{head}\n2020,2,28,22,30,9,1\n2020,2,28,23,30,9,1\n2020,3,1,0,30,9,1\n", area=1)
    assert trace.times.tolist() == [3600, 7200, 10800]


def test_a_format_that_a_spreadsheet_saved_again(read):
    assert np.array_equal(
        read(samples.TMY3.replace(",", ";"), area=1).energies, read(samples.TMY3, area=1).energies
    )
    wrapped = "".join(f'"{line}"\n' if line[0] != "#" else line + "\n" for line in samples.CAMS.splitlines())
    assert read(wrapped, area=1) == read(samples.CAMS, area=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (samples.TMY3, "--area"),
        ("*U0001\n 21  6 2016  1\n", "BSRN"),
        ('{"times": [1]}', "this is JSON"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\x89HDF\r\n", "NetCDF"),
        (" \n", "it is empty"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(bcopt.InputError, match=message):
        read(content)
