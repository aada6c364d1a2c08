"""A model's optimality conditions, as one banded complementarity problem.

The unknowns of an epoch lie side by side: bit prices, energy price, bits sent, queues, stored energy. Each
has an *excess*, the derivative of the Lagrangian by it (negated for a price). At the optimum the excess of a
free unknown is 0, and that of a bounded one is 0 or presses it against its bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bcopt.model._fields import Floats
from bcopt.model.errors import InconclusiveError
from bcopt.solvers.convex.model import Model, Plan

MAX_BAND_ENTRIES = 250_000_000


class Parts(NamedTuple):
    """Views of a vector with one entry per unknown. The share stands in for the first user's last queue."""

    bit_prices: Floats
    energy_prices: Floats
    sent: Floats
    queued: Floats
    stored: Floats


class Evaluation(NamedTuple):
    excess: Floats
    magnitude: Floats  # of the terms in each excess: what its rounding is relative to
    cost: Floats
    marginal_cost: Floats
    terms: Floats  # of the marginal cost, by rank, at the energy's price


class Conditions:
    """Bound k keeps ``signs[k] * unknowns[bounded[k]] + offsets[k]`` positive; lower bounds come first."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.count, self.users = model.supply.shape
        self.size = self.count * (3 * self.users + 2)
        self.width = 2 * self.users + 1
        if self.size * (3 * self.width + 1) > MAX_BAND_ENTRIES:
            raise InconclusiveError(
                f"{self.count:,} epochs of {self.users} users need more memory than the convex method takes"
            )
        index = self.parts(np.arange(self.size))  # type: ignore[arg-type]
        self.share_at = int(index.queued[-1, 0])
        can_store = model.room > 0
        is_limited = can_store & np.isfinite(model.room)
        lower = [index.energy_prices, index.sent[model.has_data], index.queued[model.checked]]
        self.lower = np.concatenate([*lower, index.stored[can_store]]).astype(np.intp)
        self.bounded = np.concatenate([self.lower, index.stored[is_limited]]).astype(np.intp)
        self.signs = np.where(np.arange(len(self.bounded)) < len(self.lower), 1.0, -1.0)
        self.offsets = np.concatenate([np.zeros(len(self.lower)), model.room[is_limited]])

        self.movable = np.ones(self.size)
        movable = self.parts(self.movable)
        movable.bit_prices[:] = movable.sent[:] = movable.queued[:] = model.has_data
        movable.queued[-1, 1:] = 0
        movable.stored[:] = can_store

        # How large each primal unknown can be.
        self.ranges = np.ones(self.size)
        ranges = self.parts(self.ranges)
        ranges.sent[model.has_data] = model.capacity[model.has_data]
        ranges.queued[:] = np.where(model.checked, np.cumsum(model.supply, axis=0), 1.0)
        ranges.stored[:] = np.where(can_store, np.minimum(model.reach, model.room), 1.0)
        self.is_price = np.zeros(self.size, dtype=bool)
        self.is_price[index.bit_prices.astype(np.intp)] = self.is_price[self.lower[: self.count]] = True
        self._lay_out_band(index)

    def parts(self, vector: Floats) -> Parts:
        table, users = vector.reshape(self.count, -1), self.users
        return Parts(
            table[:, :users],
            table[:, users],
            table[:, users + 1 : 2 * users + 1],
            table[:, 2 * users + 1 : -1],
            table[:, -1],
        )

    def plan(self, unknowns: Floats) -> Plan:
        at = self.parts(unknowns)
        return Plan(float(unknowns[self.share_at]), at.sent, at.energy_prices, at.bit_prices)

    def gather(self, per_bound: Floats) -> Floats:
        """Add up values of bounds by the unknown that they bound."""
        return np.bincount(self.bounded, per_bound, self.size)  # type: ignore[return-value]

    def evaluate(self, unknowns: Floats) -> Evaluation:
        model, at = self.model, self.parts(unknowns)
        region = model.region
        cost, terms = region.cost(at.sent), region.terms(at.sent)
        marginal_cost = region.per_user(terms)
        terms *= at.energy_prices[:, None]
        excess, magnitude = np.zeros(self.size), np.zeros(self.size)
        of, size = self.parts(excess), self.parts(magnitude)
        share = unknowns[self.share_at]

        # States are differenced first, so that a long trace does not pile up their rounding.
        of.bit_prices[:-1] = at.queued[:-1]
        of.bit_prices[-1] = -share
        of.bit_prices[1:] -= at.queued[:-1]
        of.bit_prices[:] += at.sent - model.supply
        size.bit_prices[:] = at.sent + np.abs(at.queued) + np.abs(model.supply)
        size.bit_prices[:] += 1e-3 * np.minimum(model.capacity, abs(share))
        size.bit_prices[-1] += abs(share)

        of.energy_prices[1:] = at.stored[:-1]
        of.energy_prices[:] -= at.stored
        of.energy_prices[:] += model.harvests - cost
        size.energy_prices[:] = at.stored + (marginal_cost * at.sent).sum(axis=1) + model.harvests
        size.energy_prices[:] += 1e-6 * model.reach

        # At a high SNR all users' marginal costs agree to many digits, and the rest decides who is served.
        # Comparing neighbours first keeps those digits.
        nat_prices = at.bit_prices / region.loads
        of.sent[:] = region.per_user(terms - region.rises(nat_prices))
        size.sent[:] = at.energy_prices[:, None] * marginal_cost * (1 + region.exponents(at.sent)[:, :1])
        size.sent[:] += np.abs(at.bit_prices)
        of.queued[:-1] = (nat_prices[1:] - nat_prices[:-1]) * region.loads
        size.queued[:] = np.abs(at.bit_prices)
        of.stored[:-1] = at.energy_prices[:-1] - at.energy_prices[1:]
        size.stored[:-1] = np.maximum(at.energy_prices[:-1], at.energy_prices[1:])
        excess[self.share_at] = at.bit_prices[-1].sum() - 1
        magnitude[self.share_at] = 1
        return Evaluation(excess * self.movable, magnitude, cost, marginal_cost, terms)

    def _lay_out_band(self, index: Parts) -> None:
        """Find where each derivative goes. Between prices and primal unknowns the matrix is skew."""
        energy_prices = np.broadcast_to(index.energy_prices[:, None], index.sent.shape)
        constant = [
            (index.sent, index.bit_prices, -1.0),
            (index.queued[:-1], index.bit_prices[:-1], -1.0),
            (index.queued[:-1], index.bit_prices[1:], 1.0),
            (np.full(self.users, self.share_at), index.bit_prices[-1], 1.0),
            (index.stored[:-1], index.energy_prices[:-1], 1.0),
            (index.stored[:-1], index.energy_prices[1:], -1.0),
        ]
        blocks = [
            *((primal, price) for primal, price, _ in constant),
            *((price, primal) for primal, price, _ in constant),
            (index.sent, energy_prices),
            (energy_prices, index.sent),
            np.broadcast_arrays(index.sent[:, :, None], index.sent[:, None, :]),
        ]
        rows, columns = (np.concatenate([b[side].ravel() for b in blocks]).astype(np.intp) for side in (0, 1))
        values = np.concatenate([np.full(primal.size, value) for primal, _, value in constant])
        self._constants = np.concatenate([values, -values])
        self._rows = rows
        self._present = self.movable[rows] * self.movable[columns]
        self._places = columns * (3 * self.width + 1) + 2 * self.width + rows - columns

    def factorise(self, unknowns: Floats, state: Evaluation, diagonal: Floats) -> Callable[[Floats], Floats]:
        """A solver for the derivative of the excess plus `diagonal`."""
        at, slopes = self.parts(unknowns), state.marginal_cost.ravel()
        curvature = self.model.region.curvature(state.marginal_cost) * at.energy_prices[:, None, None]
        # Pivots are chosen by size, so each row is first put in units of its own terms.
        scales = np.ones(self.size)
        scale = self.parts(scales)
        scale.energy_prices[:] = 1 / self.model.reach
        worth = self.parts(state.magnitude).sent
        scale.sent[:] = scale.queued[:] = 1 / np.minimum(worth, 1.0)
        scale.stored[:] = 1 / at.energy_prices
        # An unknown pressed against its bound must be the pivot of its own column, and of no other.
        ranges = self.ranges.copy()
        self.parts(ranges).energy_prices[:] = at.energy_prices
        scales /= np.sqrt(1 + diagonal * scales * ranges)
        band = np.zeros((self.size, 3 * self.width + 1))
        values = np.concatenate([self._constants, slopes, -slopes, curvature.ravel()])
        band.ravel()[self._places] = values * self._present * scales[self._rows]
        band[:, 2 * self.width] += diagonal * scales + (1 - self.movable)
        factors, pivots, _ = lapack.dgbtrf(band.T, self.width, self.width, overwrite_ab=True)
        scales *= self.movable
        return lambda right: lapack.dgbtrs(factors, self.width, self.width, right * scales, pivots)[0]
