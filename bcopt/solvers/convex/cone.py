"""The formulation in cvxpy, as an exponential-cone program."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bcopt.model._fields import Floats
from bcopt.solvers.convex.model import Model, Plan

SOLVERS: tuple[dict[str, Any], ...] = (
    # On thousands of cones, Clarabel's default step of 0.99 comes so near their boundary that it stalls.
    {"solver": "CLARABEL", "max_iter": 60, "max_step_fraction": 0.85},
    {"solver": "SCS", "max_iters": 400},
)
# Beyond this many users, sums over all weaker users make the solver's matrices dense.
FEW_USERS = 8
_QUIET = threading.Lock()


def plans(model: Model) -> Iterator[Plan]:
    """What each cone solver in turn makes of the model. No status is read: the caller measures the plan."""
    import cvxpy as cp

    try:
        program = _Program(model)
    except ValueError:  # a coefficient overflowed
        return
    for settings in SOLVERS:
        try:
            with _quietly():
                program.problem.solve(**settings)
        except (cp.SolverError, ValueError):
            continue
        if (plan := program.plan()) is not None:
            yield plan


@contextmanager
def _quietly() -> Iterator[None]:
    """SCS reports its failures on standard output, which may be carrying a JSON document.

    The lock keeps threads from restoring each other's redirections in the wrong order.
    """
    with _QUIET, warnings.catch_warnings(), redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


class _Program:
    """Maximise the share, subject to energy causality and data causality.

    On a small program cvxpy takes longer over each variable and term than the solver does over all of them.
    So there is one variable `x`, of which `sent`, `queued`, `stored` and `share` name the entries.
    """

    def __init__(self, model: Model) -> None:
        import cvxpy as cp

        self.model = model
        count, users = model.supply.shape
        self.cells = cells = np.arange(count * users).reshape(count, users)
        epochs = np.arange(count)
        self.sent = sent = cells
        queued, stored = cells + cells.size, epochs + 2 * cells.size
        self.share = share = count + 2 * cells.size
        # The solvers' tolerances are absolute, so the units are what a typical epoch sends and spends.
        self.bit, self.joule = bit, joule = model.spread[0][:, 0].mean(), 1 / count

        lower, upper = np.zeros(share + 1), np.full(share + 1, np.inf)
        upper[sent] = 2 * model.capacity / bit
        lower[queued[:-1]] = np.where(model.checked[:-1], 0.0, -np.inf)
        upper[queued[-1]] = 0
        upper[stored] = np.minimum(model.room, 2 * model.reach) / joule
        self.x = x = cp.Variable(share + 1, bounds=[lower, upper])
        self.definitions: list[Any] = []

        tangents, weights, centres = _cost_terms(model)
        storing = (epochs, stored, 1.0), (epochs[1:], stored[:-1], -1.0)
        used = _sums(count, x, (epochs[:, None], sent, tangents * bit / joule), *storing)
        epoch, rank = np.nonzero(weights)
        if len(epoch):
            growth = cp.exp(self._exponents(epoch, rank) - centres[epoch, rank])
            heights = (weights * np.exp(centres))[epoch, rank] / joule
            used += _sums(count, growth, (epoch, np.arange(len(epoch)), heights))
        self.energy_causality = used <= (model.harvests + weights.sum(axis=1)) / joule

        queueing = (cells, queued, 1.0), (cells[1:], queued[:-1], -1.0)
        served = _sums(cells.size, x, (cells, sent, 1.0), *queueing, (cells[-1], share, -count))
        self.data_causality = served == model.supply.ravel() / bit

        constraints = [self.energy_causality, self.data_causality, *self.definitions]
        self.problem = cp.Problem(cp.Maximize(count * x[share]), constraints)

    def _exponents(self, epoch: Any, rank: Any) -> Any:
        """In each `epoch`, the rate in nats of the user of that `rank` and of all weaker ones."""
        import cvxpy as cp

        region, cells = self.model.region, self.cells
        loads = region.loads * self.bit
        if len(loads) <= FEW_USERS:
            term, user = np.nonzero(region.ranks[epoch] >= rank[:, None])
            nats = loads[user] / region.durations[epoch[term]]
            return _sums(len(epoch), self.x, (term, self.sent[epoch[term], user], nats))

        # A running sum from the weakest user up, each in units of its own size.
        tails, ranked = cp.Variable(cells.size), loads[region.order]
        units = ranked[:, ::-1].cumsum(axis=1)[:, ::-1]
        weaker = (cells[:, :-1], cells[:, 1:], -units[:, 1:] / units[:, :-1])
        own = (cells, cells[:, :1] + region.order, ranked / units)
        self.definitions.append(
            _sums(cells.size, tails, (cells, cells, 1.0), weaker) == _sums(cells.size, self.x, own)
        )
        nats = units[epoch, rank] / region.durations[epoch]
        return _sums(len(epoch), tails, (np.arange(len(epoch)), cells[epoch, rank], nats))

    def plan(self) -> Plan | None:
        """The solver's answer in the model's units, if it left one."""
        x, energy_prices = self.x.value, self.energy_causality.dual_value
        if x is None or energy_prices is None:
            return None
        count = len(self.cells)
        return Plan(
            float(x[self.share]) * count * self.bit,
            x[self.sent] * self.bit,
            np.reshape(energy_prices, count) * self.bit / self.joule,
            -np.reshape(self.data_causality.dual_value, self.cells.shape),
        )


def _sums(rows: int, vector: Any, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Any:
    """An expression of `rows` sums. Each term says to which rows, which entries of `vector`, times what."""
    blocks = [np.broadcast_arrays(*term) for term in terms]
    row, entry, factor = (np.concatenate([block[k].ravel() for block in blocks]) for k in range(3))
    return sparse.csc_array((factor, (row, entry)), shape=(rows, vector.size)) @ vector


def _cost_terms(model: Model) -> tuple[Floats, Floats, Floats]:
    """An epoch costs ``tangents @ sent + weights @ expm1(exponents)``, with exponents near `centres`."""
    region = model.region
    # An exponential cone cannot tell a very low rate from its tangent, and loses it to rounding instead.
    is_linear = region.exponents(model.capacity)[:, :1] < 1e-5
    tangents = np.where(is_linear, region.noise_levels * region.loads, 0.0)
    weights = np.where(is_linear, 0.0, region.steps * region.durations[:, None])
    return tangents, weights, region.exponents(model.spread[0])
