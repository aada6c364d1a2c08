"""The time line: the shape of the harvests, empty ones, ties, and where the end falls."""

from reference.design.family import ONE_USER, Family

shape = Family("shape")
shape.ending(
    "shape-rising", "Each harvest exceeds the last, so none is deferred: one power for the whole time spends energy before it comes.",
    range(5), [2, 4, 6, 8, 10], 4.5, [1])
shape.ending(
    "shape-falling", "Each harvest is below the last, so all pool into one band: a solver that never defers energy is late.",
    range(5), [10, 8, 6, 4, 2], 5.5, [1])
shape.ending(
    "shape-peak", "The peak harvest must be shared with the later epochs only, never with the earlier ones.",
    range(5), [1, 3, 20, 3, 1], 4.75, [2])
shape.ending(
    "shape-valley", "The first harvest must be stretched across the valley, and the last may not be borrowed to fill it.",
    range(5), [12, 2, 1, 2, 12], 4.5, [2])
shape.ending(
    "shape-cascade", "A poor last harvest pulls three rising epochs into one band: merging once, without looking back again, leaves a fall in power.",
    [0, 1, 2, 3], [4, 5, 6, 1], 6, [1])
shape.ending(
    "shape-cascade-stops", "Merging backwards must stop before the first epoch, whose power is lower still.",
    [0, 1, 2, 3, 4], [1, 6, 7, 8, 1], 7, [2])
shape.ending(
    "shape-sawtooth", "Rich and poor harvests alternate on a rising trend, so bands are pairs of epochs: looking one harvest ahead gets each edge wrong.",
    range(8), [5, 1, 8, 2, 11, 3, 14, 4], 7.75, [4])
shape.ending(
    "shape-distant-bottleneck", "The tightest causality constraint is six harvests away, past a nearer dip: taking the first local minimum overspends.",
    range(8), [9, 1, 8, 2, 2, 2, 30, 30], 7.5, [2])
shape.ending(
    "shape-uneven-spacing", "Equal harvests at shrinking intervals give rising powers: a solver that assumes equal slots sees one band.",
    [0, 8, 12, 14, 15], [6, 6, 6, 6, 6], 15.5, [1])
shape.ending(
    "shape-larger-but-slower", "The first three harvests grow, but each must last far longer than the one before: comparing energies in place of powers fails to pool them.",
    [0, 1, 5, 21], [4, 8, 16, 32], 25, [0.5])
shape.ending(
    "shape-weighted-mean", "Epochs of 1 s and 9 s pool: the mean of their powers, unweighted by duration, is not the pooled power.",
    [0, 1, 10], [20, 10, 12], 11, [1])
shape.ending(
    "shape-tiny-epoch", "An epoch of 1 ns lies between two of 1 s: its own power is huge, and it must be pooled, not dropped with its energy.",
    [0, 1, 1.000000001, 2], [2, 5, 1, 9], 2.5, [1])
shape.ending(
    "shape-tiny-first-harvest", "A first harvest a millionth of the second must still carry its own epoch, with nothing borrowed.",
    [0, 1], [1e-5, 10], 2, [1])
shape.ending(
    "shape-twelve-decades", "Harvests grow a thousandfold at each step: a tolerance relative to the total energy hides the early ones, which carry bits too.",
    range(5), [1, 1e3, 1e6, 1e9, 1e12], 4.5, [100])
shape.ending(
    "shape-long-wait", "Waiting a million seconds for the second harvest is optimal: the slow first epoch carries most of the strong user's bits.",
    [0, 1e6], [10, 10], 1e6 + 2, [1])

empty = Family("empty")
empty.feasible(
    "zero-harvest", "FlowRight as printed stops after one sweep, far from the optimum, because no gap crosses an empty epoch.",
    [0, 1, 5], [7, 0, 7], [4, 1])
empty.feasible(
    "late-first-harvest", "Nothing is stored at time 0, so the first segment must be silent and the clock must not be shifted.",
    [1, 2], [3, 3], [2, 0.5])
empty.ending(
    "empty-first", "The harvest at time 0 is empty: a first power of 0 must not end the search or be divided by.",
    [0, 1, 2], [0, 6, 9], 2.75, [2])
empty.ending(
    "empty-first-three", "Three empty harvests come first, and later energy may not flow back into them.",
    range(5), [0, 0, 0, 8, 3], 5.5, [1])
empty.ending(
    "empty-late-and-empty", "The list starts at t = 2 with an empty harvest: silence lasts until t = 3, not until the first listed time.",
    [2, 3, 4], [0, 5, 9], 4.5, [2])
empty.ending(
    "empty-run", "One harvest must be carried across six empty epochs, which exchanges between neighbours do slowly or not at all.",
    range(8), [21, 0, 0, 0, 0, 0, 0, 9], 7.5, [1])
empty.ending(
    "empty-alternating", "Every other harvest is empty: dropping their energies but not their times puts the two lists out of step.",
    range(7), [4, 0, 8, 0, 12, 0, 16], 6.75, [3])
empty.ending(
    "empty-last", "The last harvest is empty and the end lies beyond it: the endless epoch has no energy of its own and lives on deferred energy.",
    [0, 1, 2], [3, 12, 0], 4, [1])
empty.ending(
    "empty-tail", "The end falls inside a run of empty harvests: stopping at the last one with energy, or running to the last one listed, is wrong.",
    range(7), [2, 15, 0, 0, 0, 0, 0], 4.5, [1])
empty.ending(
    "empty-nights", "Three days with empty nights, the second the dullest: the first day's energy must reach into the second night.",
    range(12), [8, 8, 0, 0, 2, 2, 0, 0, 12, 12, 0, 0], 11.5, [1])
empty.ending(
    "empty-almost", "A harvest of 1e-300 J must act as an empty one, with no underflow to 0/0.",
    [0, 1, 5], [7, 1e-300, 7], 5.5, [1])
empty.ending(
    "empty-very-late-start", "The first harvest comes after 1,000 s and sending takes 2 s: an upper bound on T made from bits and energy alone falls short.",
    [1000, 1001], [4, 9], 1002, [2])
empty.feasible(
    "empty-no-bits", "There is nothing to send, so T = 0: dividing by the total of the bits gives NaN.",
    [0, 1], [3, 4], [0, 0], 0)
empty.feasible(
    "empty-no-bits-late-harvest", "With nothing to send T = 0, not the time of the first harvest.",
    [2, 3], [3, 4], [0, 0], 0)
empty.feasible(
    "empty-no-bits-no-energy", "With no bits and no energy T = 0: the strict test against the energy floor must not call it infeasible.",
    [0], [0], [0, 0], 0)
empty.infeasible(
    "empty-no-energy", "Every harvest is empty, which is valid input and infeasible: doubling T until the bits fit never ends.",
    [0, 1, 2], [0, 0, 0], [1, 1])
empty.ending(
    "empty-strong-user", "The strong user has no bits, so the cut-off power is 0: the ratio of the two loads cannot be formed.",
    [0, 1, 2], [3, 9, 2], 3.5, [0])
empty.ending(
    "empty-weak-user", "The weak user has no bits, so the strong one gets all the power: a search for the cut-off has no root inside its bracket.",
    [0, 1, 2], [3, 9, 2], 3.5, [100])

ties = Family("ties")
ties.ending(
    "ties-steady", "Six equal harvests at equal intervals make every causality constraint tight at once, which can cycle a test for strict improvement.",
    range(6), [6] * 6, 6, [1])
ties.ending(
    "ties-steady-short-end", "Equal harvests with the last epoch cut short: the tied epochs keep their power and only the last one rises.",
    range(6), [6] * 6, 5.5, [1])
ties.ending(
    "ties-steady-long-end", "Equal harvests with the last epoch drawn out: every tied constraint goes slack together.",
    range(6), [6] * 6, 6.5, [1])
ties.ending(
    "ties-equal-powers", "Unequal harvests over unequal epochs have the same power: collinear corners must not produce a band of no length.",
    [0, 1, 3, 7], [3, 6, 12, 8], 8, [1])
ties.ending(
    "ties-two-minima", "Two corners tie for the lowest slope from the origin: either may be taken, but the harvest between them must be spent once only.",
    range(5), [5, 1, 5, 1, 9], 4.75, [2])
ties.ending(
    "ties-after-pooling", "Two epochs pool to exactly the power of the one before, so the merge test meets equality in mid-cascade.",
    range(4), [4, 7, 1, 10], 3.5, [2])
ties.ending(
    "ties-plateaus", "Three plateaus of tied epochs: treating the first tie as convergence misses the steps between them.",
    range(9), [2, 2, 2, 5, 5, 5, 9, 9, 9], 8.75, [3])
ties.ending(
    "ties-tenths", "Times and energies in tenths tie on paper and differ in the last bit as floats: testing powers for equality goes astray.",
    [k / 10 for k in range(8)], [0.3] * 8, 0.8, [1])
ties.ending(
    "ties-barely-rising", "Powers rise by a part in 1e9 at each harvest: merging within a tolerance is harmless, but looping until they are equal never ends.",
    range(5), [5 + 5e-9 * k for k in range(5)], 4.9, [1])
ties.ending(
    "ties-barely-falling", "Powers fall by a part in 1e9 at each harvest, so each exchange gains less than rounding and a strict descent test may never settle.",
    range(5), [5 - 5e-9 * k for k in range(5)], 5, [1])
ties.ending(
    "ties-near-miss", "Powers rise by 0.1 % at each harvest: a loose test for equal powers merges them and spends energy early.",
    range(5), [5, 5.005, 5.01, 5.015, 5.02], 4.9, [1])
ties.ending(
    "ties-cutoff-on-first-band", "The cut-off equals the first band's power, so the weak user's first rate is 0 and rounding can make it negative.",
    range(3), [3, 6, 10], 2.75, [3])
ties.ending(
    "ties-cutoff-on-middle-band", "The cut-off equals the power of a middle band, on the border between two branches of the rate split.",
    range(4), [1, 3, 7, 15], 3.75, [3])
ties.ending(
    "ties-cutoff-on-last-band", "The strong user's bits fill the last band exactly and the weak user has none, so the cut-off lies at the very end of its bracket.",
    range(3), [1, 3, 7], 3, [7])

finish = Family("finish")
finish.feasible(
    "finish-on-harvest", "The bits run out exactly as the second harvest comes: a last epoch of no length must not be divided by.",
    [0, 2], [12, 5], [2, 2], 2)
finish.feasible(
    "finish-on-last-of-many", "The end falls exactly on the fourth harvest: counting that harvest as spent by then ends too early.",
    [0, 1, 2, 3], [1, 6, 16, 50], [3, 3], 3)
finish.feasible(
    "finish-on-empty-harvest", "The end falls exactly on an empty harvest, so the epoch that begins there has neither length nor energy.",
    [0, 2, 3], [12, 0, 5], [2, 2], 2)
finish.feasible(
    "finish-on-huge-harvest", "The end falls exactly on a harvest a billion times the first: that harvest must not set the scale of the tolerances.",
    [0, 2], [12, 1.2e10], [2, 2], 2)
finish.feasible(
    "finish-on-harvest-one-user", "One user finishes exactly on a harvest, where the bits sent by T have a corner that Newton's method jumps across.",
    [0, 1, 2], [1, 3, 9], [3], 2, **ONE_USER)
for digits, catches in [
    (2, "The end comes 0.01 s after a harvest: the whole of that harvest is spent in the short last epoch."),
    (4, "The end comes 1e-4 s after a harvest: a time grid, or a least epoch length of 1 ms, is late."),
    (6, "The end comes 1e-6 s after a harvest, at megawatts: a bracket on the rate that suits the other epochs is too small."),
    (9, "The end comes 1e-9 s after a harvest: the last duration, found by subtraction, keeps only 7 digits, and so does the power made from it."),
    (12, "The end comes 1e-12 s after a harvest: probing T just past that harvest overflows 2^(bits/duration)."),
]:
    finish.ending(f"finish-after-1e-{digits}", catches, [0, 1, 2], [3, 6, 8], 2 + 10.0**-digits, [1])
for digits, catches in [
    (2, "The end comes 0.01 s before a harvest: rounding T up to the end of its epoch is late."),
    (5, "The end comes 1e-5 s before a harvest: snapping T to a nearby harvest is late by more than the default tolerance."),
    (10, "The end comes 1e-10 s before a harvest: a tolerant test of which harvests have come spends one that has not."),
]:
    finish.ending(f"finish-before-1e-{digits}", catches, [0, 1, 2], [3, 6, 8], 2 - 10.0**-digits, [1])
finish.ending(
    "finish-in-first-epoch", "Everything is sent before the second harvest: a solver that uses every listed harvest is late or spends too early.",
    [0, 5, 6, 7], [20, 10, 10, 10], 2, [2])
finish.ending(
    "finish-before-slow-start", "Spending each harvest in its own epoch would reach the third harvest, but the optimum ends before it: the count of epochs must be able to fall.",
    [0, 1, 4], [30, 1, 10], 3.5, [2])
finish.ending(
    "finish-far-past-last-harvest", "The end lies 500 times later than the last harvest: a horizon made from the listed times is too short.",
    [0, 1, 2], [300, 400, 500], 1000, [0.5])
finish.ending(
    "finish-after-tiny-harvest", "The end comes just after a harvest too small to raise the power, so the short last epoch joins the band before it.",
    [0, 1, 2], [3, 6, 1e-4], 2.001, [1])
finish.ending(
    "finish-weak-user-in-last-instant", "The weak user is served only in a last epoch of 1e-4 s: dropping so short an epoch loses all of its bits.",
    [0, 1, 2], [3, 6, 8], 2.0001, [10])
finish.feasible(
    "finish-one-float-after", "The end comes one float after a harvest: a rate found by dividing what is left by so short a time is all rounding, and must not set the cut-off.",
    [0, 0.001953125, 0.00341796875], [1.3528634581797955e-07, 1.6910793227247443e-07, 1],
    [8.22769973988198e-08, 3.01815001165812e-08, 7.985249455433648e-08], gains=[0.25, 1, 1])

FAMILIES = [shape, empty, ties, finish]
