"""How far a point is from the optimum, recomputed from the model's data."""

import numpy as np

from bcopt.model._fields import Floats
from bcopt.solvers.convex.conditions import Conditions, Evaluation

EPSILON = float(np.finfo(float).eps)


def beyond_rounding(values: Floats, magnitude: Floats) -> Floats:
    """`values` without those that rounding alone explains."""
    return np.where(np.abs(values) <= 2 * EPSILON * magnitude, 0.0, values)


def share_error(conditions: Conditions, unknowns: Floats, state: Evaluation) -> float:
    """How far the share may be from the largest: the duality gap, plus every imbalance at its price."""
    model = conditions.model
    excess = beyond_rounding(state.excess, state.magnitude)
    at, of = conditions.parts(unknowns), conditions.parts(excess)
    raw = conditions.parts(state.excess)
    share = abs(unknowns[conditions.share_at])
    # The Lagrangian lies above its tangent, so no unknown can gain more than its excess times its range.
    gains = np.maximum(-of.sent, 0)
    gap = (at.sent * np.maximum(of.sent, 0)).sum()
    gap += np.minimum((gains * model.capacity).sum(axis=0), gains.max(axis=0) * share).sum()
    headroom = np.abs(np.minimum(model.room, model.reach) - at.stored)
    headroom = beyond_rounding(headroom, 4 * at.stored)
    gap += np.where(of.stored > 0, at.stored, headroom) @ np.abs(of.stored)
    is_held = model.checked & (of.queued > 0)
    gap += (np.where(is_held, np.abs(at.queued), np.abs(at.queued) + share) * np.abs(of.queued)).sum()
    imbalance = np.abs(at.energy_prices) @ np.abs(of.energy_prices)
    imbalance += np.abs(at.bit_prices * of.bit_prices).sum()
    drift = abs(at.energy_prices @ raw.energy_prices + (at.bit_prices * raw.bit_prices).sum())
    return float(gap + imbalance + drift + 4 * EPSILON * share)
