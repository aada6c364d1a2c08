"""Random problems, constructed to be of a given kind. Hypothesis and seeded campaigns share the recipes."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from bcopt.model import _fields, epochs, floor, gaussian
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_USERS
from bcopt.model.problem import OPTIONAL_KEYS, Problem
from bcopt.solvers.methods import METHODS

BASE_FAMILIES = ("plain", "nights", "bursts", "ties", "uneven", "near-floor", "on-harvest", "infeasible")
FAMILIES = (*BASE_FAMILIES, *OPTIONAL_KEYS, "combined")


class Source(Protocol):
    """Where the choices come from. The simplest problems come from 0 and from the lowest integer."""

    def uniform(self, low: float, high: float) -> float: ...

    def integer(self, low: int, high: int) -> int:
        """From `low` to `high`, both included."""


@dataclass(frozen=True)
class Recipe:
    """The kind of problem to build. `snr` bounds the mean power over the users' mean noise level."""

    family: str = "plain"
    extensions: tuple[str, ...] = ()
    users: tuple[int, int] = (1, 8)
    harvests: tuple[int, int] = (1, 12)
    snr: tuple[float, float] = (1e-6, 1e9)
    spacing_ratio: float = 1e6

    def __post_init__(self) -> None:
        if self.family not in BASE_FAMILIES:
            hint = _fields.nearest(str(self.family), BASE_FAMILIES)
            raise InputError(f"unknown family {_fields.quote(self.family)}; {hint}")
        limits = {"users": (1, MAX_USERS), "harvests": (1, math.inf), "snr": (1e-12, 1e15)}
        for name, (least, most) in limits.items():
            low, high = getattr(self, name)
            if not least <= low <= high <= most:
                raise InputError(
                    f"the range of {name} must lie in order within [{least}, {most}], not {low, high}"
                )
        if not 1 <= self.spacing_ratio <= 1e9:
            raise InputError(f"the spacing ratio must lie within [1, 1e9], not {self.spacing_ratio}")


def _decades(source: Source, low: float, high: float, count: int) -> Floats:
    return 10.0 ** np.array([source.uniform(low, high) for _ in range(count)])


def _sometimes(source: Source, odds: int) -> bool:
    return source.integer(1, odds) == odds


def _harvests(source: Source, recipe: Recipe) -> tuple[Floats, Floats, float]:
    """Times, energies, and a time by which the bits are to be sent."""
    count = source.integer(*recipe.harvests)
    if recipe.family == "ties":
        gaps = np.ones(count)
        energies = np.array([source.integer(1, 2) for _ in range(count)], dtype=float)
    else:
        spread = math.log10(
            recipe.spacing_ratio if recipe.family == "uneven" else min(recipe.spacing_ratio, 10)
        )
        gaps, energies = _decades(source, 0, spread, count), _decades(source, -1, 1, count)
    lit = source.integer(0, count - 1)
    if recipe.family == "nights":
        energies *= [i == lit or not _sometimes(source, 2) for i in range(count)]
    if recipe.family == "bursts":
        energies *= [
            10 ** source.uniform(1, 4) if i == lit or _sometimes(source, 5) else 1 for i in range(count)
        ]
    edges = np.append(0.0, np.cumsum(gaps)) + (gaps[0] if _sometimes(source, 5) else 0.0)
    last = max(count - 1 - source.integer(0, count // 3), lit)
    if recipe.family == "on-harvest" and last > 0:
        end = edges[last] * (1 + (10 ** source.uniform(-14, -4) if _sometimes(source, 2) else 0.0))
    else:
        end = edges[last] + gaps[last] * (1.0 if recipe.family == "ties" else 10 ** source.uniform(-1.5, 0))
    return edges[:-1], energies, float(end)


def _base(source: Source, recipe: Recipe) -> tuple[Problem, float]:
    """A problem whose bits are in the right proportions only, and the time by which they are to be sent."""
    times, energies, end = _harvests(source, recipe)
    users = source.integer(*recipe.users)
    noise = _decades(source, 0, 1 if _sometimes(source, 2) else 3, users)
    if recipe.family == "ties":
        noise = 4.0 ** np.array([source.integer(0, users - 1) % 5 for _ in range(users)])
    snr = 10 ** source.uniform(*np.log10(recipe.snr))
    # Powers of two keep ties exact.
    second, watt, hertz, gain = (
        2.0 ** source.integer(*span) for span in ((-20, 20), (-50, 10), (0, 30), (-40, 0))
    )
    joule = snr * noise.mean() * watt * second * end / energies[times < end].sum()
    weights = _decades(source, -2, 0, users) * np.log1p(snr * noise.mean() / noise)
    if users > 1 and _sometimes(source, 8):
        weights[source.integer(0, users - 1)] = 0.0
    problem = Problem(
        times=times * second,
        energies=energies * joule,
        gains=gain / noise,
        bits=weights * hertz * second,
        bandwidth=hertz,
        noise_power=watt * gain,
    )
    return problem, end * second


def _instants(source: Source, problem: Problem, end: float) -> Floats:
    """A few times before `end`, some of them on harvests."""
    harvests = problem.times[problem.times < end]
    return np.unique([
        harvests[source.integer(0, len(harvests) - 1)]
        if _sometimes(source, 3)
        else end * source.uniform(0.02, 0.98)
        for _ in range(source.integer(1, 5))
    ])  # fmt: skip


def _extended(source: Source, recipe: Recipe, problem: Problem, end: float) -> Problem:
    """The problem with its extensions, and with the bits that one simple schedule sends by `end`."""
    if "battery" in recipe.extensions:
        problem = problem.replace(battery=problem.energies.max() * 10 ** source.uniform(-1, 0.5))
    if "fading" in recipe.extensions:
        times = _instants(source, problem, end)
        gains = [gain * _decades(source, -1, 1, len(times)) for gain in problem.gains]
        problem = problem.replace(fading={"times": times, "gains": gains})
    arrivals = _instants(source, problem, end) if "arrivals" in recipe.extensions else np.empty(0)
    grid = epochs.cut(problem, end, arrivals)
    # Each harvest is spent evenly until the next, and the users take turns within each epoch.
    lit = np.flatnonzero(grid.energies)
    powers = np.minimum(grid.energies[lit], problem.battery or np.inf) / np.diff(grid.starts[lit], append=end)
    powers = np.append(0.0, powers)[np.cumsum(grid.energies > 0)]
    turns = problem.bits / np.log1p(powers.max() / problem.noise_levels)
    seconds = turns[:, None] / turns.sum() * grid.durations
    sent = 0.999 * seconds * np.log1p(powers / grid.noise_levels) * (problem.bandwidth / gaussian.LN2)
    if len(arrivals) == 0:
        return problem.replace(bits=sent.sum(axis=1))
    stretch = np.searchsorted(arrivals, grid.starts, side="right")
    due = np.column_stack([sent[:, stretch == k].sum(axis=1) for k in range(len(arrivals) + 1)])
    late = due[:, 1:] * [[min(max(source.uniform(-0.5, 1.5), 0), 1) for _ in arrivals] for _ in due]
    bits = due[:, 0] + (due[:, 1:] - late).sum(axis=1)
    return problem.replace(bits=bits, arrivals={"times": arrivals, "bits": late})


def build(source: Source, recipe: Recipe) -> Problem:
    """A problem that is feasible, unless the family is "infeasible"."""
    problem, end = _base(source, recipe)
    if recipe.extensions:
        problem = _extended(source, recipe, problem, end)
    if recipe.family == "infeasible":
        best = epochs.cut(problem).noise_levels.min(axis=1)
        cheapest = floor.energy_floor(problem.replace(gains=problem.noise_power / best))
        return problem.with_share(problem.energies.sum() / cheapest * (1 + 10 ** source.uniform(-6, 1)))
    if recipe.extensions:
        return problem
    if recipe.family == "near-floor":
        margin = 10 ** source.uniform(-6, 0)
        return problem.with_share(problem.energies.sum() / floor.energy_floor(problem) / (1 + margin))
    return problem.with_share(METHODS["direct"].load().allocate(problem, end).share)


class _Seeded:
    def __init__(self, *seed: int) -> None:
        self._generator = np.random.Generator(np.random.PCG64(seed))

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._generator.random()

    def integer(self, low: int, high: int) -> int:
        return low + int((high - low + 1) * self._generator.random())


def seeded(family: str, seed: int, index: int, recipe: Recipe | None = None) -> Problem:
    """Problem number `index` of one of FAMILIES. It depends on nothing but the arguments.

    A fifth of the problems with extensions have more bits than their recipe vouches for, so that some are
    infeasible in ways that the energy floor does not show.
    """
    if family not in FAMILIES:
        raise InputError(f"unknown family {_fields.quote(family)}; {_fields.nearest(str(family), FAMILIES)}")
    source, recipe = _Seeded(abs(seed), seed < 0, index, FAMILIES.index(family)), recipe or Recipe()
    if family in BASE_FAMILIES:
        return build(source, replace(recipe, family=family))
    absent = source.integer(0, 3)
    extensions = (
        tuple(key for k, key in enumerate(OPTIONAL_KEYS) if k != absent)
        if family == "combined"
        else (family,)
    )
    problem = build(
        source, replace(recipe, family=BASE_FAMILIES[source.integer(0, 4)], extensions=extensions)
    )
    return problem.with_share(10 ** source.uniform(0, 0.7)) if _sometimes(source, 5) else problem
