"""Finding the rows, the column and the unit of a plain table."""

import datetime
import io
import sys

import openpyxl
import pytest

from bcopt import InputError, UnsupportedError

HEAD = "time (s),power (W)\n"


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "0,1.5\n1,2.5\n",
        "time (s);power (W)\r\n0;1,5\r\n1;2,5\r\n",
        "sep=;\ntime (s);power (W)\n0;1,5\n1;2,5\n",
        "Since 2019\ntime (s)\tpower (W)\n0.000000\t1.500000\n1.000000\t2.500000\n",
        "TIME [S]\tPOWER [W]\n0\t1.5\n1\t2.5",
        "time (s) power (W)\n0 1,5\n1 2,5\n",
        "# time (s)  power (W)\n  0   1.5D0\n  1   2.5D0\n",
        "| time (s) | power (W) |\n|---|---|\n| 0 | 1.5 |\n| 1 | 2.5 |\n",
        '"time (s)","power (W)"\n"0","1,5"\n"1","2,5"\n',
        '"time (s);power (W)"\n"0;1,5"\n"1;2,5"\n',
        "Logger 7, roof\nSerial,1234\n\n" + HEAD + "0,1.5\n\n1,2.5\nTotal,4\nExported 2024-01-01\n",
        HEAD + "0,1.5\n1,2.5\n,4\n",
        HEAD + "0,1.5\n" + HEAD + "1,2.5\n",
        HEAD + ",-\n0,1.5\n1,2.5\n",
        "time,power\ns,W\n0,1.5\n1,2.5\n",
        "time (s),power (W),\n0,1.5,\n1,2.5,\n",
        ",time_s,power_W\n0,0,1.5\n1,1,2.5\n",
        'time (s),power (W),remark\n0,1.5,"two\nlines, one cell"\n1,2.5,\n',
        "time (ms);power (mW)\n0;1.500,0\n1000;2.500,0\n",
        '[{"time (s)": 0, "power (µW)": 1.5e6}, {"time (s)": 1, "power (µW)": 2.5e6}]',
        "time (s),power (µW)\n0,1.5e6\n1,2.5e6\n".encode("cp1252"),
        "time (s),power (µW)\n0,1.5e6\n1,2.5e6\n".encode("utf-16-be"),
        "time (s),power (ÂµW)\n0,1.5e6\n1,2.5e6\n",
        "time (s),power (µW),site\n0,1.5e6,a\n1,2.5e6,".encode() + b"\xe9\n",
        "time (s),Мощность (W)\n0,1.5\n1,2.5\n".encode("cp1251"),
        '"TOA5","roof"\n"TIMESTAMP","RECORD","Cell"\n"TS","RN","W"\n"","","Avg"\n'
        '"2024-01-01 00:00:00",0,1.5\n"2024-01-01 00:00:01",1,2.5\n',
    ],
)
def test_however_it_was_saved(read, content):
    trace = read(content)
    assert (trace.times.tolist(), trace.energies.tolist()) == ([1, 2], [1.5, 2.5])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1.5\n2.5\n", {"unit": "W", "step": 1}),
        ("power (W)\n1,5\n2,5\n", {"step": "1 s"}),
        ("1,5\n2,5\n", {"unit": "W", "step": 1, "decimal": "comma"}),
        ("0,1.5\n1,2.5\n", {"unit": "W", "time_unit": "s"}),
        ("n,power (W)\n1,1.5\n2,2.5\nMax,2.5\n", {"step": 1}),
        ("time (s),in (W),out (W)\n0,9,1.5\n1,9,2.5\n", {"column": "OUT"}),
        ("time (s),in (W),out (W)\n0,9,1.5\n1,9,2.5\n", {"column": 3}),
        ("time (s),power (mW)\n0,1.5\n1,2.5\n", {"unit": "W"}),
        (HEAD + "0,3\n1,5\n", {"efficiency": "50 %"}),
        ("7,8\n0:1.5\n1:2.5\n", {"skip": 1, "delimiter": ":", "unit": "W", "time_unit": "s"}),
        ("time (s),功率 (W)\n0,1.5\n1,2.5\n".encode("gbk"), {"encoding": "gbk", "column": "功率"}),
    ],
)
def test_options_settle_what_the_file_leaves_open(read, content, options):
    trace = read(content, **options)
    assert (trace.times.tolist(), trace.energies.tolist()) == ([1, 2], [1.5, 2.5])


@pytest.mark.parametrize(
    ("name", "joules"),
    [
        ("P [kW]", 2e4),
        ("power_uW", 2e-5),
        ("Power in mW", 2e-2),
        ("level (dBm)", 1e-2 * 10**0.2),
        ("E / mJ", 2e-3),
        ("energy (Wh)", 7200),
        ("GHI W/m²", 20),
        ("ghi_w_m2", 20),
        ("sun (mW cm-2)", 200),
        ("sun (kWh/m2/day)", 2e4 / 24),
        ("sun (MJ/m^2)", 2e6),
    ],
)
def test_units_in_the_header(read, name, joules):
    area = 1 if name.lower().startswith(("ghi", "sun")) else None
    assert read(f"time (s),{name}\n0,2\n10,2\n", area=area).energies == pytest.approx([joules] * 2)


@pytest.mark.parametrize(
    "name",
    ["power", "GHI", "POWER (MW)", "power_mw", "P (W) x1000", "P (mW)/cm2", "P µ W", "P (0.1 W)", "E (mAh)"],
)
def test_an_unknown_unit_is_asked_for(read, name):
    with pytest.raises(InputError, match="--unit"):
        read(f"time (s),{name}\n0,2\n10,2\n")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time (s),in (W),out (W)\n0,1,2\n1,1,2\n", {}, "several columns.*--column"),
        (HEAD + "0,1\n1,2\n", {"column": "powr"}, "nearest known one is 'power"),
        (HEAD + "0,1\n1,2\n", {"column": 0}, "not a column"),
        (HEAD + "0,1\n1,2\n", {"area": 1}, "--area does not apply"),
        (HEAD + "0,1\n1,2\n", {"efficiency": 15}, "at most 1"),
        (HEAD + "0,1\n1,2\n", {"unit": "Hz"}, "--unit needs a unit of"),
        (HEAD + "0,1\n1,about 2\n2,3\n", {}, "line 3: 'about 2'.*--mark"),
        (HEAD + "0,1,5\n1,2,5\n", {}, "line 2 has 3 cells"),
        (HEAD + "0,1\n1,2\ntime (s),power (mW)\n2,1\n", {}, "line 4"),
        (HEAD + '0,1\n1,"2\n2,3\n', {}, "line 3: a quote"),
        ("time (s)\tpower (W)\n0\t1,234\n1\t900\n", {}, "'1,234' could be.*--decimal"),
        ("time (s);power (W)\n0;1.5\n1;2,5\n", {}, "line 3.*decimal mark"),
        ("power (W)\n1\n2\n", {}, "--step"),
        (HEAD, {}, "no rows"),
        ("time (s),solar,load (W)\n0,1,2\n1,1,2\n", {}, "several columns"),
        # Damaged rows at the end are not a footer.
        (HEAD + "0,1\n1,2\n,3\n,4\n", {}, "line 4"),
        ("date,power (W)\nApr 29 2023,1\nApr 30 2023,1\nMai 01 2023,1\n", {}, "line 4: 'Mai 01 2023'"),
        ("date,power (W)\n27 Feb 2023,1\n28 Feb 2023,1\n01 Mär 2023,1\n", {}, "line 4: '01 Mär 2023'"),
        ("n,power (W)\n1,1\n2,2\n3,ERR\n", {"step": 1}, "line 4: 'ERR'"),
    ],
)
def test_refusals_name_the_place_and_the_way_out(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def hours(*powers):
    start = datetime.datetime(2024, 3, 4, 23)
    rows = [[start + datetime.timedelta(hours=i), power] for i, power in enumerate(powers)]
    return [["Roof"], [], ["time", "power (W)"], *rows]


def test_a_workbook(read):
    trace = read(workbook(notes=[["about"]], data=hours(1, 2.5, 3)))
    assert (trace.times.tolist(), trace.energies.tolist()) == ([3600, 7200, 10800], [3600, 9000, 10800])
    with pytest.raises(InputError, match=r"missing reading \(empty\) on line 5"):
        read(workbook(data=hours(1, None, 3)))


def test_one_of_several_sheets_must_be_chosen(read):
    content = workbook(east=hours(1, 1), west=hours(2, 2))
    with pytest.raises(InputError, match="--sheet"):
        read(content)
    assert read(content, sheet="West").energies.tolist() == [7200, 7200]


def test_a_workbook_without_the_extra_gives_the_install_command(read, monkeypatch):
    content = workbook(data=hours(1, 2))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(UnsupportedError, match=r"pip install .*\[traces\]"):
        read(content)
