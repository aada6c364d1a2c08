"""Python input is converted by its units, or refused by the name of its field."""

import datetime
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest

import bcopt
from bcopt import InputError, channel
from tests.support import small

Q = pint.UnitRegistry().Quantity
SECONDS = pd.to_timedelta([0, 1, 2], unit="s")
BEST = bcopt.solve(small())


@pytest.mark.parametrize(
    "times",
    [
        *(SECONDS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
        *(np.array([0, 1, 2]) * np.timedelta64(10**k, unit) for k, unit in ((12, "ps"), (18, "as"))),
        np.array([0, 4, 8], dtype="m8[250ms]"),
        pd.Series(SECONDS.as_unit("ns")),
        pd.DataFrame({"t": SECONDS}),
        list(SECONDS.as_unit("ns").to_numpy()),
        [np.array(time) for time in SECONDS.as_unit("ns").to_numpy()],
        list(SECONDS),
        SECONDS.to_pytimedelta(),
        [0, datetime.timedelta(seconds=1), Q(2000, "ms")],
        Q(np.float32([0, 1000, 2000]), "ms"),
        np.float32([0, 1, 2]),
        np.array([[0], [1], [2]]),
        np.array([[0, 1, 2]]),
        np.ma.array([0, 1, 2]),
        pd.Series([0, 1, 2], dtype="Int64"),
        [0, Fraction(1), np.uint8(2)],
        range(3),
    ],
)
def test_the_same_times_in_any_form_give_the_same_problem(times):
    assert small(times=times) == small()


def test_durations_keep_their_nanoseconds_and_their_weeks():
    assert small(times=[0, pd.Timedelta(1, "ns"), np.timedelta64(1, "W")]).times.tolist() == [0, 1e-9, 604800]


def call_problem(**keys):
    return small(**{"goal": "throughput", "deadline": 3} | keys)


def call_slots(**keys):
    return bcopt.slots(**{"energies": [1, 2]} | keys)


def call_schedule(**keys):
    return bcopt.Schedule(**{"completion_time": 3, "starts": [0, 1], "rates": [[1, 1]]} | keys)


def call_prices(**keys):
    return bcopt.Prices(
        **{"energy_times": [0, 1], "energy": [2, 1], "bit_times": [0, 1], "bits": [1, 1]} | keys
    )


def calling(function, **defaults):
    return lambda **keys: function(**defaults | keys)


def listing(function, **defaults):
    return lambda **keys: function(**{"noise_levels": [1, 4], "bandwidth": 1} | defaults | keys).tolist()


# A way in, its fields by unit, and a valid value for each.
DOORS = {
    call_problem: {
        "s": {"times": [0, 1, 2], "deadline": 2},
        "J": {"energies": [1, 2, 3], "battery": 2, "final_charge": 1},
        "W": {"noise_power": 2, "peak_power": 2, "circuit_power": 1},
        "Hz": {"bandwidth": 2},
        "bit": {"bits": [1, 2]},
        "": {"gains": [2, 1], "weights": [1, 2]},
    },
    call_slots: {
        "s": {"slot": [1, 2]},
        "J": {"energies": [1, 2], "battery": 2, "initial_charge": 1, "final_charge": 1},
        "W": {"noise_power": 2, "peak_power": 2, "circuit_power": 1},
        "Hz": {"bandwidth": 2},
        "": {"gains": [[1, 2], [2, 1]], "weights": [2]},
    },
    lambda **keys: bcopt.score(**{"powers": [1, 1], "energies": [2, 2]} | keys).to_document(): {
        "s": {"slot": [1, 2]},
        "J": {"energies": [[1, 2]], "battery": 2, "initial_charge": 1},
        "W": {"powers": [[1, 2]], "peak_power": 2},
        "": {"gains": [[1, 2]]},
    },
    calling(bcopt.Arrivals, times=[1, 2], bits=[1, 1]): {"s": {"times": [1, 2]}, "bit": {"bits": [[1, 2]]}},
    calling(bcopt.Fading, times=[1, 2], gains=[1, 1]): {"s": {"times": [1, 2]}, "": {"gains": [[1, 2]]}},
    calling(bcopt.Modes, snr=[1, 3], rates=[1, 2]): {"": {"snr": [1, 2]}, "bit/s": {"rates": [1, 2]}},
    call_schedule: {
        "s": {"completion_time": 2, "starts": [0, 1]},
        "W": {"powers": [1, 2]},
        "bit/s": {"rates": [[1, 2], [2, 1]]},
    },
    call_prices: {"s": {"energy_times": [0, 2], "bit_times": [0, 2]}},
    small().with_share: {"": {"share": 2}},
    calling(bcopt.solve_deadline, problem=small()): {"s": {"deadline": 2}},
    calling(bcopt.verify_deadline, problem=small(), answer=BEST): {"s": {"deadline": 2}},
    calling(bcopt.distance, problem=small(), first=BEST, second=BEST): {"": {"tolerance": 1}},
    lambda max_sweeps: bcopt.run_flowright(small(), max_sweeps=max_sweeps).sweeps: {"": {"max_sweeps": 9}},
    lambda powers: bcopt.verify(call_slots(), powers): {"W": {"powers": [1, 2]}},
    call_schedule().until: {"s": {"time": 2}},
    listing(channel.g, rates=[1, 1]): {"bit/s": {"rates": [1, 2]}, "W": {"noise_levels": [1, 2]}},
    listing(channel.layer_powers, rates=[1, 1]): {"bit/s": {"rates": [1, 2]}, "Hz": {"bandwidth": 2}},
    listing(channel.h1, power=6, weak_rate=1): {"W": {"power": 7}, "bit/s": {"weak_rate": 1}},
    listing(channel.h2, power=6, strong_rate=1): {"W": {"power": 7}, "bit/s": {"strong_rate": 1}},
}
FIELDS = [
    pytest.param(door, name, unit, np.array(value), id=f"{i}-{name}")
    for i, (door, by_unit) in enumerate(DOORS.items())
    for unit, fields in by_unit.items()
    for name, value in fields.items()
]
SCALED = {"s": "ms", "J": "mJ", "W": "mW", "Hz": "mHz", "bit": "mbit", "bit/s": "mbit/s", "": "mm/m"}


@pytest.mark.parametrize(("door", "name", "unit", "value"), FIELDS)
def test_every_field_converts_its_own_unit_and_refuses_all_else(door, name, unit, value):
    expected, durations = door(**{name: value.tolist()}), (value * 10**9).astype("m8[ns]")
    for same in [Q(value * 1000, SCALED[unit]), value.astype(np.float32), *[durations] * (unit == "s")]:
        assert door(**{name: same}) == expected
    wrong = [
        *(Q(value, other) for other in [*SCALED, "rad/s"] if other != unit),
        *(value.astype(kind) for kind in ("M8[ns]", "M8[D]", bool, complex, str, bytes)),
        *(value.astype(kind).tolist() for kind in ("M8[D]", bool, complex, str)),
        *([durations, value.astype("m8[s]").tolist()] * (unit != "s")),
        value.astype("m8[M]"),
        value.astype("m8"),
        np.ma.array(value, mask=True),
    ]
    for other in wrong:
        with pytest.raises(InputError, match=name):
            door(**{name: other})


class Measured(np.ndarray):
    """As astropy's quantities are: an array, whose unit NumPy drops in silence."""

    unit = "h"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (pd.date_range("2024-06-01", periods=3), r"times\[0\].*not a date.*subtract the start"),
        (pd.date_range("2024-06-01", periods=3, tz="UTC"), r"times\[0\].*not a date"),
        (pd.period_range("2024-06-01", periods=3), r"times\[0\] must be a number"),
        (pd.to_timedelta([0, None, 2], unit="s"), r"times\[1\] must be finite"),
        ([0, pd.NaT, 2], r"times\[1\] must be a number"),
        (pd.Series([0, None, 2], dtype="Int64"), r"times\[1\] must be"),
        (np.ma.array([0, 1, 2], mask=[0, 1, 0]), r"times\[1\] must be a number, not masked"),
        ([0, np.ma.masked, 2], r"times\[1\] must be a number, not masked"),
        (np.arange(3).view(Measured), "times must be in s, not in 'h'"),
        (np.zeros(3, dtype=[("t", float)]), r"times\[0\] must be a number"),
        (np.zeros((3, 3)), "times must be a flat list, not an array of 3 × 3"),
        ([0, [1], 2], r"times\[1\] must be a number"),
        ([0, 1, 10**400], r"times\[2\] must be finite"),
        ({0, 1, 2}, "times must be a list"),
        (b"\0\1\2", "times must be a list"),
    ],
)
def test_what_only_passes_for_times_is_refused(times, message):
    with pytest.raises(InputError, match=message):
        small(times=times)


def test_a_tolerance_and_the_options_of_a_trace(read):
    assert bcopt.verify(small(), BEST, tolerance=Q(1e-4, "percent")).verdict == "agree"
    trace = read("GHI (W/m2)\n1\n2\n", step=np.timedelta64(10**9, "ns"), area=Q(1, "dm**2"))
    assert [*trace.times, *trace.energies] == pytest.approx([1, 2, 0.01, 0.02])
    for wrong in (True, np.timedelta64(1, "ns"), np.datetime64(1, "ns"), Q(0.5, "J")):
        with pytest.raises(InputError, match="tolerance"):
            bcopt.verify(small(), BEST, tolerance=wrong)
        with pytest.raises(InputError, match="area"):
            read("GHI (W/m2)\n1\n2\n", step=1, area=wrong)


def test_decibels_and_bytes():
    problem = small(noise_power=Q(30, "dBm"), gains=Q([0, -10], "dB"), bits=Q([1, 2], "byte"))
    assert [problem.noise_power, *problem.gains, *problem.bits] == pytest.approx(
        [1, 1, 0.1, 8, 16], rel=1e-15
    )


def test_what_people_have_is_accepted():
    for endless in (np.inf, np.float32("inf"), np.array([[np.inf]]), Q(np.inf, "Wh")):
        assert small(battery=endless, peak_power=np.inf) == small()
    fading = {"times": np.array([[0], [1]]), "gains": np.array([[2], [3]])}
    one = small(gains=None, bits=[1], fading=fading)
    assert one == small(gains=2, bits=1, fading={"times": [0, 1], "gains": [2, 3]})


def test_a_column_of_gains_is_users_unless_the_energies_are_a_column_too(caplog):
    column, by_slot = np.array([[1.0], [2.0]]), bcopt.slots(energies=[1, 2], gains=[1, 2])
    assert bcopt.slots(energies=column, gains=column) == by_slot
    assert bcopt.slots(energies=[1, 2], gains=column, weights=1) == by_slot
    assert bcopt.slots(energies=np.ones(65), gains=np.ones((65, 1))).users == 1
    assert bcopt.slots(energies=column, gains=column, weights=[1, 1]).users == 2
    assert bcopt.slots(energies=[1, 2], gains=column.tolist()).users == 2
    assert not caplog.text
    assert bcopt.slots(energies=[1, 2], gains=column).users == 2
    assert "read as 2 users" in caplog.text


@pytest.mark.parametrize(
    "changes",
    [
        {"battery": np.inf},
        {"energies": [[1], [4], [9]]},
        {"gains": None, "fading": {"times": [0], "gains": [[1], [1]]}},
        {"fading": {"times": [[1]], "gains": [[1], [1]]}},
        {"fading": {"times": [1], "gains": [[0], [1]]}},
        {"order": "store-first"},
    ],
)
def test_the_first_format_stays_strict(changes):
    document = small().to_document() | changes
    assert bcopt.Problem.from_document(document | {"format": "bcopt-problem/2"}).users == 2
    with pytest.raises(InputError, match=next(iter(changes))):
        bcopt.Problem.from_document(document)
