"""Numerical range: the energy floor, SNR, units and the length of the trace."""

from reference.design.family import ONE_USER, Family, floor_of

floor = Family("floor")


def near_floor(
    name: str, catches: str, margin: float, times: list[float], shares: list[float], bits: list[float], **keys: object
) -> None:
    """Harvests in these shares that add up to the floor times 1 + margin."""
    total = floor_of(bits, **keys) * (1 + margin)
    energies = [float(total * share / sum(shares)) for share in shares]
    (floor.feasible if margin > 0 else floor.infeasible)(name, catches, times, energies, bits, **keys)


floor.feasible(
    "greedy-start-fails", "The problem is feasible, but the paper's initialization spends all the energy before the bits are sent.",
    [0, 1], [15, 1], [8, 2])
floor.infeasible(
    "below-energy-floor", "5.5 J is harvested and 5.545 J is needed however slowly the bits are sent: a search that doubles T returns a huge time.",
    [0, 1], [3, 2.5], [4, 1])
for digits, catches in [
    (1, "The energy is 10 % above the floor: charging every bit at the weak user's noise level calls it infeasible."),
    (2, "The energy is 1 % above the floor, and T is over a hundred times the last harvest's time: a fixed horizon calls it infeasible."),
    (3, "The energy is 0.1 % above the floor: a safety margin on the floor, or ln 2 taken as 0.7, calls it infeasible."),
    (4, "The energy is 1e-4 above the floor, where the energy needed hardly changes with T: stopping on a small residual in joules leaves T far out."),
    (5, "The energy is 1e-5 above the floor and T is over 1e5 s: a cap of 15 doublings of T calls it infeasible."),
    (8, "The energy is 1e-8 above the floor: 2^r - 1 without expm1 has an error as large as the margin, which only a tolerance of 1e-9 shows."),
]:
    near_floor(f"floor-above-1e-{digits}", catches, 10.0**-digits, [0, 1], [3, 2], [4, 1])
for digits, catches in [
    (1, "The energy is 10 % below the floor: charging every bit at the strong user's noise level calls it feasible."),
    (3, "The energy is 0.1 % below the floor: ln 2 taken as 0.69 calls it feasible."),
    (5, "The energy is 1e-5 below the floor: at a huge T nearly all the bits fit, which a loose test accepts."),
    (8, "The energy is 1e-8 below the floor, which single precision cannot tell from the floor itself."),
]:
    near_floor(f"floor-below-1e-{digits}", catches, -(10.0**-digits), [0, 1], [3, 2], [4, 1])
near_floor(
    "floor-last-crumb", "Only the last harvest, 0.2 % of the energy, lifts the total above the floor: leaving out small harvests calls it infeasible.",
    1e-3, [0, 1, 2], [300, 199, 1], [4, 1])
near_floor(
    "floor-distant-rescue", "The harvests fall short of the floor until one comes at t = 1e6: judging feasibility by the early ones is wrong.",
    0.2, [0, 1, 1e6], [2, 2, 1], [4, 1])
near_floor(
    "floor-weak-first-above", "The floor pairs each user's bits with that user's noise: sorting the gains but not the bits calls this infeasible.",
    0.05, [0, 1], [1, 1], [1, 4], gains=[0.25, 1])
near_floor(
    "floor-weak-first-below", "The weak user is listed first and has most of the bits: sorting the gains but not the bits calls this feasible.",
    -0.05, [0, 1], [1, 1], [4, 1], gains=[0.25, 1])
near_floor(
    "floor-half-bandwidth", "At bandwidth 0.5 the floor is twice as high: leaving the bandwidth out of it calls this feasible.",
    -0.2, [0, 1], [1, 1], [4, 1], bandwidth=0.5)
near_floor(
    "floor-wide-band", "At 1 MHz the floor is microjoules: leaving the bandwidth out of it calls this infeasible.",
    0.02, [0, 1e-6], [1, 1], [4, 1], bandwidth=1e6)
near_floor(
    "floor-one-user", "One user 0.1 % above the floor sits by the branch point of Lambert's W, where the other branch gives no finite time.",
    1e-3, [0], [1], [5], **ONE_USER)
near_floor(
    "floor-five-users", "Each of five users could be served alone, and so could any four, but not all five.",
    -0.01, [0, 1], [1, 1], [16, 8, 4, 2, 1], gains=[1, 1 / 2, 1 / 4, 1 / 8, 1 / 16])
floor.infeasible(
    "floor-far-below", "The energy is a trillionth of the floor: an initial guess made from 2^bits overflows before feasibility is tested.",
    [0, 1], [3, 2], [4e12, 1e12])

snr = Family("snr")
for exponent, catches in [
    (-14, "At an SNR of 1e-14, 1 + SNR keeps two digits of the SNR, so log(1 + x) is off by a percent."),
    (-12, "At an SNR of 1e-12, log(1 + x) in place of log1p keeps four digits."),
    (-9, "At an SNR of 1e-9, single precision rounds 1 + SNR to 1, and every rate to 0."),
    (-6, "At an SNR of 1e-6 the rates are microbits a second, which an absolute tolerance on them takes for 0."),
    (-3, "At an SNR of 1e-3 the rate is all but linear in the power, and taking it as linear is 0.1 % out."),
    (3, "At an SNR of 1e3, log(SNR) in place of log(1 + SNR) is close but not within the tolerance."),
    (6, "At an SNR of 1e6 the power is steep in the rate: a rate found to five digits overspends."),
    (9, "At an SNR of 1e9 the rates pass 30 bit/s per hertz, beyond a fixed bracket or a 32-bit shift for 2^r."),
    (12, "At an SNR of 1e12 the noise is lost beside the power in single precision, and exponential cones are badly scaled."),
    (15, "At an SNR of 1e15 the cut-off is 1e15 times the noise: bisecting it to an absolute tolerance never ends."),
]:
    level = float(f"1e{exponent}")
    energies = [float(f"{size}e{exponent}") for size in (1, 5, 2, 9, 20)]
    # The last harvest comes after the end. Without it, a low SNR would lie within rounding of the floor.
    snr.ending(f"snr-1e{exponent}", catches, range(5), energies, 3.5, [2 * level])
snr.ending(
    "snr-gains-1e6-apart", "One user has a million times the other's gain, so its layer is a millionth of the power and is lost in a coarse search for the split.",
    range(3), [4, 9, 6], 2.75, [5e-6], gains=[1e6, 1])
snr.ending(
    "snr-gains-1e12-apart", "The gains are 120 dB apart: one user is at high SNR and the other at low, so neither approximation serves both.",
    range(3), [4, 9, 6], 2.75, [1], gains=[1e6, 1e-6])
snr.ending(
    "snr-low-then-high", "The SNR goes from 1e-8 to 1e8 within one schedule: a single scale for the powers loses one end.",
    [0, 1e8], [1, 1e8], 1e8 + 1, [1])
snr.ending(
    "snr-interference-limited", "The strong layer is 1e8 times the noise and the weak layer a hundredth of that: the weak rate depends on interference alone.",
    [0, 1], [1e8, 1.01e8], 2, [0.995e8])
snr.feasible(
    "snr-overflowing-guess", "5,000 bits on 1 Hz: trying T = 1 needs 2^5000, which overflows a double.",
    [0, 1], [1e5, 1e5], [4000, 1000])

units = Family("units")


def in_units(name: str, catches: str, second: float = 1, watt: float = 1, hertz: float = 1, gain: float = 1) -> None:
    """One and the same problem, whose end is 5.5 in the unit of time."""
    times = [float(f"{time * second:.12g}") for time in (0, 1, 2, 4, 5)]
    energies = [float(f"{energy * watt * second:.12g}") for energy in (2, 9, 3, 12, 7)]
    channel = {"gains": [gain, gain / 4], "bandwidth": hertz, "noise_power": float(f"{watt * gain:.12g}")}
    units.ending(name, catches, times, energies, 5.5 * second, [3 * watt], **channel)


in_units("units-plain", "The problem that this family rescales: if it passes and another fails, the fault is a constant with a hidden unit.")
in_units("units-microseconds", "T is 5.5 microseconds: bisecting it to an absolute 1e-9 s leaves four digits.", second=1e-6, hertz=1e6)
in_units("units-picoseconds", "T is 5.5 picoseconds: an absolute tolerance on time takes all the harvests as simultaneous.", second=1e-12, hertz=1e12)
in_units("units-years", "T is 174 years: bisecting it to an absolute 1e-9 s never ends, since floats there are 1e-6 s apart.", second=1e9)
in_units("units-nanojoules", "Harvests are nanojoules: a slack of 1e-9 J in the causality test is half of the first harvest.", watt=1e-9)
in_units("units-attojoules", "Harvests are attojoules, below machine epsilon: a test such as energy < eps takes them all as empty.", watt=1e-18)
in_units("units-terajoules", "Harvests are terajoules: rounding alone breaks an energy balance that is tested to an absolute 1e-6 J.", watt=1e12)
in_units("units-gigahertz", "The loads are gigabits, more than a 32-bit integer holds.", hertz=1e9)
in_units("units-nanobits", "The loads are billionths of a bit: rounding bits to whole numbers, or to an absolute tolerance, leaves nothing to send.", hertz=1e-9)
in_units("units-tiny-gains", "Gains and noise power are both 1e-20: gains compared to an absolute tolerance look equal.", gain=1e-20)
in_units("units-huge-gains", "Gains and noise power are both 1e20: only their ratio matters, and a gain above 1 is valid.", gain=1e20)
in_units("units-beyond-single", "Gains and noise power of 1e-60 underflow to 0 in single precision, though their ratio is 1.", gain=1e-60)
in_units("units-squares-underflow", "Gains and noise power of 1e-200 are ordinary doubles, but the product of two of them underflows.", gain=1e-200)
in_units("units-sensor", "Milliseconds, microjoules and a 110 dB path loss together, as on a sensor node: unscaled, they defeat a general convex solver.", second=1e-3, watt=1e-3, hertz=2.5e5, gain=1e-11)
in_units("units-deep-space", "Days, tens of watts and a 210 dB path loss together: the numbers span some 30 decades.", second=86400, watt=10, hertz=1e3, gain=1e-21)
units.ending(
    "units-unix-time", "Times are Unix timestamps an hour apart: single precision holds them only to 128 s.",
    [1_700_000_000 + 3600 * k for k in range(4)], [7200, 30000, 9000, 40000], 1_700_012_600, [3])

long = Family("long")
long.ending(
    "long-rising", "Each of 300 harvests is a band of its own: a fixed-size table of bands, or a recursion for each, runs out.",
    range(300), [1 + k / 16 for k in range(300)], 299.5, [8])
long.ending(
    "long-falling", "300 falling harvests form one band: energy moves one epoch a sweep, so a cap on the sweeps stops short.",
    range(300), [20 - k / 16 for k in range(300)], 300.5, [4])
long.ending(
    "long-one-harvest", "One harvest must spread over 400 empty epochs, and each exchange between neighbours gains almost nothing.",
    range(401), [2000] + [0] * 400, 400.5, [2])
long.ending(
    "long-late-collapse", "200 rising epochs are undone by a long poor one at the end: the merge must run back through them all.",
    range(200), [5 + k / 100 for k in range(200)], 400, [1])
long.ending(
    "long-tenths", "1,000 harvests of 0.1 J, each 0.1 s apart: running sums drift, and an exact test of causality fails on the drift.",
    [k / 10 for k in range(1000)], [0.1] * 1000, 99.95, [0.5])
long.ending(
    "long-mostly-unused", "Only 3 of 1,200 harvests come before the end: averaging over the whole trace gives the wrong power.",
    range(1200), [3 + k * 7 % 11 for k in range(1200)], 2.5, [2])
long.ending(
    "long-irregular", "500 harvests at uneven times on a rising trend: many corners lie just off the hull, and a short look-ahead keeps some.",
    [k + k * k % 7 / 8 for k in range(500)], [k * k * 13 % 17 + k // 50 for k in range(500)], 499.9, [10])
long.ending(
    "long-crumbs", "After one large harvest come 600 that are each 2e-8 of it: added in single precision, every one is lost.",
    range(601), [1000] + [2e-5] * 600, 600.5, [0.5])
long.ending(
    "long-eight-users", "Eight users over 120 rising harvests: seven cut-offs fall in different bands, and nested bisections take for ever.",
    range(120), [1 + k / 2 for k in range(120)], 119.5, [2, 5, 10, 18, 27, 38, 50], gains=[2.0**-j for j in range(8)])

FAMILIES = [floor, snr, units, long]
