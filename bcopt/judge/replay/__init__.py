"""A schedule played against a problem, epoch by epoch and in floating point."""

import numpy as np
from numpy.typing import NDArray

from bcopt.judge.replay.store import StoreReplay
from bcopt.judge.replay.traffic import TrafficReplay
from bcopt.model._fields import Floats


class Replay(StoreReplay, TrafficReplay):
    """``Replay(problem, schedule)`` has the attributes of the timeline and of all three parts."""


def tied_groups(noise_levels: Floats, users: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """These users, strongest first, with those of equal gain together: only their sum is determined."""
    order = users[np.argsort(noise_levels[users], kind="stable")]
    levels = noise_levels[order]
    return np.split(order, np.flatnonzero(levels[1:] > levels[:-1] * (1 + 1e-12)) + 1) if len(users) else []
