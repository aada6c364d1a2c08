"""The problems that are timed. All have the channel of the paper's example."""

from pathlib import Path

import numpy as np

import bcopt
from bcopt.solvers import direct


def hourly(count: int, *, rising: bool = False, battery: float | None = None, seed: int = 0) -> bcopt.Problem:
    """Random hourly harvests of 60 J on average, with the bits that take until the middle of the last hour.

    With `rising`, each harvest exceeds the one before, so that every one starts a segment of the schedule.
    """
    energies = np.random.default_rng(seed).uniform(0, 120, count)
    problem = bcopt.load("paper").replace(
        times=3600.0 * np.arange(count), energies=np.sort(energies) if rising else energies, battery=battery
    )
    return problem.with_share(
        direct.search(problem.replace(goal="share", deadline=3600 * (count - 0.5))).share
    )


def year() -> bcopt.Problem:
    """NREL's typical year for Greensboro NC, as pvlib ships it, on a 10 cm² cell at 15 %."""
    import pvlib

    trace = bcopt.read_trace(
        Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", area="10 cm^2", efficiency=0.15
    )
    return bcopt.load("paper").replace(times=trace.times, energies=trace.energies, bits=[8e11, 1e11])
