"""What a joule buys, for every kind of radio. Arrays have one row per user and one column per segment."""

import numpy as np

from bcopt.model import epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.problem import Problem


def needed_powers(problem: Problem, rates: Floats, noise_levels: Floats) -> Floats:
    """The least radiated power that carries `rates`: infinite if none does. The peak is not considered."""
    if problem.region is not None:
        return problem.region.power(rates[0], rates[1])
    if problem.modes is None:
        return gaussian.g(rates, noise_levels, problem.bandwidth)
    served, columns = rates.argmax(axis=0), np.arange(rates.shape[1])
    rate = rates[served, columns]
    powers = problem.modes.powers(noise_levels[served, columns])
    least = np.where(problem.modes.rates >= rate[:, None], powers, np.inf).min(axis=1)
    return np.where(np.count_nonzero(rates, axis=0) > 1, np.inf, np.where(rate > 0, least, 0.0))


def least_powers(problem: Problem, rates: Floats, starts: Floats) -> Floats:
    """`needed_powers` for segments that begin at `starts`, and within which no gain changes."""
    return needed_powers(problem, rates, epochs.noise_levels_at(problem, starts))


def drawn(problem: Problem, powers: Floats) -> Floats:
    """What the store gives while these powers are radiated."""
    return np.where(powers > 0, powers + problem.circuit_power, 0.0)
