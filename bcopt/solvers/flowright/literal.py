"""Algorithm 3: sweep the local step over every pair of neighbouring epochs, again and again."""

from collections.abc import Iterator

import numpy as np

from bcopt.solvers.flowright import jit
from bcopt.solvers.flowright.instance import Instance, Plan, completion_time
from bcopt.solvers.flowright.local_step import local_step
from bcopt.solvers.flowright.start import Holdings, proportional_rates

# The default budget, in local steps; a sweep's overhead counts as a few more.
STEP_BUDGET = 30_000_000
SWEEP_OVERHEAD = 100

_proportional_rates = jit.loop(proportional_rates)


@jit.loop
def _sweep(instance: Instance, holdings: Holdings, last: int) -> int:
    """One pass over epochs 0 to `last`, in place. Returns the new last epoch."""
    strong, weak, excess, used = holdings
    ratio = instance.ratio
    available = settled = 0.0
    for left in range(last):
        right = left + 1
        available += instance.energies[left]
        strong_data, weak_data = strong[left] + strong[right], weak[left] + weak[right]
        if right < last:
            pair_excess = excess[left] + excess[right]
            left_excess = available - (ratio * strong_data + weak_data)
            longest = instance.spans[right]
        else:
            # Taken from the exact totals, so that rounding in the excess cannot build up over the sweeps.
            pair_excess, left_excess = instance.spare[right] - settled, instance.spare[left] - settled
            longest = used[right]
        if strong_data + weak_data > 0.0:
            strong[left], weak[left], excess[left], used[left], used[right] = local_step(
                strong_data,
                weak_data,
                pair_excess,
                left_excess,
                available,
                instance.spans[left],
                longest,
                ratio,
            )
            strong[right], weak[right] = strong_data - strong[left], weak_data - weak[left]
        else:
            excess[left] = used[left] = used[right] = 0.0
        excess[right] = pair_excess - excess[left]
        available = max(available - (ratio * strong[left] + weak[left] + excess[left]), 0.0)
        settled += excess[left]
    while last > 0 and (used[last] == 0.0 or strong[last] + weak[last] == 0.0):
        last -= 1
    return last


def _plan(holdings: Holdings, last: int, ratio: float) -> Plan:
    strong_data, weak_data, excess, used = (values[: last + 1] for values in holdings)
    strong, weak = np.where(used > 0, [strong_data / used, weak_data / used], 0.0)
    # A very short last epoch has few correct digits in its time, and its energy must come out right.
    power = (ratio * strong_data[last] + weak_data[last] + excess[last]) / used[last]
    strong[last], weak[last] = _proportional_rates(power, strong_data[last], weak_data[last], ratio)
    return Plan(strong, weak, used.copy())


def sweeps(instance: Instance, holdings: Holdings, most: int) -> Iterator[tuple[float, Plan | None]]:
    """The completion time after each of `most` sweeps, and the plan whenever it is worth testing."""
    last = len(holdings.used) - 1
    next_test = 0
    for count in range(1, most + 1):
        last = _sweep(instance, holdings, last)
        plan = None
        # A test costs as much as many short sweeps. Spacing the tests out overshoots by 1 % at most.
        if count >= next_test or count == most:
            next_test = count + count // 100
            plan = _plan(holdings, last, instance.ratio)
        yield completion_time(instance, last, holdings.used[last]), plan
