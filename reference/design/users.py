"""The users: where the cut-off falls, their order, equal gains, and their number."""

from itertools import permutations

from reference.design.family import ONE_USER, Family

TIMES, ENERGIES = [0, 1, 2, 3, 4], [2, 5, 12, 4, 20]  # until t = 4.5 the powers are 2, 5, 8, 8 and 40 W

layers = Family("layers")
for name, cutoff, catches in [
    ("below-every-band", 1, "The cut-off lies below every power, so the strong user's rate is constant: a fixed share of the power for each user is late."),
    ("above-first-band", 3, "The cut-off lies between the first two powers: the weak user's first rate must be 0, not negative."),
    ("above-second-band", 6.5, "The cut-off lies above two bands: the strong user's rate rises twice before it is capped."),
    ("in-last-band", 20, "The weak user is served in the last band only, which a split made epoch by epoch does not find."),
    ("sliver-for-strong", 1e-7, "The strong user has less than a millionth of the bits: a tolerance on the total lets all of them go unsent."),
    ("sliver-for-weak", 39.9999, "The weak user has less than a millionth of the bits: its rate is a difference of nearly equal numbers."),
    ("just-above-band", 5.00001, "The cut-off lies 1e-5 W above a band's power: using the capped formula in that band overspends and gives a negative rate."),
    ("just-below-band", 4.999, "The cut-off lies 1 mW below a band's power: the weak user's small rate there must not be cut to 0."),
]:
    layers.ending(f"layers-{name}", catches, TIMES, ENERGIES, 4.5, [cutoff])
layers.feasible(
    "layers-equal-loads", "Both users have 6 bits: equal loads do not mean equal rates or equal powers.",
    TIMES, ENERGIES, [6, 6])
layers.ending(
    "layers-steep-step", "The power rises a hundredfold and the gains are 20 dB apart: rates in proportion to the bits lose a great deal.",
    [0, 4], [4, 200], 6, [1], gains=[1, 0.01])

order = Family("order")
order.feasible(
    "weak-user-first", "The zero-harvest problem with its users swapped: layering the users as listed is wrong.",
    [0, 1, 5], [7, 0, 7], [1, 4], gains=[0.25, 1])
order.feasible(
    "order-one-harvest", "With one harvest and the weak user first, T = 2: only the order of the layers can be at fault.",
    [0], [20], [2, 4], 2, gains=[0.25, 1])
order.feasible(
    "order-equal-loads", "Equal loads with the weak user first: rates left in sorted order give the right totals but need more power than there is.",
    TIMES, ENERGIES, [6, 6], gains=[0.25, 1])
order.ending(
    "order-weak-first-and-larger", "The first user is weaker and has more bits: ordering the layers by load is wrong.",
    TIMES, ENERGIES, 4.5, [0.5], gains=[0.25, 1])
order.ending(
    "order-close-gains", "The second user is stronger by 1 %: the wrong order costs little, and only a tight test shows it.",
    TIMES, ENERGIES, 4.5, [3], gains=[1, 1.01])
order.ending(
    "order-far-gains", "The second user is stronger by 60 dB: with the wrong order the difference of the noise levels is negative and the power is not convex.",
    TIMES, ENERGIES, 4.5, [0.01], gains=[1, 1e6])
order.ending(
    "order-idle-weak-first", "The first user is weak and has no bits: dropping it must not move the other's rates into its row.",
    TIMES, ENERGIES, 4.5, [100], gains=[0.25, 1])
order.ending(
    "order-idle-strong-second", "The second user is strong and has no bits: the first must be served at its own noise level, not the best one.",
    TIMES, ENERGIES, 4.5, [0], gains=[0.25, 1])
for ranks, catches in zip(permutations((1, 2, 3)), [
    "Three users listed strongest first: the baseline for the five other orders of the same problem.",
    "The two weaker of three users are swapped: moving only the strongest to the front is not a sort.",
    "The two stronger of three users are swapped: moving only the weakest to the back is not a sort.",
    "Three users rotated left: undoing the sort with the permutation in place of its inverse mixes up the rates.",
    "Three users rotated right: one pass of swaps between neighbours, from the back, does not sort them.",
    "Three users listed weakest first: sorting noise levels in the direction meant for gains leaves them so.",
], strict=True):
    name = "order-" + "".join(map(str, ranks))
    order.ending(name, catches, TIMES, ENERGIES, 4.5, [1, 6], gains=[4.0 ** (1 - rank) for rank in ranks])
order.ending(
    "order-eight-shuffled", "Eight users in an order that is one long cycle: any slip between sorted and listed positions moves every row.",
    TIMES, ENERGIES, 4.5, [0.5, 1, 2.5, 4, 6, 10, 20], gains=[2.0 ** -((j + 3) % 8) for j in range(8)])

equal = Family("equal-gains")
equal.feasible(
    "equal-gains", "Time and powers are unique but the split of the rate is not: dividing by the difference of the gains fails.",
    [0, 1, 2], [1, 2, 3], [1, 2], gains=[1, 1])
equal.feasible(
    "equal-twins", "The users have the same gain and the same load: looking a user up by value finds the first one twice.",
    TIMES, ENERGIES, [5, 5], gains=[0.5, 0.5])
equal.feasible(
    "equal-one-idle", "Of two users with the same gain the first has no bits, so a split in proportion to the first load divides by 0.",
    TIMES, ENERGIES, [0, 9], gains=[1, 1])
equal.ending(
    "equal-to-one-ulp", "The second gain is the next float above the first: the difference of the noise levels is pure rounding.",
    TIMES, ENERGIES, 4.5, [3], gains=[1, 1 + 2.0**-52])
equal.ending(
    "equal-to-1e-9", "The gains differ by 1e-9: T hardly depends on the split, so a search for it has nothing to go by.",
    TIMES, ENERGIES, 4.5, [3], gains=[1, 1 - 1e-9])
equal.ending(
    "equal-to-1e-4", "The gains differ by 1e-4: treating them as equal is out by more than the default tolerance.",
    TIMES, ENERGIES, 4.5, [3], gains=[1, 0.9999])
equal.ending(
    "equal-strong-pair", "The two strongest of three users tie: counting only strictly stronger layers as interference lets both use the same power.",
    TIMES, ENERGIES, 4.5, [1, 4], gains=[1, 1, 0.25])
equal.ending(
    "equal-weak-pair", "The two weakest of three users tie: counting each as interference to the other wastes power.",
    TIMES, ENERGIES, 4.5, [1, 4], gains=[1, 0.25, 0.25])
equal.ending(
    "equal-pairs-interleaved", "Two tied pairs are listed alternately: merging only neighbours of equal gain misses both.",
    TIMES, ENERGIES, 4.5, [1, 3, 7], gains=[0.25, 1, 0.25, 1])
equal.feasible(
    "equal-eight", "Eight users share one gain: removing repeated gains must keep all eight loads.",
    TIMES, ENERGIES, [0.25 * k for k in range(1, 9)], gains=[1] * 8)
equal.infeasible(
    "equal-below-floor", "Each of two tied users fits the energy alone but not both: the floor adds their bits.",
    [0, 1], [2, 2], [3, 3], gains=[1, 1])

many = Family("users")


def halving(count: int) -> list[float]:
    return [2.0**-j for j in range(count)]


many.feasible(
    "three-users", "Three users on a radio channel need two cut-off powers: a two-user solver that ignores the third is wrong.",
    [0, 2, 5, 6, 8, 9, 11], [0.01, 0.005, 0.01, 0.005, 0.01, 0.01, 0.01], [12e6, 6e6, 3e6],
    gains=[1e-10, 3.1622776601683794e-11, 1e-11], bandwidth=1e6, noise_power=1e-13)
many.ending(
    "users-one", "One user over several bands: there is no cut-off to find, and the rates are still a list of lists.",
    TIMES, ENERGIES, 4.5, [], **ONE_USER)
many.ending(
    "users-three-one-segment", "Three users and one segment: the rates form a column, which a careless encoder writes as one user's row.",
    [0], [30], 2, [1, 5], gains=halving(3))
many.ending(
    "users-three-by-three", "Three users and three bands make the rates a square matrix, so writing it transposed passes every test of shape.",
    [0, 1, 2], [2, 6, 15], 2.75, [1, 4], gains=halving(3))
many.ending(
    "users-three-idle-middle", "The middle of three users has no bits, so two cut-offs coincide: a search that keeps them apart fails.",
    TIMES, ENERGIES, 4.5, [3, 3], gains=halving(3))
many.ending(
    "users-three-only-middle", "Only the middle of three users has bits: the last user with data, not the last user, takes the rest of the power.",
    TIMES, ENERGIES, 4.5, [0, 100], gains=halving(3))
many.ending(
    "users-four-staggered", "Each of four users joins in a later band than the one before: starting them all at time 0 is late.",
    TIMES, ENERGIES, 4.5, [3, 6, 12], gains=halving(4))
many.ending(
    "users-four-in-one-band", "All three cut-offs lie between the same two powers: allowing one cut-off to a band is wrong.",
    TIMES, ENERGIES, 4.5, [5.5, 6, 7], gains=halving(4))
many.ending(
    "users-five-always-on", "All four cut-offs lie below the first power, so only the weakest user's rate ever changes.",
    TIMES, ENERGIES, 4.5, [0.2, 0.5, 1, 1.5], gains=halving(5))
many.ending(
    "users-five-wide-gains", "Five gains 20 dB apart give loads from 16 bits down to 0.003: one tolerance in bits does not suit them all.",
    TIMES, ENERGIES, 4.5, [1e-3, 0.1, 3, 7], gains=[1e4, 1e2, 1, 1e-2, 1e-4])
many.ending(
    "users-six-close-gains", "Six gains 1 % apart: the order still matters, and grouping similar users is wrong.",
    TIMES, ENERGIES, 4.5, [1, 2.5, 4, 6, 10], gains=[1, 0.99, 0.98, 0.97, 0.96, 0.95])
many.ending(
    "users-six-half-idle", "Every other one of six users has no bits: the layers must skip them and keep their rows of zeros.",
    TIMES, ENERGIES, 4.5, [0, 1, 1, 6, 6], gains=halving(6))
many.ending(
    "users-seven-last-band", "Six of seven users are served only in the last half second, so a small error in T is a large one in their bits.",
    TIMES, ENERGIES, 4.5, [10, 14, 18, 23, 28, 34], gains=halving(7))
many.ending(
    "users-seven-nights", "Seven users, a late start and empty harvests: in the silent segment every layer is empty at once.",
    [1, 2, 3, 4, 5, 6], [9, 0, 0, 30, 0, 20], 6.5, [1, 2, 4, 8, 12, 20], gains=halving(7))
many.ending(
    "users-eight", "Eight users with seven distinct cut-offs: an error in one layer is carried into all the weaker ones.",
    TIMES, ENERGIES, 4.5, [0.5, 1, 2.5, 4, 6, 10, 20], gains=halving(8))
many.ending(
    "users-eight-high-snr", "Eight layers, each 30 times the one below: the strongest user's power is lost if it is found by subtraction from the total.",
    [0, 1], [2e11, 5e11], 1.5, [30.0**j for j in range(1, 8)], gains=halving(8))

FAMILIES = [layers, order, equal, many]
