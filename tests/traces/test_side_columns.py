"""Every column that says something about time is used, refused or noted."""

import pytest

from bcopt import InputError


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("head", "first", "second", "options"),
    [
        ("start,end", "2024-01-01 10:00,2024-01-01 10:10", "2024-01-01 11:00,2024-01-01 11:10", {}),
        ("date,start,end", "2024-01-01,10:00,10:10", "2024-01-01,11:00,11:10", {}),
        ("date,a,b", "2024-01-01,10:00,10:10", "2024-01-01,11:00,11:10", {"time_column": "date,a,b"}),
        ("date,from,to", "2024-01-01,23:55,00:05", "2024-01-02,00:55,01:05", {"timezone": "Europe/Berlin"}),
        ("start,end", "202401011000,202401011010", "202401011100,202401011110", {}),
        ("start,end", "10:00,10:10", "11:00,11:10", {}),
        ("start,end", "2024-01-01 10:00,10:10", "2024-01-01 11:00,11:10", {}),
        (
            "start date,start time,end date,end time",
            "2024-01-01,23:55,2024-01-02,0:05",
            "2024-01-02,0:55,2024-01-02,1:05",
            {},
        ),
        ("start,,end,", "11:55,AM,12:05,PM", "12:55,PM,1:05,PM", {}),
        ("start,end", "0,600", "3600,4200", {"time_unit": "s"}),
        ("a,b", "0,10", "60,70", {"time_unit": "min", "time_column": "a,b"}),
        ("t_start (min),t_end (s)", "0,600", "60,4200", {}),
        ("time (s),duration (min)", "0,10", "3600,10", {}),
        ("start,duration", "0,10", "60,10", {"time_unit": "min"}),
        ("time,duration_s", "10:00,600", "11:00,600", {"time_column": "time,duration"}),
        ("time,duration", "10:00,0:10:00", "11:00,0:10:00", {}),
        ("end,interval (min)", "2024-01-01 10:10,10", "2024-01-01 11:10,10", {}),
        ("time", "10:00-10:10", "11:00-11:10", {}),
        ("time", "22:50 - 23:00", "23:50 - 00:00", {"time_column": "time"}),
        ("time", "11:00 AM – 11:10 AM", "12:00 PM – 12:10 PM", {}),
        ("time", "2024-01-01 10:00-10:10", "2024-01-01 11:00-11:10", {}),
        ("time", "13.01.2024 10:00 - 13.01.2024 10:10", "13.01.2024 11:00 - 13.01.2024 11:10", {}),
        ("date,time", "2024-01-01,14:00:00-14:10:00", "2024-01-01,15:00:00-15:10:00", {}),
    ],
)
def test_ten_minutes_of_each_hour(read, head, first, second, options):
    text = lines(f"{head},power (W) / {first},1 / {second},1")
    with pytest.raises(InputError, match="gap in time"):
        read(text, **options)
    trace = read(text, gaps="zero", **options)
    assert (trace.times.tolist(), trace.energies.tolist()) == ([600, 4200], [600, 600])


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("start,end,energy (J) / 0,10,5 / 10,20,5", {"time_unit": "s"}, [10, 20]),
        ("time,power (W) / 10:00-10:30,1 / 10:30-11:00,1", {}, [1800, 3600]),
        ("time,power (W) / 10:00-11:00,1", {}, [3600]),
        ("time (mm:ss),power (W) / 10:00-10:30,1 / 10:30-11:00,1", {}, [30, 60]),
        ("time,energy (J) / 10:00-05:00,1 / 10:30-05:00,1", {}, [0, 1800]),
        ("time,energy (J) / 2024-01-01 00:00-05:00,1 / 2024-01-02 00:00-05:00,1", {}, [0, 86400]),
        ("time,energy (J) / 2024-03-10T01:00-05:00,1 / 2024-03-10T03:00-04:00,1", {}, [0, 3600]),
        ("date time power_W / 6/13/2024 7:00 AM 1 / 6/13/2024 8:00 PM 2", {}, [46800, 93600]),
        ("time energy_J / 6/13/2024 7:00 AM EST 1 / 6/13/2024 8:00 PM EDT 2", {}, [0, 43200]),
        ("time,AM/PM,energy (J) / 11:00,AM,1 / 12:00,PM,1 / 1:00,PM,1", {}, [0, 3600, 7200]),
        ("time,AM/PM,energy (J) / 11:30,a.m.,1 / 12:30,p.m.,1", {"time_column": "time"}, [0, 3600]),
        ("date,hour,half,energy (J) / 2024-01-01,12,am,1 / 2024-01-01,1,pm,1", {}, [0, 46800]),
        ("day,time,energy (J) / 1,10:00,5 / 2,11:00,5", {}, [0, 90000]),
        ("day,time,energy (J) / 1,10:00,5 / 2,11:00,5", {"time_column": "day,time"}, [0, 90000]),
        ("1,10:00,5 / 2,11:00,5", {"time_column": "1,2", "unit": "J"}, [0, 90000]),
        ("date,hour,minutes,energy (J) / 2024-01-01,1,10,5 / 2024-01-01,2,40,5", {}, [0, 5400]),
        ("years,month,day,energy (J) / 2022,1,1,5 / 2023,1,2,5", {}, [86400, 367 * 86400]),
        ("time (s),distance from sun,duration (s),power (W) / 0,3,1,1 / 1,5,2,1", {}, [1, 3]),
        ("time,Delta T,power (W) / 0,3,1 / 10,5,1", {"time_unit": "s"}, [10, 20]),
        ("time,ms,energy (J) / 10:00:00,250,5 / 10:00:01,750,5", {}, [0, 1.5]),
        ("time,second,energy (J) / 2024-01-01 10:00,5,5 / 2024-01-01 10:01,35,5", {}, [0, 90]),
        ("time,offset,energy (J) / 2024-03-31 01:00,+01:00,5 / 2024-03-31 03:00,+02:00,5", {}, [0, 3600]),
        ("time,energy (J),tz / 2024-03-31 01:00,5,CET / 2024-03-31 03:00,5,CEST", {}, [0, 3600]),
        ("date time energy_J / 2024-03-31 01:00 +0100 5 / 2024-03-31 03:00 +0200 5", {}, [0, 3600]),
    ],
)
def test_columns_that_complete_the_time(read, text, options, times):
    assert read(lines(text), **options).times.tolist() == times


@pytest.mark.parametrize(
    ("head", "first", "second", "what"),
    [
        ("day,time", "Mon,10:00", "Tue,11:00", "the date"),
        ("year,date,time", "2023,06-01,10:00", "2024,06-01,11:00", "the date"),
        ("when,time", "06-01,10:00", "06-02,11:00", "the date"),
        ("date,seconds", "2024-01-01,100", "2024-01-02,200", "the time of day"),
        ("month,time", "1,10:00", "2,11:00", "the date"),
        ("month,day,time", "Jan,1,10:00", "Feb,2,11:00", "the month"),
        ("day,time (s)", "1,10", "2,20", "the day"),
        ("time,usec", "1700000000,5", "1700000001,500000", "parts of a second"),
        ("time,utc offset", "2024-03-31 01:00,60", "2024-03-31 03:00,120", "a time zone"),
        ("time,AM/PM", "7:00,A", "8:00,P", "AM or PM"),
        ("time,duration", "10:00,10", "11:00,10", "the length"),
        ("date,hour,end hour", "2024-01-01,1,2", "2024-01-01,5,6", "the end"),
        ("date,hour", "2024-01-01,1-2", "2024-01-02,5-6", "the time of day"),
    ],
)
def test_a_column_that_cannot_be_joined_is_refused_until_the_user_chooses(read, head, first, second, what):
    text = lines(f"{head},energy (J) / {first},1 / {second},1")
    with pytest.raises(InputError, match=f"seems to give {what}.*--time-column") as refusal:
        read(text)
    trace = read(text, time_column=str(refusal.value).split()[-1])
    assert "not used for the time" in " ".join(trace.notes)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("year", 2024, 2024), ("sunshine duration (min)", 5, 9), ("ms", 81000, 3681000), ("tz", "CET", "CEST")],
)
def test_a_column_that_adds_nothing_is_noted(read, name, first, second):
    trace = read(lines(f"time,{name},power (W) / 2024-01-01 10:00Z,{first},1 / 2024-01-01 11:00Z,{second},1"))
    assert trace.energies.tolist() == [3600, 3600]
    assert f"not used for the time: 2 '{name}'; see --time-column" in trace.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,AM/PM,power (W) / 7:00,8:00,PM,1", "both ends"),
        ("time,power (W) / 7:00-8:00 PM,1 / 8:00-9:00 PM,1", "line 2.*not a date or a time"),
        ("time,AM/PM,power (W) / 7:00,AM,1 / 8:00,,1", "line 3.*AM or PM"),
        ("time,tz,power (W) / 7:00,CET,1 / 8:00,CET,1 / 9:00,Mars,1", "line 4.*not a time zone"),
        ("start,end,power (W) / 10:00,09:00,1", "line 2.*does not end after"),
        ("time (s),duration (s),power (W) / 0,1,1 / 1,,1", "line 3.*does not end after"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(lines(text))


def test_doubts_that_no_name_settles_are_noted(read):
    assert "not used for the time: 1 " in " ".join(read("1,10:00,5\n2,11:00,5\n", column=3, unit="J").notes)
    daily = lines("time,energy (J) / 2024-01-01 00:00-05:00,1 / 2024-01-02 00:00-05:00,1")
    assert "ending in an offset from UTC" in " ".join(read(daily).notes)
