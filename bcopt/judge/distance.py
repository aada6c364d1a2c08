"""How far apart two schedules are."""

import numpy as np
from numpy.typing import NDArray

from bcopt.judge.replay import Replay, tied_groups
from bcopt.model import epochs
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule


def _cumulative(replay: Replay, amounts: Floats, instants: Floats) -> Floats:
    edges = np.append(replay.grid.starts, replay.schedule.completion_time)
    return np.interp(instants, edges, np.append(0.0, np.cumsum(amounts)))


def _interchangeable(problem: Problem) -> list[NDArray[np.intp]]:
    """The users in groups, joined wherever two ever have equal gains."""
    users, labels = np.arange(problem.users), np.arange(problem.users)
    changes = np.zeros(1) if problem.fading is None else np.append(0.0, problem.fading.times)
    for levels in epochs.noise_levels_at(problem, changes).T:
        for group in tied_groups(levels, users):
            labels[np.isin(labels, labels[group])] = labels[group[0]]
    return [users[labels == label] for label in np.unique(labels)]


@np.errstate(all="ignore")
def distance(problem: Problem, first: Schedule, second: Schedule, *, tolerance: float = 1e-6) -> float:
    """The largest gap between two schedules' cumulative energy, or any user's bits, relative to the total.

    The curves are compared at every event and at their ends. A harvest that lies within `tolerance` of both
    completion times is left out, since either schedule may or may not reach it. Users of equal gain are
    added up, since their split is free.
    """
    if not len(first.rates) == len(second.rates) == problem.users:
        raise InputError(f"both schedules must have rates for the problem's {problem.users} users")
    replays = Replay(problem, first), Replay(problem, second)
    early, late = sorted((first.completion_time, second.completion_time))
    instants = np.append(epochs.cut(problem, late).starts, late)
    doubtful = instants[:-1][
        (instants[:-1] >= late * (1 - tolerance)) & (instants[:-1] <= early * (1 + tolerance))
    ]
    counted = instants[instants <= doubtful[0]] if len(doubtful) else instants
    one, other = (_cumulative(replay, replay.spent, counted) for replay in replays)
    gaps = [abs(one - other).max() / (np.maximum(one[-1], other[-1]) or 1.0)]
    for group in _interchangeable(problem):
        one, other = (_cumulative(replay, replay.sent[group].sum(axis=0), instants) for replay in replays)
        gaps.append(
            abs(one - other).max() / (problem.total_bits[group].sum() or problem.total_bits.sum() or 1.0)
        )
    return float(np.max(gaps))
