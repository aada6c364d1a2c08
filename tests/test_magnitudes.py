"""Where parts of one problem lie many decades apart, a method may decline, but it is never wrong."""

from contextlib import suppress

import pytest

import bcopt
from tests.support import small

PROBLEMS = {
    "a user worth one rounding of the battery": small(
        times=[0, 1e-9, 3e-7, 3e6], energies=[1e-9, 5e8, 2e-4, 7e12], battery=4.5e7,
        gains=[180, 1.4e6], bits=[2.4e-3, 6.3e8],
    ),
    "a battery filled in no time": small(times=[0, 1e-60], energies=[9, 9], gains=[1], bits=[2], battery=9),
    "a harvest that dwarfs the one before": small(
        times=[0, 1], energies=[1e-20, 1e20], gains=[1], bits=[1e-15],
    ),
    "bits eighty decades apart": bcopt.Problem(
        times=[0, 1.1172888364837245e-60], energies=[0, 1.8650072828167675e24],
        gains=[7.835123453527435e-39, 1.5456226941048057e48],
        bits=[7.942045795765682e66, 2.767107889914718e-16],
        bandwidth=1.1284502164900882e35, noise_power=4.945169432552343e-92,
        arrivals={"times": [1.6229994553529478e22], "bits": [[1.0295075100442962e-15], [7482857339105.467]]},
    ),
    "tiny late data in a tiny last epoch": bcopt.Problem(
        times=[0, 0.04112124438648743, 64.27464083760466],
        energies=[6.056831744888057e-06, 33292.74838961039, 0],
        gains=[0.021122033665734893, 792709.299254527], bits=[2.5668418107471827e-12, 535537573922.108],
        bandwidth=12100671.085650453, noise_power=2006.5568694835124,
        arrivals={"times": [4816.901228969496], "bits": [[2.9821915784876025], [64.60171936302108]]},
    ),
    "energy worth nothing before an arrival": small(
        times=[0, 7455], energies=[1.2e7, 0.005], gains=[1e20, 4e6], bits=[6.2e4, 3e-7],
        arrivals={"times": [408332], "bits": [[1744], [3e-11]]},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_methods_do_not_disagree(name):
    report = bcopt.check(PROBLEMS[name])
    assert report.verdict != "disagree", report.reason


def test_a_change_of_gain_one_float_from_a_harvest_is_no_reason_to_decline():
    problem = small(times=[0, 0.3, 2], battery=8, fading={"times": [0.1 + 0.2], "gains": [[2], [1]]})
    assert bcopt.check(problem).verdict == "agree"


def test_a_deadline_whose_root_is_lost_to_rounding_raises_only_our_error():
    problem = small(times=[0], energies=[1e59], gains=[2e118, 8e-5], bits=[3e-66, 8e-84])
    for deadline in (1e-50, 1e-20, 1, 1e20, 1e50, 1e80):
        with suppress(bcopt.InconclusiveError):
            delivery = bcopt.solve_deadline(problem, deadline)
            assert 0 < delivery.share <= delivery.bound
