"""Primal-dual Newton steps on the optimality conditions, with Mehrotra's predictor and corrector."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bcopt.model._fields import Floats
from bcopt.solvers.convex.accuracy import EPSILON, beyond_rounding, share_error
from bcopt.solvers.convex.conditions import Conditions, Evaluation
from bcopt.solvers.convex.starting import Point

MAX_STEPS = 200
DAMPING = 4 * EPSILON
LEAST_GAP = 1e-45  # of the share: below it, no bound pushes on anything that a float can show


class Iterate(NamedTuple):
    point: Point
    state: Evaluation
    residual: Floats
    error: float  # of the share
    is_final: bool  # further steps would only stir the rounding


def iterates(conditions: Conditions, point: Point) -> Iterator[Iterate]:
    """Ever better points, until one is final or the steps stall."""
    stalls, stride, is_still = 0, math.inf, False
    for _ in range(MAX_STEPS):
        state = conditions.evaluate(point.unknowns)
        residual = state.excess - conditions.gather(conditions.signs * point.forces)
        # Balances that hold to rounding are left alone: next to a bound there may be no room to mend them.
        residual = beyond_rounding(residual, state.magnitude * conditions.is_price)
        iterate = Iterate(point, state, residual, share_error(conditions, point.unknowns, state), False)
        if not math.isfinite(iterate.error):
            return
        if _is_final(conditions, iterate, is_still):
            yield iterate._replace(is_final=True)
            return
        yield iterate
        if point.slacks @ point.forces < LEAST_GAP**2:
            return
        point, length = _step(conditions, iterate)
        stalls = stalls + 1 if length < 0.02 else 0
        if stalls > 8:
            return
        moved = conditions.plan(point.unknowns - iterate.point.unknowns).sent
        before, stride = stride, np.abs(moved).max() / (length * point.unknowns[conditions.share_at])
        is_still = stride < 1e-8 or stride > 0.7 * before


def _is_final(conditions: Conditions, iterate: Iterate, is_still: bool) -> bool:
    """Whether the share is exact and every bound is either reached or without effect on its unknown."""
    point, state, count = iterate.point, iterate.state, conditions.count
    share = point.unknowns[conditions.share_at]
    gap = point.slacks @ point.forces
    rounding = (32 + count + 8 * conditions.users) * EPSILON
    if gap > 4 * EPSILON * share or iterate.error > rounding * share:
        return False
    if gap < (LEAST_GAP if conditions.model.is_strictly_priced else 1e-26) * share:
        return True
    grain = state.magnitude.copy()
    conditions.parts(grain).sent[:] = conditions.model.region.finest(state.terms)
    is_settled = point.forces <= 64 * EPSILON * grain[conditions.bounded]
    is_settled[count:] |= (point.slacks <= 1e-12 * conditions.ranges[conditions.bounded])[count:]
    is_balanced = np.abs(iterate.residual) <= 256 * EPSILON * (
        state.magnitude + conditions.gather(point.forces)
    )
    return bool(is_still and is_settled.all() and is_balanced.all())


def linearise(conditions: Conditions, iterate: Iterate) -> Callable[[Floats], Floats]:
    """How the unknowns answer a change in their excess.

    Where the optimum is not unique the matrix tends to a singular one; damping the size of a rounding error
    keeps the steps along such directions short, and changes no other.
    """
    point, state = iterate.point, iterate.state
    stiffness = (point.forces + DAMPING * state.magnitude[conditions.bounded]) / point.slacks
    return conditions.factorise(point.unknowns, state, conditions.gather(stiffness))


def _step(conditions: Conditions, iterate: Iterate) -> tuple[Point, float]:
    _, slacks, forces = point = iterate.point
    solve = linearise(conditions, iterate)

    def towards(products: Floats | float) -> Point:
        wanted = products / slacks - forces
        move = solve(conditions.gather(conditions.signs * wanted) - iterate.residual)
        widening = conditions.signs * move[conditions.bounded]
        return Point(move, widening, wanted - forces * widening / slacks)

    gap = float(slacks @ forces)
    probe = towards(0.0)
    reach = min(1.0, _longest(point, probe))
    left = float((slacks + reach * probe.slacks) @ (forces + reach * probe.forces)) / gap
    lag = float(slacks @ np.abs(iterate.residual[conditions.bounded])) / gap
    centring = min(max(left**2, 1e-6, min(0.3, 1e-3 * (lag - 1)) if gap > 1e-14 else 0), 0.8)
    target = centring * gap / len(slacks)
    move = towards(target - reach * probe.slacks * probe.forces)
    length = min(1.0, (1 - min(0.05, max(centring, 1e-4))) * _longest(point, move))
    length = _within_tangent(conditions, iterate, move, length)
    return Point(*(now + length * change for now, change in zip(point, move, strict=True))), length


def _longest(point: Point, move: Point) -> float:
    """How far `move` can be followed before it meets a bound."""
    fastest = -min((move.slacks / point.slacks).min(), (move.forces / point.forces).min())
    return float(1 / max(fastest, 1e-9))


def _within_tangent(conditions: Conditions, iterate: Iterate, move: Point, length: float) -> float:
    """Shorten a step until the exponentials stay near the tangents that it was computed from."""
    region, state = conditions.model.region, iterate.state
    sent, change = conditions.parts(iterate.point.unknowns).sent, conditions.parts(move.unknowns).sent
    if length * np.abs(region.exponents(change)).max() < 0.5:
        return length
    slope = (state.marginal_cost * change).sum(axis=1)
    allowed = 0.7 * (state.cost + iterate.point.forces[: conditions.count])
    for _ in range(40):
        if (region.cost(sent + length * change) - state.cost - length * slope <= allowed).all():
            break
        length *= 0.7
    return length
