import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import bcopt
from bcopt import InputError, strategies
from bcopt.io.problems import parse_problem
from tests.io import samples

PAPER = Path(__file__).resolve().parents[2] / "docs" / "examples" / "paper.toml"
CHANNEL = """\
bandwidth = "1 MHz"
noise_power = "-90 dBm"
gains = ["-70 dB", 1e-8]
bits = ["1 kbit", "2 kbyte"]
"""
BASE = CHANNEL + 'times = [0, "2 h"]\nenergies = { unit = "µJ", values = [10, 20] }\n'
EXTENDED = f"""{BASE}battery = "1 mWh"

[arrivals]
times = ["1 min", "2 min"]
bits = {{ unit = "Mbit", values = [[1, 2], [3, 4]] }}

[fading]
times = "1 h"
path_loss = [["80 dB"], ["60 dB"]]
"""


def parse(text):
    return parse_problem(text.encode())


def changed(line):
    """The base problem with this line in place of the one that sets the same quantity."""
    key = line.split()[0]
    key = {"path_loss": "gains", "noise_density": "noise_power"}.get(key, key)
    return re.sub(rf"(?m)^{key} = .*\n", "", BASE) + line + "\n"


def test_the_paper_in_its_own_units_is_the_reference_case():
    written, case = bcopt.load(PAPER).to_document(), bcopt.load("paper").to_document()
    assert written.keys() == case.keys()
    for key in written.keys() - {"format"}:
        np.testing.assert_allclose(written[key], case[key], rtol=1e-14)


def test_every_field_takes_units():
    problem = parse(EXTENDED)
    assert (problem.bandwidth, problem.battery) == (1e6, 3.6)
    assert (problem.bits.tolist(), problem.times.tolist()) == ([1000, 16000], [0, 7200])
    assert problem.energies.tolist() == [1e-5, 2e-5]
    assert problem.arrivals == bcopt.Arrivals(times=[60, 120], bits=[[1e6, 2e6], [3e6, 4e6]])
    assert problem.fading.times.tolist() == [3600]
    np.testing.assert_allclose([problem.noise_power, *problem.gains], [1e-12, 1e-7, 1e-8], rtol=1e-14)
    np.testing.assert_allclose(problem.fading.gains, [[1e-8], [1e-6]], rtol=1e-14)


@pytest.mark.parametrize(
    ("line", "field", "expected"),
    [
        ('noise_density = "-170 dBm/Hz"', "noise_power", 1e-14),
        ('noise_density = "1e-13 W/Hz"', "noise_power", 1e-7),
        ('noise_power = "−30 dBW"', "noise_power", 1e-3),
        ('bandwidth = "100KHZ"', "bandwidth", 1e5),
        ('bandwidth = "2 mhz"', "bandwidth", 2e6),
        ('path_loss = { unit = "dB", values = [70, 80] }', "gains", [1e-7, 1e-8]),
        ('bits = ["1 MB", "1 Mb"]', "bits", [8e6, 1e6]),
        ('bits = ["1 KiB", "1.5 Gbit"]', "bits", [8192, 1.5e9]),
        ('times = ["90 minutes", "1 day"]', "times", [5400, 86400]),
    ],
)
def test_spellings(line, field, expected):
    np.testing.assert_allclose(getattr(parse(changed(line)), field), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('bandwidth = "100 kbit"', "bandwidth needs a unit of frequency"),
        ('bandwidth = "2 mHz"', "letter case matters"),
        ('bandwidth = "1,5 MHz"', "bandwidth.*decimals with a point"),
        ("bandwidth = 100 kHz", "line 6.*goes in quotes"),
        ('noise_power = "-174 dBm/Hz"', "noise_power needs a unit of power"),
        ('noise_density = "1 J"', "noise_density needs a unit of noise density"),
        ('energies = ["1 J", "1 W"]', r"energies\[1\] needs a unit of energy"),
        ('times = [1, "2 h"]', r"times\[0\] has no unit"),
        ('bits = ["1 mb", "1 bit"]', "could be Mb or MB"),
        ('bits = ["1 bit"]', "bits has length 1, but gains has length 2"),
        ("path_loss = [70, 75]", "needs the unit dB"),
        ('path_loss = ["-70 dB", "75 dB"]', "must be 0 dB or more"),
        ('battery = "2000 mAh"', "battery.*voltage"),
        ('batery = "1 J"', "nearest known one is 'battery'"),
        ('trace = "sun.csv"', "both 'times' and 'trace'"),
        ('[arrivals]\ntimes = [1]\nbits = [1, 1]\nbattery = "1 J"', "'battery' comes after"),
        ('[fading]\ntimes = ["1 J"]\ngains = [1, 1]', r"fading.times\[0\] needs a unit of time"),
    ],
)
def test_errors_name_the_field(line, message):
    with pytest.raises(InputError, match=message):
        parse(BASE + line if line.startswith("[") else changed(line))


def test_a_positive_gain_in_decibels_is_remarked_on(caplog):
    parse(changed('gains = ["70 dB", "75 dB"]'))
    assert "a loss belongs in path_loss" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_however_a_problem_was_saved(encoding):
    problem = parse(EXTENDED)
    for text in (EXTENDED, json.dumps(problem.to_document(), indent=1)):
        assert parse_problem(f"\n{text}\n".replace("\n", "\r\n").encode(encoding)) == problem


@given(strategies.problems())
def test_json_and_toml_keep_every_digit(problem):
    document = problem.to_document()
    assert parse(json.dumps(document)) == problem
    lines = [f"{key} = {json.dumps(value).replace(':', ' =')}" for key, value in document.items()]
    assert parse("\n".join(lines)) == problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ('{"bits": [1],\n}', "(line 2, column 1: a|line 1, column 13: illegal trailing) comma"),
        ('{"bits": 1,\n "bits": 2}', "line 2, column 2: the key 'bits' appears twice"),
        ("// note\n{}", "no comments"),
        ("```json\n{}\n```", "Markdown fence"),
        ('{"bits": [1', "ends too early"),
        ('{"path_loss": [70]}', "belongs in a TOML problem"),
        ("[1, 2]", "must be an object"),
    ],
)
def test_broken_json(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize(("value", "message"), [("100 kHz", "units need a TOML file"), (np.nan, "finite")])
def test_json_holds_plain_numbers(value, message):
    with pytest.raises(InputError, match=f"bandwidth.*{message}"):
        parse(json.dumps(parse(BASE).to_document() | {"bandwidth": value}))


def test_a_trace_is_relative_to_the_problem_file(save, caplog):
    save(samples.TMY3, "sun.csv")
    table = '[trace]\nfile = "sun.csv"\narea = "10 cm^2"\nefficiency = 0.5\nstart = 1996-02-01\n'
    problem = bcopt.load(save(CHANNEL + table, "node.toml"))
    assert problem.times.tolist() == [3600, 7200, 10800]
    assert problem.energies == pytest.approx(np.multiply(samples.GHI[3:], 1.8))
    assert "sun.csv: TMY3 file" in caplog.text


def test_messages_about_a_trace_name_keys_and_not_flags(save):
    save("time,power (W)\n0,1\n1,1\n", "log.csv")
    with pytest.raises(InputError, match=r"node\.toml: .*log\.csv: .*trace\.time_unit"):
        bcopt.load(save(CHANNEL + 'trace = "log.csv"', "node.toml"))


def test_an_unknown_name_gets_the_nearest_case():
    with pytest.raises(InputError, match="nearest known one is 'paper'"):
        bcopt.load("papre")
