import numpy as np
import pytest
from matplotlib.figure import Figure

import bcopt
from bcopt import plot
from bcopt.io import figures
from tests.support import small


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def test_energy_is_drawn_on_the_callers_axes_beneath_the_staircase():
    problem, ax = bcopt.load("paper"), Figure().add_subplot()
    assert plot.energy(problem, bcopt.solve(problem), ax=ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (h)", "energy (J)")
    assert line(ax, "spent").get_xydata()[-1] == pytest.approx([19.1992, 820], rel=1e-5)
    assert line(ax, "harvested").get_ydata()[-1] == 820


def test_three_users_have_two_cut_off_levels():
    problem = bcopt.load("three-users")
    schedule = bcopt.solve(problem)
    ax = plot.power(problem, schedule, ax=Figure().add_subplot())
    levels = ax.collections[-1].get_segments()
    assert ax.get_ylabel() == "power (mW)"
    layers = bcopt.channel.layer_powers(schedule.rates, problem.noise_levels, problem.bandwidth)
    expected = np.cumsum(layers[np.argsort(problem.noise_levels), -1])[:2]
    assert sorted(level[0, 1] for level in levels) == pytest.approx(1e3 * expected)


def test_a_wrong_schedule_shows_the_optimum_and_the_violation():
    problem, wrong = small(), bcopt.solve(small(energies=[2, 3, 9]))
    findings = bcopt.verify(problem, wrong).findings
    ax = plot.figure(problem, wrong, optimum=bcopt.solve(problem), findings=findings).axes[0]
    assert line(ax, "causality fails").get_xdata()[0] == 1
    assert line(ax, "optimum").get_ydata()[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("problem", "options", "panels"),
    [
        (small(), {"history": [5, 4, 3.9], "deadline": 2}, 5),
        (small(battery=8, arrivals={"times": [1], "bits": [[1], [0]]}), {}, 4),
        (small(fading={"times": [1], "gains": [[0.5], [2]]}), {}, 4),
        (small(gains=np.geomspace(0.1, 1, 64), bits=np.full(64, 0.01)), {}, 3),
        (small(bits=[0, 0]), {}, 3),
    ],
)
def test_every_kind_of_problem_is_drawn(problem, options, panels, tmp_path):
    figure = plot.figure(problem, bcopt.solve(problem), **options)
    figures.save(figure, tmp_path / "a.svg")
    assert len(figure.axes) == panels and "<svg" in (tmp_path / "a.svg").read_text()


def test_a_schedule_whose_power_overflows_is_drawn(tmp_path):
    wild = bcopt.Schedule(completion_time=2, starts=[0, 1], rates=[[1e6, -3], [1e308, 0]])
    figures.save(plot.figure(small(), wild), tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
