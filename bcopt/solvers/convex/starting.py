"""Points inside all bounds from which Newton's method can start."""

from typing import NamedTuple

import numpy as np

from bcopt.model._fields import Floats
from bcopt.solvers.convex.accuracy import share_error
from bcopt.solvers.convex.conditions import Conditions
from bcopt.solvers.convex.model import Plan


class Point(NamedTuple):
    """Unknowns with, for each bound, the distance from it and the force with which it is pressed."""

    unknowns: Floats
    slacks: Floats
    forces: Floats


def centre(conditions: Conditions) -> Point:
    """A point that knows nothing of the optimum."""
    sent, stored = conditions.model.spread
    share = float(sent[:, 0].sum())
    unknowns = _assemble(conditions, Plan(share, sent, np.zeros(len(sent)), np.zeros(sent.shape)), stored)
    tension = max(share, 1.0) / len(conditions.bounded)
    unspent = conditions.parts(conditions.evaluate(unknowns).excess).energy_prices
    conditions.parts(unknowns).energy_prices[:] = tension / unspent
    slacks = conditions.signs * unknowns[conditions.bounded] + conditions.offsets
    return Point(unknowns, slacks, tension / slacks)


def near(conditions: Conditions, plan: Plan, least_pull: float = 1e-13) -> Point | None:
    """`plan`, pulled towards the centre by as much as it is wrong. None if it is too wrong to be of use."""
    model = conditions.model
    if not plan.share > 0:
        return None
    plan = plan._replace(
        sent=np.maximum(plan.sent, 0) * model.has_data,
        energy_prices=np.maximum(plan.energy_prices, 0),
        bit_prices=plan.bit_prices * model.has_data,
    )
    stored, held = [], 0.0
    gains = model.harvests - model.region.cost(plan.sent)
    for gain, room in zip(gains.tolist(), model.room.tolist(), strict=True):
        held = min(max(held + gain, 0.0), room)
        stored.append(held)
    guess = _assemble(conditions, plan, np.array(stored))
    guess[conditions.lower] = np.maximum(guess[conditions.lower], 0)
    state = conditions.evaluate(guess)
    pull = share_error(conditions, guess, state) / plan.share
    if not 0 < pull < 0.5:
        return None
    pull = max(pull, least_pull)
    middle = centre(conditions)
    slacks = conditions.signs * guess[conditions.bounded] + conditions.offsets
    slacks += pull * (middle.slacks - slacks)
    forces = np.maximum(conditions.signs * state.excess[conditions.bounded], 0)
    forces += pull * middle.slacks * middle.forces / slacks
    return Point(guess + pull * (middle.unknowns - guess), slacks, forces)


def _assemble(conditions: Conditions, plan: Plan, stored: Floats) -> Floats:
    unknowns = np.zeros(conditions.size)
    at = conditions.parts(unknowns)
    at.sent[:], at.stored[:] = plan.sent, stored
    at.energy_prices[:], at.bit_prices[:] = plan.energy_prices, plan.bit_prices
    at.queued[:-1] = np.cumsum(conditions.model.supply - plan.sent, axis=0)[:-1]
    unknowns[conditions.share_at] = plan.share
    return unknowns
