import pytest

from bcopt import InputError
from bcopt.suites import options
from bcopt.suites.generate import BASE_FAMILIES


@pytest.mark.parametrize("between", ["-", ":", " - ", " : "])
def test_a_range_has_either_spelling(between):
    assert options.span("--users", f"1{between}8", int) == (1, 8)
    assert options.span("--snr", f"1e-6{between}2.5E-3", float) == (1e-6, 2.5e-3)


def test_one_number_is_both_ends():
    assert options.span("--snr", " 1e-6", float) == (1e-6, 1e-6)


@pytest.mark.parametrize("text", ["", "two", "1-", ":8", "1:2:3", "1.5"])
def test_anything_else_is_refused_by_the_options_name(text):
    with pytest.raises(InputError, match="--users takes a whole number"):
        options.span("--users", text, int)


def test_families_come_singly_or_by_group_and_once_each():
    assert options.families(["fading, base", "plain"]) == ("fading", *BASE_FAMILIES)
    assert options.families(["extensions"]) == ("battery", "arrivals", "fading", "combined")
    with pytest.raises(InputError, match="'battery'"):
        options.families(["batery"])
