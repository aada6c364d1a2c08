"""Between a model's plans and allocations in SI units."""

import math

import numpy as np

from bcopt.model import epochs
from bcopt.model._fields import Floats
from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError
from bcopt.model.problem import Problem
from bcopt.solvers.convex.accuracy import EPSILON
from bcopt.solvers.convex.model import Model, Plan


def to_plan(problem: Problem, model: Model, allocation: Allocation) -> Plan:
    """An allocation's rates and prices, held until the model's deadline."""
    users = problem.total_bits > 0
    columns = np.searchsorted(allocation.starts, model.starts, side="right") - 1
    sent = allocation.rates[users][:, columns].T * model.region.durations[:, None] / model.bit_units
    bit_prices = allocation.bit_prices[users][:, columns].T * model.bit_units
    currency = bit_prices[-1].sum()
    if math.isinf(model.deadline):
        sent[-1] = 0
        sent[-1] = allocation.share / model.share_unit - sent.sum(axis=0)
    elif model.starts[-1] < allocation.deadline < math.inf and allocation.starts[-1] <= model.starts[-1]:
        # Only the last epoch's length differs, and at a low SNR it is the bits that stay, not the rate.
        before, now = allocation.deadline - model.starts[-1], model.region.durations[-1]
        nats = model.region.exponents(sent)[-1, 0]
        if 0 < nats < 30:
            sent[-1] *= math.log1p(math.expm1(nats) * before / now) / nats
    energy_prices = allocation.energy_prices[columns] * model.energy_unit
    return Plan(float(sent.sum(axis=0).mean()), sent, energy_prices / currency, bit_prices / currency)


def without_dust(model: Model, plan: Plan) -> Floats:
    """The bits sent, with 0 where an interior point only comes near it."""
    dust = EPSILON * np.minimum(model.capacity, plan.share) / len(model.starts)
    return np.where(plan.sent > dust, plan.sent, 0)


def to_allocation(problem: Problem, model: Model, plan: Plan) -> Allocation:
    """A plan on the problem's own epochs, priced in shares."""
    line = epochs.cut(problem, model.deadline)
    users = problem.total_bits > 0
    rows = np.searchsorted(model.starts, line.starts, side="right") - 1
    has_energy, rows = rows >= 0, np.maximum(rows, 0)
    durations, sent = model.region.durations, plan.sent
    rates, bit_prices = np.zeros(line.bits.shape), np.zeros(line.bits.shape)
    rates[users] = (sent / durations[:, None] * model.bit_units)[rows].T * has_energy
    powers = (model.region.cost(sent) / durations * model.energy_unit)[rows] * has_energy
    bit_prices[users] = (_by_stretch(model, plan.bit_prices) / problem.total_bits[users])[rows].T

    energy_prices = (plan.energy_prices * (model.share_unit / model.energy_unit))[rows]
    is_silent = ~has_energy | np.isinf(line.durations)
    energy_prices[is_silent] = np.maximum(energy_prices, _silencing(problem, line, bit_prices))[is_silent]
    if problem.battery is None:
        energy_prices = np.maximum.accumulate(energy_prices[::-1])[::-1]
    share = plan.share * model.share_unit
    return _checked(Allocation(model.deadline, share, line.starts, powers, rates, energy_prices, bit_prices))


def silence(problem: Problem, deadline: float) -> Allocation:
    """The allocation when there is no energy to spend."""
    line = epochs.cut(problem, deadline)
    totals = problem.total_bits
    count = len(line.starts)
    bit_prices = np.repeat(((totals == totals.max()) / totals.max())[:, None], count, axis=1)
    energy_prices = np.full(count, _silencing(problem, line, bit_prices).max())
    rates = np.zeros(bit_prices.shape)
    return _checked(Allocation(deadline, 0.0, line.starts, np.zeros(count), rates, energy_prices, bit_prices))


def _by_stretch(model: Model, bit_prices: Floats) -> Floats:
    """Bit prices without the rounding that would make them fall, or change where no data arrives."""
    count = len(bit_prices)
    is_end = model.checked.copy()
    is_end[-1] = True
    ends = np.minimum.accumulate(np.where(is_end, np.arange(count)[:, None], count)[::-1])[::-1]
    prices = np.maximum(np.take_along_axis(bit_prices, ends, axis=0), 0) * model.has_data
    return np.minimum.accumulate(prices[::-1])[::-1]


def _silencing(problem: Problem, line: epochs.Epochs, bit_prices: Floats) -> Floats:
    """The energy price at which not even the first bit of an epoch pays."""
    bits_per_joule = problem.bandwidth / math.log(2) / line.noise_levels
    return (bit_prices * bits_per_joule).max(axis=0) * (1 + 4 * EPSILON)


def _checked(allocation: Allocation) -> Allocation:
    """Refuse what overflowed or underflowed on the way back to SI units."""
    arrays = (allocation.powers, allocation.rates, allocation.energy_prices, allocation.bit_prices)
    if not (math.isfinite(allocation.share) and all(np.isfinite(array).all() for array in arrays)):
        raise InconclusiveError("a power, a rate or a price of the convex solution is too large for a float")
    sizes = np.concatenate(
        [allocation.powers[allocation.rates.any(axis=0)], allocation.rates[allocation.rates > 0]]
    )
    if (sizes < np.finfo(float).tiny).any():
        raise InconclusiveError("a power or a rate of the convex solution is too small for a float")
    return allocation
