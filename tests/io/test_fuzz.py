"""Damaged files give a valid result or InputError. HYPOTHESIS_PROFILE=thorough makes the runs longer."""

import contextlib
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bcopt
from bcopt.io import documents, units
from bcopt.io.problems import parse_problem
from bcopt.model.schedule import read_answer
from tests.io.samples import FORMATS
from tests.io.test_new_keys import GOAL, RADIO, SLOTS
from tests.io.test_problems import BASE, EXTENDED, PAPER
from tests.traces.test_tables import hours, workbook

RUNS = 10 * settings().max_examples
PIECES = [
    *"\n\r\t ,;|\"'#%-+.:/=[]{}()\\0159eETZ\0µ²−٣İ\ufeff\x85",
    *("", "nan", "1e308", "1e999", "1e-320", "-1", "9" * 30, "9" * 5000, "0000", "24:00", "12:30", "null"),
    *("true", "[]", "{}", "[[1]]", '"x"', "2024-02-30", "9999-12-31", "0001-01-01", "dB", "\\ud800", "time"),
]
TABLES = [
    "time (s),power (mW)\n0,1.5\n10,2.5\n20,\n50,1\n60,3\n",
    "t (h);energy (J)\n0;1,5\n2;2,5\n2;4\n5;1.000,5\nTotal;9\n",
    "date,time,GHI (W/m2)\n30/03/2024,23:00,1\n31/03/2024,00:00,2\n31/03/2024,01:00,-3\n",
    "stamp\tP (W)\n2024-10-27T01:00+02:00\t1\n2024-10-27T02:00+02:00\t2\n2024-10-27T02:00+01:00\t2\n",
    "2010 6 1 0 5 1.5\n2010 6 1 0 10 2.5\n2010 6 1 0 15 3.5\n",
    "start,end,E (Wh)\n2024-01-01,2024-01-02,1\n2024-01-02,2024-01-03,2\n",
    'Roof\n"time","power"\n"","W"\n"23:59:58",1\n"23:59:59",2\n"00:00:00",3\n',
    "power (W)\n1\n2\n3\n",
]
OPTIONS = {
    "column": [1, 2, 6, "ghi", "(", "²"], "unit": ["W", "J", "W/m2", "dBm"], "cumulative": [True, False],
    "time_column": [1, "1,2", [1, 2, 3], "1,2,3,4,5", "2,1", "1,1"], "time_unit": ["s", "d", "ns"],
    "step": [1, "1 h", 1e-300, 1e308], "stamps": ["start", "end"], "date_order": ["dmy", "mdy", "ymd"],
    "timezone": ["Europe/Berlin", "UTC", "Europe", "."], "start": [1, -1e308, "01-01", "2024-03-31", "02-30"],
    "end": [30, 1e308, "12-31", "2024-10-27 01:00Z"], "duration": [1e-300, "1 d"], "mark": ["2", "x"],
    "resample": [1e4, 1e308, 1e-300], "missing": ["zero", "hold", "interpolate"], "gaps": ["zero", "hold"],
    "repeats": ["first", "mean"], "sort": [True], "delimiter": [",", "space", ":"], "decimal": [",", "."],
    "encoding": ["cp1251", "utf-16", "hex", "idna", "utf-7"], "skip": [1, 3, 10**30], "sheet": [1],
}  # fmt: skip


def damaged(text, rng):
    for _ in range(rng.randrange(4)):
        parts = text.splitlines(keepends=True) if rng.random() < 0.3 else re.findall(r"\w+|\W", text)
        i, j = (rng.randrange(len(parts) or 1) for _ in range(2))
        piece = rng.choice(PIECES)
        parts[i : i + 1] = rng.choice([[piece], [piece, *parts[i : i + 1]], parts[j : j + 1], []])
        text = "".join(parts[: i + 1] if rng.random() < 0.05 else parts)
    return text


@pytest.mark.parametrize("seeds", [TABLES, [text for text, _, _ in FORMATS.values()]], ids=["plain", "solar"])
def test_traces(read, seeds, monkeypatch):
    monkeypatch.setattr(
        "bcopt.traces.series.holes.MAX_EVENTS", 10_000
    )  # filling a damaged year's gap is slow
    monkeypatch.setattr("bcopt.traces.series.window.MAX_EVENTS", 10_000)
    rng, accepted = random.Random(1), 0
    for _ in range(RUNS):
        seed = rng.choice(seeds)
        options = {name: rng.choice(OPTIONS[name]) for name in rng.sample(list(OPTIONS), rng.randrange(4))}
        with contextlib.suppress(bcopt.InputError):
            trace = read(damaged(seed, rng), area=None if "W)" in seed or "(J)" in seed else 1, **options)
            assert len(trace.times) > 0 and (np.diff(trace.times) > 0).all() and (trace.energies >= 0).all()
            accepted += 1
    assert 0 < accepted < RUNS


def test_workbooks(read):
    rng, content, refused = random.Random(2), workbook(data=hours(1, 2, 3)), 0
    for _ in range(RUNS // 10):
        at = rng.randrange(len(content))
        try:
            trace = read(content[:at] + rng.randbytes(2) + content[at + 2 :])
        except bcopt.InputError:
            refused += 1
        else:
            assert trace.energies.tolist() == [3600, 7200, 10800]
    assert refused


def test_problems():
    rng, accepted = random.Random(3), 0
    seeds = [PAPER.read_text(), EXTENDED, documents.dumps(parse_problem(EXTENDED.encode()).to_document())]
    seeds += [
        BASE + GOAL + RADIO,
        SLOTS + RADIO,
        '{"energies": [1, 2], "gains": [[1, 0], [2, 1]], "slot": 2}',
    ]
    for _ in range(3 * RUNS):
        with contextlib.suppress(bcopt.InputError):
            problem = parse_problem(damaged(rng.choice(seeds), rng).encode())
            assert parse_problem(documents.dumps(problem.to_document()).encode()) == problem
            accepted += 1
    assert 0 < accepted < 3 * RUNS


def test_schedules():
    rng, accepted = random.Random(4), 0
    seed = '{"status": "optimal", "completion_time": 2.5, "starts": [0, 1], "rates": [[1, 2], [3, 4]]}'
    for _ in range(RUNS):
        with contextlib.suppress(bcopt.InputError):
            answer = read_answer(documents.parse(damaged(seed, rng).encode()))
            assert read_answer(answer.to_document()) == answer
            accepted += 1
    assert 0 < accepted < RUNS


@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode))
def test_noise_is_no_problem_and_no_trace(read, content):
    with pytest.raises(bcopt.InputError):
        parse_problem(content)
    with pytest.raises(bcopt.InputError):
        read(content)


@given(st.text("0123456789.e-+ /^*()²mkWJhsdBHz%", max_size=12))
def test_quantities(text):
    with contextlib.suppress(bcopt.InputError):
        assert np.isfinite(units.measure("field", text, "power")[0])
