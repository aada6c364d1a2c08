"""The formulation in cvxpy, as an exponential-cone program."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bcopt._fields import Floats
from bcopt.solvers.convex.model import Model, Plan

SOLVERS: tuple[dict[str, Any], ...] = (
    # On thousands of cones, Clarabel's default step of 0.99 comes so near their boundary that it stalls.
    {"solver": "CLARABEL", "max_iter": 60, "max_step_fraction": 0.85},
    {"solver": "SCS", "max_iters": 400},
)


def plans(model: Model) -> Iterator[Plan]:
    """What each cone solver in turn makes of the model. No status is read: the caller measures the plan.

    On a small program cvxpy takes far longer over each variable and term than the solver does over all of
    them. So there is one variable, of which `sent`, `queued`, `stored` and `share` name the entries.
    """
    import cvxpy as cp

    count, users = model.supply.shape
    cells, epochs = np.arange(count * users).reshape(count, users), np.arange(count)
    sent, queued, stored = cells, cells + cells.size, epochs + 2 * cells.size
    share = 2 * cells.size + count
    # The solvers' tolerances are absolute, so the units are what a typical epoch sends and spends.
    bit, joule = model.spread[0][:, 0].mean(), 1 / count

    def matrix(rows: int, *entries: tuple[ArrayLike, ArrayLike, ArrayLike], width: int = share + 1) -> Any:
        blocks = [np.broadcast_arrays(*entry) for entry in entries]
        row, column, value = (np.concatenate([block[k].ravel() for block in blocks]) for k in range(3))
        return sparse.csc_array((value, (row, column)), shape=(rows, width))

    lower, upper = np.zeros(share + 1), np.full(share + 1, np.inf)
    upper[sent] = 2 * model.capacity / bit
    lower[queued[:-1]] = np.where(model.checked[:-1], 0.0, -np.inf)
    upper[queued[-1]] = 0
    upper[stored] = np.minimum(model.room, 2 * model.reach) / joule

    tangents, weights, centres = _cost_terms(model)
    epoch, rank = np.nonzero(weights)
    term, user = np.nonzero(model.region.ranks[epoch] >= rank[:, None])
    nats = model.region.loads[user] * bit / model.region.durations[epoch[term]]

    try:
        x = cp.Variable(share + 1, bounds=[lower, upper])
        spent = (epochs[:, None], sent, tangents * bit / joule)
        used = matrix(count, spent, (epochs, stored, 1.0), (epochs[1:], stored[:-1], -1.0)) @ x
        if len(epoch):
            exponents = matrix(len(epoch), (term, sent[epoch[term], user], nats)) @ x
            heights = (weights * np.exp(centres))[epoch, rank] / joule
            by_epoch = matrix(count, (epoch, np.arange(len(epoch)), heights), width=len(epoch))
            used += by_epoch @ cp.exp(exponents - centres[epoch, rank])
        energy_causality = used <= (model.harvests + weights.sum(axis=1)) / joule

        queueing = (cells, queued, 1.0), (cells[1:], queued[:-1], -1.0)
        served = matrix(cells.size, (cells, sent, 1.0), *queueing, (cells[-1], share, -count)) @ x
        data_causality = served == model.supply.ravel() / bit
        program = cp.Problem(cp.Maximize(count * x[share]), [energy_causality, data_causality])
    except ValueError:  # a coefficient overflowed
        return

    for settings in SOLVERS:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                program.solve(**settings)
        except (cp.SolverError, ValueError):
            continue
        if x.value is not None and energy_causality.dual_value is not None:
            yield Plan(
                float(x.value[share]) * count * bit,
                x.value[sent] * bit,
                np.reshape(energy_causality.dual_value, count) * bit / joule,
                -np.reshape(data_causality.dual_value, (count, users)),
            )


def _cost_terms(model: Model) -> tuple[Floats, Floats, Floats]:
    """An epoch costs ``tangents @ sent + weights @ expm1(exponents)``, with exponents near `centres`."""
    region = model.region
    # An exponential cone cannot tell a very low rate from its tangent, and loses it to rounding instead.
    is_linear = region.exponents(model.capacity)[:, :1] < 1e-5
    tangents = np.where(is_linear, region.noise_levels * region.loads, 0.0)
    weights = np.where(is_linear, 0.0, region.steps * region.durations[:, None])
    return tangents, weights, region.exponents(model.spread[0])
