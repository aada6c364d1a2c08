"""Stamps, intervals, holes and windows."""

import datetime
import zoneinfo

import pytest

from bcopt import InputError


def table(times, readings=None, head="time,power (W)"):
    rows = zip(times, readings or [1] * len(times), strict=True)
    return "\n".join([head, *(f"{time},{reading}" for time, reading in rows), ""])


def seconds(times, readings, name="power (W)"):
    return table(times, readings, f"time (s),{name}")


def harvests(trace):
    return trace.times.tolist(), trace.energies.tolist()


@pytest.mark.parametrize(
    ("head", "stamps"),
    [
        ("time", ["2024-02-28 23:00", "2024-02-28 24:00", "2024-02-29 01:00"]),
        ("time", ["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00", "2024-03-31T02:00:00.000Z"]),
        ("time", ["12/31/2023 11:00 PM", "1/1/2024 12:00 AM", "1/1/2024 1:00 AM"]),
        ("time", ["03.04.2024 23:00", "04.04.2024 00:00", "04.04.2024 01:00"]),
        ("time", ["03/04/2024 23:00", "03/05/2024 00:00", "03/05/2024 01:00"]),
        ("time", ["31-Dec-2023 23:00:00", "01-Jan-2024", "01-Jan-2024 01:00:00"]),
        ("time", ["202312312300", "202401010000", "202401010100"]),
        ("time", ["23:00", "00:00", "01:00"]),
        ("time", [1700000000, 1700003600, 1700007200]),
        ("time", [1700000000000, 1700003600000, 1700007200000]),
        ("time", ["1988-01-31 23:00", "1988-02-01 00:00", "1996-02-01 01:00"]),
        ("time", ["2024-01-01 03:00", "2024-01-01 02:00", "2024-01-01 01:00"]),
        ("Time (HHMM)", ["0900", "1000", "1100"]),
        ("uptime (ms)", [86123, 3686123, 7286123]),
        ("date,time", ["2024-01-01,23:00", "2024-01-02,0:00", "2024-01-02,1:00"]),
        ("year,month,day,hour", ["2023,12,31,23", "2023,12,31,24", "2024,1,1,1"]),
        ("month,day,hour", ["2,28,23", "3,1,0", "3,1,1"]),
        ("year,doy,hhmm", ["2023,365,2300", "2024,1,0", "2024,1,100"]),
        ("start,end", [f"2024-01-01 0{i}:00,2024-01-01 0{i + 1}:00" for i in range(3)]),
    ],
)
def test_three_hours_however_they_are_stamped(read, head, stamps):
    assert harvests(read(table(stamps, head=f"{head},power (W)"))) == ([3600, 7200, 10800], [3600] * 3)


def test_power_lasts_until_the_next_stamp_and_arrives_at_the_end(read):
    text = seconds([100, 110, 120, 125], [1, 2, 3, 4])
    assert harvests(read(text)) == ([10, 20, 25, 35], [10, 20, 15, 40])
    assert harvests(read(text, stamps="end")) == ([10, 20, 30, 35], [10, 20, 30, 20])


def test_energy_arrives_at_its_stamp(read):
    text = seconds([2, 4, 9], [10, 20, 30], "energy (J)")
    assert harvests(read(text)) == ([2, 4, 9], [10, 20, 30])
    assert harvests(read(text, start="0 s")) == ([0, 2, 7], [10, 20, 30])
    assert harvests(read(text, resample=5)) == ([5, 10], [30, 30])


def test_a_running_total(read):
    text = seconds(range(5), [100, 103, 108, 2, 6], "accumulated energy (J)")
    with pytest.raises(InputError, match="--cumulative"):
        read(text)
    assert harvests(read(text, cumulative=True)) == ([1, 2, 3, 4], [3, 5, 2, 4])
    with pytest.raises(InputError, match="--cumulative"):
        read(seconds(range(12), range(12), "energy (J)"))


def test_lengths_are_not_taken_for_stamps(read):
    text = table([10, 20, 30], head="duration (s),power (W)")
    with pytest.raises(InputError, match="length of each row"):
        read(text)
    assert read(text, time_column="duration").times.tolist() == [10, 20, 30]


def test_an_error_of_a_formula_is_not_a_comment(read):
    with pytest.raises(InputError, match=r"missing reading .*#WERT!.* on line 3"):
        read("power (W)\n1\n#WERT!\n3\n", step=1)


def test_ambiguous_dates_are_asked_about(read):
    text = table(["03/04/2024", "04/04/2024"], head="date,energy (J)")
    with pytest.raises(InputError, match=r"line 2: the date '03/04/2024'.*--date-order dmy or"):
        read(text)
    assert read(text, date_order="dmy").times.tolist() == [86400, 2 * 86400]
    assert read(text, date_order="mdy").times[1] == 32 * 86400
    assert read(text.replace("date", "date (MM/DD/YYYY)")).times[1] == 32 * 86400


@pytest.mark.parametrize("day", [(3, 30), (10, 26)])
@pytest.mark.parametrize("minutes", [60, 15])
def test_daylight_saving(read, day, minutes):
    start, zone = datetime.datetime(2024, *day, 20, tzinfo=datetime.UTC), zoneinfo.ZoneInfo("Europe/Berlin")
    moments = [(start + datetime.timedelta(minutes=minutes * i)).astimezone(zone) for i in range(40)]
    text = table([f"{moment:%Y-%m-%d %H:%M}" for moment in moments])
    with pytest.raises(InputError, match=r"daylight saving.*--timezone"):
        read(text)
    step = 60 * minutes
    assert harvests(read(text, timezone="Europe/Berlin")) == ([step * i for i in range(1, 41)], [step] * 40)


@pytest.mark.parametrize(
    "mark", ["", "NaN", "n/a", "#N/A", "-999", "-9999", "-9999.9", "-99999", "-32768", "9.96921e36"]
)
def test_missing_marks(read, mark):
    with pytest.raises(InputError, match=r"1 missing reading .* on line 3;.*--missing"):
        read(seconds([0, 1, 2], [2, mark, 6]))


@pytest.mark.parametrize(("policy", "filled"), [("zero", 0), ("hold", 2), ("interpolate", 4)])
def test_the_user_fills_missing_readings(read, policy, filled):
    trace = read(seconds([0, 1, 2], [2, "ERR", 6]), mark="ERR", missing=policy)
    assert trace.energies.tolist() == [2, filled, 6]


def test_the_user_fills_gaps(read):
    text = seconds([0, 1, 2, 5, 6], [1, 1, 2, 8, 1])
    with pytest.raises(InputError, match=r"1 gap in time, 2 s in all, before line 5.*--gaps"):
        read(text)
    assert harvests(read(text, gaps="zero")) == ([1, 2, 3, 6, 7], [1, 1, 2, 8, 1])
    assert harvests(read(text, gaps="hold")) == ([1, 2, 3, 4, 5, 6, 7], [1, 1, 2, 2, 2, 8, 1])
    assert read(text, gaps="interpolate").energies.tolist() == [1, 1, 2, 4, 6, 8, 1]


def test_holes_outside_the_window_do_not_matter(read):
    assert harvests(read(seconds([0, 1, 2, 3, 9], ["", 2, 3, 4, 5]), start=1, end=3)) == ([1, 2], [2, 3])


def test_negative_readings_become_zero_and_are_counted(read):
    trace = read(seconds([0, 1, 2], [-2.5, -1, 6]))
    assert trace.energies.tolist() == [0, 0, 6]
    assert "2 negative readings taken as 0; the lowest is '-2.5' on line 2" in trace.notes


@pytest.mark.parametrize(("policy", "kept"), [("first", 2), ("last", 4), ("mean", 3), ("sum", 6)])
def test_repeated_stamps(read, policy, kept):
    text = seconds([0, 1, 1, 2], [1, 2, 4, 1])
    with pytest.raises(InputError, match=r"repeats on line 4.*--repeats"):
        read(text)
    assert read(text, repeats=policy).energies.tolist() == [1, kept, 1]


def test_an_exact_copy_of_a_row_of_power_is_dropped(read):
    assert read(seconds([0, 1, 1, 2], [1, 2, 2, 1])).energies.tolist() == [1, 2, 1]
    with pytest.raises(InputError, match="--repeats"):
        read(seconds([0, 1, 1, 2], [1, 2, 2, 1], "energy (J)"))


def test_rows_out_of_order(read):
    text = seconds([0, 2, 1], [1, 3, 2])
    with pytest.raises(InputError, match=r"line 4: time goes back.*--sort"):
        read(text)
    assert read(text, sort=True).energies.tolist() == [1, 2, 3]


def test_a_window_cuts_intervals_in_proportion(read):
    text = table([f"2024-06-01 0{i}:00" for i in range(4)], [1, 2, 3, 4])
    expected = ([1800, 5400, 7200], [1800, 7200, 5400])
    assert harvests(read(text, start="30 min", duration="2 h")) == expected
    assert harvests(read(text, start="2024-06-01 00:30", end="06-01 02:30")) == expected
    assert harvests(read(text, start=datetime.datetime(2024, 6, 1, 0, 30), end="150 min")) == expected
    assert harvests(read(text, resample="3 h")) == ([10800, 14400], [21600, 14400])


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        ([0, 1], {}, "--time-unit"),
        ([45364, 45365], {}, "--time-unit d"),
        (["2023-02-28", "2023-02-29"], {}, "line 3.*not a date"),
        (["2023-02-28 10:00", "2023-02-28 10:61"], {}, "line 3"),
        (["2024-01-01 00:00Z", "2024-01-01 01:00"], {}, "line 3.*time zone"),
        (["2024-01-01"], {}, "--step"),
        (["2024-01-01", "2024-01-02"], {"start": "2023-12-01"}, "before the trace begins"),
        (["2024-01-01", "2024-01-02"], {"start": "9 d"}, "no row lies in the window"),
        (["2024-01-01", "2024-01-02"], {"timezone": "Mars/Olympus"}, "not known"),
    ],
)
def test_refusals(read, stamps, options, message):
    with pytest.raises(InputError, match=message):
        read(table(stamps), **options)
