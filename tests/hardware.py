"""A transmitter in plain Python that shares no code with the judge or the checker."""

import math
from bisect import bisect_right


def power_for(problem, rates, gains):
    """The radiated power, or None if the radio cannot send these rates."""
    served = sorted((problem.noise_power / g if g else math.inf, r) for g, r in zip(gains, rates) if r > 0)  # noqa: B905
    power = 0.0
    if problem.modes and served:
        fast = [
            snr
            for snr, rate in zip(problem.modes.snr, problem.modes.rates, strict=True)
            if rate >= served[0][1] * (1 - 1e-7)
        ]
        power = min(fast) * served[0][0] if fast and len(served) == 1 else math.inf
    else:
        for noise, rate in served:
            power += (noise + power) * math.expm1(min(rate / problem.bandwidth * math.log(2), 700))
    return power if power < math.inf else None


def delivered(problem, schedule):
    """Each user's bits, when sending stops while the store is empty, and pauses to keep under the peak."""
    harvests = dict(zip(problem.times.tolist(), problem.energies.tolist(), strict=True))
    data = (
        dict(zip(problem.arrivals.times.tolist(), problem.arrivals.bits.T.tolist(), strict=True))
        if problem.arrivals
        else {}
    )
    fades = (
        dict(zip(problem.fading.times.tolist(), problem.fading.gains.T.tolist(), strict=True))
        if problem.fading
        else {}
    )
    starts, end = schedule.starts.tolist(), min(schedule.completion_time, problem.deadline or math.inf)
    times = sorted(t for t in {*starts, *harvests, *data, *fades} if t < end)
    is_endless = problem.goal == "share" and not any(t > 0 and any(bits) for t, bits in data.items())
    queues = [math.inf] * problem.users if is_endless else problem.bits.tolist()
    gains, stored, capacity = problem.gains.tolist(), 0.0, problem.battery or math.inf
    bits, table = [0.0] * problem.users, schedule.rates.T.tolist()
    for time, later in zip(times, [*times[1:], end], strict=False):
        if time in harvests and problem.order == "use-first":
            stored = min(stored, capacity) + harvests[time]
        elif time in harvests:
            stored = min(stored + harvests[time], capacity)
        gains = fades.get(time, gains)
        rates = [
            max(rate, 0.0) * (gain > 0)
            for rate, gain in zip(table[bisect_right(starts, time) - 1], gains, strict=True)
        ]
        on, power = 0.0, power_for(problem, rates, gains)
        if power:
            on = (later - time) * min(1.0, (problem.peak_power or math.inf) / power)
            on = min(on, stored / (power + problem.circuit_power))
            stored = max(stored - on * (power + problem.circuit_power), 0.0)
        for j, rate in enumerate(rates):
            queues[j] += data[time][j] if time in data else 0.0
            sent = min(queues[j], rate * on)
            queues[j] -= sent
            bits[j] += sent
    return bits


def worth(problem, bits):
    """Weighted bits for throughput, and otherwise the least share."""
    if problem.weights is not None:
        return sum(weight * count for weight, count in zip(problem.weights, bits, strict=True))
    return min(count / total for count, total in zip(bits, problem.total_bits, strict=True) if total)
