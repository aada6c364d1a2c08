"""The problem in cvxpy: a store, a radio and the traffic, which meet in the energy drawn and the bits sent.

Variables have one row per epoch. docs/methods/convex.md has the same lines as mathematics.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from bcopt.model._fields import Floats
from bcopt.solvers.convex.model import Model, Plan
from bcopt.solvers.convex.radio.bursts import Bursts
from bcopt.solvers.convex.radio.exponentials import Exponentials
from bcopt.solvers.convex.radio.steady import Gaussian, Steady
from bcopt.solvers.convex.radio.table import Table
from bcopt.solvers.convex.store import Store
from bcopt.solvers.convex.traffic import Traffic

Expression = Any  # cvxpy's own annotations are too sparse to check against
MAX_STRETCH = 2.0


class Program:
    """The best value by a deadline, which `stretch` moves within the last epoch without a new program."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.stretch = cp.Parameter(len(model.starts), value=np.ones(len(model.starts)))
        self.radio = RADIOS[type(model.radio)](model.radio, model.spread[0], self.stretch)
        self.store = StorePart(model.store, self.radio.drawn)
        self.traffic = TrafficPart(model.traffic, self.radio.sent)
        constraints = [*self.store.constraints, *self.radio.constraints, *self.traffic.constraints]
        self.problem = cp.Problem(cp.Maximize(self.traffic.value), constraints)

    def plan(self) -> Plan:
        """The solver's answer."""
        activities = np.column_stack([variable.value for variable in self.radio.activities])
        return Plan(float(self.problem.value), activities, self.store.prices(), self.traffic.prices())


class StorePart:
    """Energy is not drawn before it is harvested, and what the battery cannot keep is lost."""

    def __init__(self, store: Store, drawn: Expression) -> None:
        stored = cp.Variable(len(store.intake), bounds=[0, np.minimum(store.room, 2 * store.reach)])
        carried = sparse.eye_array(stored.size, k=-1) @ stored
        self.causality = drawn + stored <= carried + store.intake
        self.constraints = [self.causality]

    def prices(self) -> Floats:
        return np.ravel(self.causality.dual_value)


class TrafficPart:
    """Data is not sent before it has come. The value is the weighted bits, or the users' common share."""

    def __init__(self, traffic: Traffic, sent: Expression) -> None:
        self.traffic, self.constraints = traffic, []
        totals = cp.sum(sent, axis=0)
        if traffic.weights is None:
            self.value = share = cp.Variable()
            self.delivery = share <= totals
            self.constraints.append(self.delivery)
        else:
            self.value = traffic.weights @ totals
        if traffic.checked.any():
            self.causality = cp.cumsum(sent, axis=0)[traffic.checked] <= traffic.arrived[traffic.checked]
            self.constraints.append(self.causality)

    def prices(self) -> Floats:
        """A bit's final worth, less that of the caps which it counts against."""
        traffic, caps = self.traffic, np.zeros(self.traffic.checked.shape)
        if traffic.checked.any():
            caps[traffic.checked] = self.causality.dual_value
        final = self.delivery.dual_value if traffic.weights is None else traffic.weights
        return np.asarray(final - caps[::-1].cumsum(axis=0)[::-1])


class SteadyPart:
    """The Gaussian radio, on the air throughout each epoch."""

    def __init__(self, radio: Steady, typical: Floats, stretch: Expression) -> None:
        self.sent = _amounts(radio.ranges)
        self.drawn, self.constraints = _radiated(radio, typical, self.sent, stretch)
        if radio.limited.any():
            self.constraints.append(self.drawn <= cp.multiply(radio.budget, stretch))
        self.activities = [self.sent]


class BurstsPart:
    """The Gaussian radio with a circuit power: it chooses how long to be on the air."""

    def __init__(self, radio: Bursts, typical: Floats, stretch: Expression) -> None:
        self.sent, airtime = _amounts(radio.capacity), cp.Variable(radio.count, nonneg=True)
        radiated, self.constraints = _radiated(radio, typical, self.sent, airtime)
        self.drawn = radiated + cp.multiply(radio.circuit * radio.longest, airtime)
        self.constraints.append(airtime <= _time_in_epoch(radio, stretch))
        if np.isfinite(radio.peak):
            self.constraints.append(radiated <= cp.multiply(radio.peak * radio.longest, airtime))
        self.activities = [self.sent, airtime]


class TablePart:
    """The radio with modes, as a linear program in the bits sent to each user in each mode."""

    def __init__(self, radio: Table, typical: Floats, stretch: Expression) -> None:
        in_mode = _amounts(radio.ranges)
        self.sent = in_mode @ np.eye(radio.users).repeat(radio.ways, axis=0)
        self.drawn = cp.sum(cp.multiply(radio.costs, in_mode), axis=1)
        airtime = cp.sum(cp.multiply(radio.parts, in_mode), axis=1)
        self.constraints = [airtime <= _time_in_epoch(radio, stretch)]
        self.activities = [in_mode]


RADIOS: dict[type, Any] = {Steady: SteadyPart, Bursts: BurstsPart, Table: TablePart}


def _radiated(
    radio: Gaussian, typical: Floats, sent: Expression, airtime: Expression
) -> tuple[Expression, list[Any]]:
    """The energy  airtime · Σ_k (N_k − N_k−1) · (exp(nats_k / airtime) − 1),  and the cones that bound it."""
    terms, bits = Exponentials(radio, typical), cp.vec(sent, order="C")
    linear = terms.tangents @ bits
    if not terms.count:
        return linear, []
    nats, time, growth = terms.nats @ bits, terms.epochs @ airtime, cp.Variable(terms.count)
    # time · exp(nats / time − centre) <= growth
    cones = cp.ExpCone(nats - terms.centres @ airtime, time, growth)
    return linear + terms.heights @ growth - terms.floors @ airtime, [cones]


def _amounts(ranges: Floats) -> Expression:
    """Bits from 0 up, and none where the range is 0. The bound above only keeps the solver in sight."""
    is_allowed = ranges > 0
    amounts = cp.Variable(ranges.shape, bounds=[0, np.where(is_allowed, 2 * MAX_STRETCH * ranges, 1.0)])
    return amounts if is_allowed.all() else cp.multiply(is_allowed, amounts)


def _time_in_epoch(radio: Bursts | Table, stretch: Expression) -> Expression:
    """Each epoch's length as a part of the longest time on the air, cut short where it is far beyond that."""
    return cp.multiply(np.minimum(radio.channel.durations / radio.longest, MAX_STRETCH), stretch)
