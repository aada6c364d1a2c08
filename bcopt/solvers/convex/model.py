"""The data of the convex program for one deadline, in units in which its numbers are near 1.

Arrays here have one row per epoch and one column per user that has bits. Energy is counted in parts of the
whole harvest, and each user's bits in parts of `Model.share_unit` times that user's total.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcopt.model import epochs
from bcopt.model._fields import Floats
from bcopt.model.errors import InconclusiveError
from bcopt.model.problem import Problem
from bcopt.solvers.convex.region import Region

OUT_OF_RANGE = "the problem's magnitudes lie too far apart for the convex method's floats"


class Plan(NamedTuple):
    """Bits and prices in a model's units. They need be neither feasible nor optimal."""

    share: float
    sent: Floats
    energy_prices: Floats
    bit_prices: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Maximise `share` over the bits `sent` in each epoch, and what is `stored` and `queued` after it.

    A user's data is entered in `supply` in the epoch before that user's next arrival, the one place where
    the queue must be checked. The last row takes it all back, since there `share` takes its place.
    """

    deadline: float
    starts: Floats
    region: Region
    harvests: Floats
    room: Floats  # the most that can be stored after each epoch: inf without a battery, 0 after the last
    reach: Floats  # the most energy that can be at hand in each epoch
    supply: Floats
    checked: NDArray[np.bool_]  # where the queue must not be negative
    has_data: NDArray[np.bool_]
    capacity: Floats  # the most that a user could be sent in an epoch, alone and on all of `reach`
    share_unit: float
    energy_unit: float  # J
    bit_units: Floats  # bit

    @cached_property
    def spread(self) -> tuple[Floats, Floats]:
        """Bits sent and energy stored by a plain schedule that keeps clear of every constraint."""
        count = len(self.starts)
        durations = np.minimum(self.region.durations, 1e3 * self.starts[-1] or 1.0)
        durations = self.region.durations if math.isfinite(self.deadline) else durations
        portions = 0.8 * durations / np.cumsum(durations[::-1])[::-1] + 0.1 / np.arange(count, 0, -1)
        spent, stored, held = np.empty(count), np.empty(count), 0.0
        for i, (harvest, room, portion) in enumerate(
            zip(self.harvests.tolist(), self.room.tolist(), portions.tolist(), strict=True)
        ):
            at_hand = held + harvest
            stored[i] = held = min(at_hand * (1 - portion), 0.8 * room)
            spent[i] = 0.7 * (at_hand - held)
        alone = self.region.bits_alone(spent) * self.has_data
        # Users take turns, each for as long as it needs; by convexity that costs no more than `spent`.
        turns = 1 / alone.sum(axis=0)
        sent = alone * turns / turns.sum()
        for user in np.flatnonzero(self.checked.any(axis=0)):
            begin, queued = 0, 0.0
            for end in (np.flatnonzero(self.checked[:, user]) + 1).tolist():
                queued += self.supply[end - 1, user]
                stretch = sent[begin:end, user]
                stretch *= min(1.0, 0.8 * queued / stretch.sum())
                begin, queued = end, queued - stretch.sum()
        totals = sent.sum(axis=0)
        return sent * (totals.min() / totals), stored

    @property
    def is_strictly_priced(self) -> bool:
        """Whether every price is positive at the optimum. Waiting for data can make energy and bits free."""
        return bool(self.has_data.all() and not self.checked.any())


def build(problem: Problem, deadline: float) -> Model | None:
    """The model for `deadline`, or None if no energy comes before it."""
    line = epochs.cut(problem, deadline)
    users = problem.total_bits > 0
    harvests = np.minimum(line.energies, problem.battery or math.inf)
    if deadline <= 0 or not harvests.any():
        return None
    noise_levels = line.noise_levels[users].T
    arrived = line.bits[users].T / problem.total_bits[users]

    # Nothing is sent before the first energy, and where nothing changes an epoch need not be cut.
    first = int(np.argmax(harvests > 0))
    eventful = (harvests > 0) | arrived.any(axis=1)
    eventful[1:] |= (noise_levels[1:] != noise_levels[:-1]).any(axis=1)
    kept = first + np.flatnonzero(eventful[first:])
    starts, harvests, noise_levels = line.starts[kept], harvests[kept], noise_levels[kept]
    caps = np.cumsum(arrived, axis=0)[kept]
    arrives_next = np.zeros(caps.shape, dtype=bool)
    arrives_next[:-1] = arrived[kept[1:]] > 0
    has_data = (caps > 0) | (caps[-1] == 0)
    checked = arrives_next & has_data

    energy_unit = _power_of_two(harvests.sum())
    battery = problem.battery or math.inf
    reach = np.minimum(np.cumsum(harvests), battery) / energy_unit
    room = np.append(battery - harvests[1:], 0.0) / energy_unit
    room[:-1][room[:-1] > reach[:-1]] = math.inf
    durations = np.diff(starts, append=deadline)
    loads = problem.total_bits[users] / problem.bandwidth * math.log(2)
    capacity = Region(durations, noise_levels / energy_unit, loads).bits_alone(reach) * has_data
    most = capacity.sum(axis=0).min()
    share_unit = _power_of_two(most / len(loads))

    # A cap beyond what can be sent at all would only drown the queue's balance in rounding.
    caps = np.maximum.accumulate(np.minimum(caps, 2 * most) * checked, axis=0) / share_unit
    caps[-1] = 0
    region = Region(durations, noise_levels / energy_unit, loads * share_unit)
    _require_normal(region.noise_levels, region.loads, reach, capacity[has_data] / share_unit)
    return Model(
        deadline=deadline,
        starts=starts,
        region=region,
        harvests=harvests / energy_unit,
        room=room,
        reach=reach,
        supply=np.diff(caps, axis=0, prepend=0.0),
        checked=checked,
        has_data=has_data,
        capacity=np.minimum(capacity, most) / share_unit,
        share_unit=share_unit,
        energy_unit=energy_unit,
        bit_units=problem.total_bits[users] * share_unit,
    )


def _power_of_two(size: float) -> float:
    """A unit near `size` that divides without rounding."""
    _require_normal(np.array(size))
    return math.ldexp(0.5, math.frexp(size)[1])


def _require_normal(*arrays: Floats) -> None:
    if not all(((array > 1e-290) & (array < math.inf)).all() for array in arrays):
        raise InconclusiveError(OUT_OF_RANGE)
