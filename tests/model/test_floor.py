import math

import numpy as np
import pytest

import bcopt
from bcopt.model import floor
from tests.support import small

MODES = {"snr": [1, 3, 7], "rates": [1, 2, 3]}


def one_user(**keys):
    return small(**({"gains": [1], "bits": [2]} | keys))


@pytest.mark.parametrize(
    ("problem", "joules"),
    [
        (one_user(circuit_power=1), 2 * math.e * math.log(2)),
        (one_user(circuit_power=1, peak_power=1), 4),
        (one_user(circuit_power=1e-30), 2 * math.log(2)),
        (one_user(peak_power=1e-3), 2 * math.log(2)),
        (one_user(circuit_power=1, bits=[0]), 0),
        (small(modes=MODES), 4 + 4),
        (small(modes=MODES, circuit_power=3), 4 * 3 + 7),
        (small(modes=MODES, circuit_power=9, peak_power=4), 4 * 6 + 13),
        (small(modes=MODES, peak_power=3), math.inf),
        (small(modes=MODES, peak_power=3, bits=[4, 0]), 4),
        (small(goal="share", deadline=1), 8 * math.log(2)),
        (bcopt.slots(energies=[1]), math.inf),
    ],
)
def test_known_floors(problem, joules):
    assert bcopt.energy_floor(problem) == pytest.approx(joules, rel=1e-13)


def test_users_share_the_circuit_in_one_burst():
    problem = small(gains=[0.25, 1, 0.5], bits=[1, 4, 2], circuit_power=2)
    times = np.geomspace(1, 100, 200_001)
    costs = (bcopt.channel.g(problem.bits[:, None] / times, problem.noise_levels, 1) + 2) * times
    assert bcopt.energy_floor(problem) == pytest.approx(costs.min(), rel=1e-9)
    apart = sum(bcopt.energy_floor(problem.replace(bits=bits)) for bits in np.diag(problem.bits))
    assert bcopt.energy_floor(problem) < apart


def test_the_floor_of_a_real_radio_is_itself_enough():
    floor.require_above_floor(small(modes=MODES, energies=[1, 4, 3]))
    with pytest.raises(bcopt.InfeasibleError, match="at least 8 J") as caught:
        floor.require_above_floor(small(modes=MODES, energies=[1, 4, 1]))
    assert (caught.value.missing_energy, caught.value.share) == (2, 0.75)
    with pytest.raises(bcopt.InfeasibleError, match="peak"):
        floor.require_above_floor(small(modes=MODES, peak_power=3))


def test_a_deadline_goal_is_feasible_under_the_floor():
    problem = small(energies=[1, 0, 0])
    with pytest.raises(bcopt.InfeasibleError):
        floor.require_above_floor(problem)
    floor.require_above_floor(problem.replace(goal="share", deadline=1))


def test_a_region_has_no_known_floor():
    problem = bcopt.Problem(times=[0], energies=[1], bits=[1, 1], region=bcopt.Region(lambda a, b, m: a + b))
    with pytest.raises(bcopt.UnsupportedError):
        bcopt.energy_floor(problem)
