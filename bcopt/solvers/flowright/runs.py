"""The first accelerated sweep: equalise neighbours, and treat epochs that have been equalised as one epoch.

Algorithm 2 leaves all rates in the proportion of the data. For such a pair, Algorithm 4 can equalise exactly
when the left power is at least the right one, and the schedule stays in that proportion. The gap that opens
is filled at once with data from the end of the schedule, which is where the paper's sweep would carry it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bcopt._fields import Floats
from bcopt.solvers.flowright.instance import Instance, Plan
from bcopt.solvers.flowright.jit import compiled
from bcopt.solvers.flowright.one_epoch import one_epoch_time
from bcopt.solvers.flowright.start import is_all_sent, proportional_use

Indices = NDArray[np.int64]


class Runs(NamedTuple):
    """The run that ends where epoch i begins starts at epoch ``first[i]`` and spends ``energy[i]``.

    An entry stays when its run becomes part of a longer one, so any run can be split again.
    """

    first: Indices
    energy: Floats


@compiled
def _sweep(instance: Instance, runs: Runs, bound: int) -> tuple[Floats, float]:
    """Fills in `runs`. Returns each epoch's strong rate, and the time used in the last of them."""
    times, _, energies, spare, strong_data, weak_data, ratio = instance
    # Before each epoch: the share of the data sent, the excess spent, and the strong rate.
    sent, spent, rates = np.zeros(bound + 1), np.zeros(bound + 1), np.zeros(bound + 1)
    last = 0
    while last < bound:
        end = last + 1
        first, energy = last, energies[last]
        while first > 0:
            left = runs.first[first]
            if runs.energy[first] / (times[first] - times[left]) < energy / (times[end] - times[first]):
                break
            first, energy = left, energy + runs.energy[first]
        share, excess = proportional_use(times[end] - times[first], energy, strong_data, weak_data, ratio)
        runs.first[end], runs.energy[end] = first, energy
        sent[end], spent[end] = sent[first] + share, spent[first] + excess
        rates[end] = share * strong_data / (times[end] - times[first])
        if is_all_sent(sent[end], spent[end], spare[last], ratio * strong_data + weak_data):
            break
        last = end

    # The last run has no fixed end, so its steps need Algorithm 1.
    first, energy = last, energies[last]
    while True:
        share = max(1.0 - sent[first], 0.0)
        time = one_epoch_time(share * strong_data, share * weak_data, spare[last] - spent[first], ratio)
        left = runs.first[first]
        if first == 0 or runs.energy[first] / (times[first] - times[left]) < energy / time:
            break
        first, energy = left, energy + runs.energy[first]

    strong = np.zeros(last + 1)
    rate, start = share * strong_data / time if time > 0.0 else 0.0, first
    for epoch in range(last, -1, -1):
        if epoch < start:
            rate, start = rates[start], runs.first[start]
        strong[epoch] = rate
    return strong, time - (times[last] - times[first])


def equalise(instance: Instance, bound: int) -> tuple[Runs, Plan]:
    """Sweep once over epochs 0 to `bound`."""
    runs = Runs(np.zeros(bound + 1, dtype=np.int64), np.zeros(bound + 1))
    strong, time = _sweep(instance, runs, bound)
    last = len(strong) - 1
    used = np.append(instance.spans[:last], np.clip(time, 0.0, instance.spans[last]))
    return runs, Plan(strong, strong * (instance.weak_data / instance.strong_data), used)
