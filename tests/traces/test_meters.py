"""Running totals are never added up in silence, and harvests are not taken for one."""

import numpy as np
import pytest

from bcopt import InputError


def table(readings, minutes=60, name="energy (Wh)"):
    stamps = np.datetime64("2024-06-13T00:00") + minutes * np.arange(len(readings))
    return f"time,{name}\n" + "".join(f"{t},{x}\n" for t, x in zip(stamps, readings, strict=True))


def sunlight(seed, minutes, days=4):
    """Whole Wh in each step of cloudy days, by day."""
    rng, hours = np.random.default_rng(seed), np.arange(0, 24, minutes / 60)
    clear = 1000 * np.maximum(np.sin((hours - 6) * np.pi / 12), 0)
    return np.round(clear * rng.uniform(0.2, 1, (days, 1)) * rng.uniform(0.6, 1, (days, len(hours))))


@pytest.mark.parametrize("minutes", [15, 60, 180])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["lifetime", "daily", "holes"])
def test_a_meter_is_asked_about_and_then_gives_its_harvests(read, minutes, seed, kind):
    energies = sunlight(seed, minutes)
    totals = np.cumsum(energies, axis=1).ravel() if kind == "daily" else 5e5 * seed + np.cumsum(energies)
    if kind == "holes":
        totals[3:-1:5] = np.nan
    with pytest.raises(InputError, match=r"--cumulative.*--no-cumulative"):
        read(table(totals, minutes), missing="zero")
    assert read(table(totals, minutes), cumulative=True).energies.sum() == pytest.approx(
        3600 * energies.sum()
    )
    assert read(table(energies.ravel(), minutes)).energies.sum() == pytest.approx(3600 * energies.sum())


@pytest.mark.parametrize(
    ("readings", "name"),
    [
        ([500000, 500100, 500250], "E (Wh)"),
        ([0, 100, 250], "E-Total (Wh)"),
        ([7e4, 0, 0, 70100, 70300], "E (Wh)"),
    ],
)
def test_a_few_rows_can_give_a_meter_away(read, readings, name):
    with pytest.raises(InputError, match="--cumulative"):
        read(table(readings, name=name))
    assert read(table(readings, name=name), cumulative=False).energies.sum() == pytest.approx(
        3600 * sum(readings)
    )


def test_two_days_of_a_daily_total(read):
    text = table([0, 0, 100, 300, 0, 50, 120, 280], 360)
    with pytest.raises(InputError, match="--cumulative"):
        read(text)
    assert read(text, cumulative=True).energies.sum() == pytest.approx(580 * 3600)


def test_a_few_rising_harvests_are_added_up_with_a_note(read):
    assert "--cumulative" in " ".join(read(table([10, 20, 30])).notes)


def test_what_a_meter_regains_after_a_dip_is_not_counted_twice(read):
    trace = read(table([100, 110, 109, 112, 120], name="E (J)"), cumulative=True)
    assert trace.energies == pytest.approx([10, 0, 2, 8])


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([9000, 9001, 0, 0, 9004, 9005], "line 6.*--mark"),
        ([0, 0, 9000, 9001, 9003], "line 4.*--mark"),
        ([9000, 9001, 9002, 888888, 9004, 9005], "line 6.*--mark"),
        ([100, 150, 120, 90, 70], "line 4.*falls, but not to 0"),
    ],
)
def test_a_meter_that_misbehaves_is_refused(read, readings, message):
    with pytest.raises(InputError, match=message):
        read(table(readings), cumulative=True)
