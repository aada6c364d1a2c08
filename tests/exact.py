"""The paper's problem in 60-digit arithmetic, written for clarity and sharing no code with the package."""

import mpmath
from mpmath import mpf


def _bands(times, energies, end):
    """(duration, power) of each band: from each corner, take the lowest slope to a later corner."""
    corners, total = [(mpf(0), mpf(0))], mpf(0)
    for time, energy in zip(times, energies, strict=True):
        if time < end:
            if time > 0:
                corners.append((time, total))
            total += energy
    corners.append((end, total))
    bands, at = [], 0
    while at < len(corners) - 1:
        t, e = corners[at]
        power, at = min(((e2 - e) / (t2 - t), k) for k, (t2, e2) in enumerate(corners) if k > at)
        bands.append((corners[at][0] - t, power))
    return bands


def _fits(bands, users):
    """Whether the users, strongest first, find room in these bands."""
    cutoff = mpf(0)
    for noise, nats in users:
        above = [(length, power) for length, power in bands if power > cutoff]
        for k, (length, power) in enumerate(above):
            level = (noise + cutoff) * mpmath.exp(nats / sum(length for length, _ in above[k:])) - noise
            if level <= power:
                cutoff = level
                break
            nats -= length * mpmath.log((noise + power) / (noise + cutoff))
        else:
            return False
    return True


def completion_time(problem):
    """The optimum as an mpf good to 40 digits or more, or None if the problem is infeasible."""
    with mpmath.workdps(60):
        times, energies = [mpf(t) for t in problem.times], [mpf(e) for e in problem.energies]
        users = sorted(
            (mpf(problem.noise_power) / mpf(gain), mpf(bits) * mpmath.log(2) / mpf(problem.bandwidth))
            for gain, bits in zip(problem.gains, problem.bits, strict=True)
            if bits > 0
        )
        if not users:
            return mpf(0)
        if sum(energies) <= sum(noise * nats for noise, nats in users):
            return None
        high = sum(nats for _, nats in users)
        while not _fits(_bands(times, energies, high), users):
            high *= 2
        while _fits(_bands(times, energies, high / 2), users):
            high /= 2
        low = high / 2
        for _ in range(140):
            middle = (low + high) / 2
            low, high = (low, middle) if _fits(_bands(times, energies, middle), users) else (middle, high)
        return high
