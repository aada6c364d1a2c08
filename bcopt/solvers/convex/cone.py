"""The formulation in cvxpy, as an exponential-cone program."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from bcopt.solvers.convex.model import Model, Plan

SOLVERS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "max_iter": 80},
    {"solver": "SCS", "max_iters": 400},
)


def plans(model: Model) -> Iterator[Plan]:
    """What each cone solver in turn makes of the model. No status is read: the caller measures the plan."""
    import cvxpy as cp

    count, users = model.supply.shape
    share = cp.Variable()
    stored = cp.Variable(count, bounds=[np.zeros(count), np.minimum(model.room, 2 * model.reach)])
    sent = cp.Variable(count * users, bounds=[0, 2 * model.capacity.ravel()])
    queued = cp.Variable(count * users, bounds=_queue_bounds(model))
    is_last = np.arange(count * users) >= (count - 1) * users

    energy_causality = _cost(model, sent) + _change(count, 1) @ stored <= model.harvests
    data_causality = sent + _change(count, users) @ queued == model.supply.ravel() + share * is_last
    program = cp.Problem(cp.Maximize(share), [energy_causality, data_causality])

    for settings in SOLVERS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                program.solve(**settings)
        except (cp.SolverError, ValueError):  # ValueError: a coefficient overflowed
            continue
        if share.value is not None and energy_causality.dual_value is not None:
            yield Plan(
                float(share.value),
                sent.value.reshape(count, users),
                np.reshape(energy_causality.dual_value, count),
                -np.reshape(data_causality.dual_value, (count, users)),
            )


def _change(count: int, width: int) -> Any:
    """The matrix that takes states after each epoch to their change over it."""
    size = count * width
    return sparse.eye_array(size, format="csr") - sparse.eye_array(size, k=-width, format="csr")


def _queue_bounds(model: Model) -> list[Any]:
    """Not negative before an arrival, and empty at the end."""
    lower = np.where(model.checked, 0.0, -np.inf)
    upper = np.full(lower.shape, np.inf)
    lower[-1] = upper[-1] = 0
    return [lower.ravel(), upper.ravel()]


def _cost(model: Model, sent: Any) -> Any:
    """Each epoch's energy, with every exponential centred on a plain schedule so that its value is near 1."""
    import cvxpy as cp

    region = model.region
    count, users = model.supply.shape
    centres = region.exponents(model.spread[0])
    # An exponential cone cannot tell a very low rate from its tangent, and loses it to rounding instead.
    is_linear = region.exponents(model.capacity)[:, 0] < 1e-5
    epoch, rank, user = np.nonzero(region.ranks[:, None, :] >= np.arange(users)[:, None])
    exponents = sparse.csr_array(
        (region.loads[user] / region.durations[epoch], (epoch * users + rank, epoch * users + user)),
        shape=(count * users, count * users),
    )
    weights = np.where(is_linear[:, None], 0.0, region.steps * region.durations[:, None])
    tangents = np.where(is_linear[:, None], region.noise_levels * region.loads, 0.0)
    cost = _epoch_sums(tangents) @ sent
    if len(terms := np.flatnonzero(weights)):
        growth = cp.exp(exponents[terms] @ sent - centres.ravel()[terms])
        cost += _epoch_sums(weights * np.exp(centres))[:, terms] @ growth - weights.sum(axis=1)
    return cost


def _epoch_sums(weights: Any) -> Any:
    """The matrix that adds up each epoch's entries with these weights."""
    count, users = weights.shape
    return sparse.csr_array((weights.ravel(), np.arange(weights.size), users * np.arange(count + 1)))
