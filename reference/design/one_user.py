"""One user, who leaves nothing to test but the spending of energy. Many solvers cover no more."""

import re

from reference.design import harvests, scales, sources
from reference.design.family import ONE_USER, PAPER_CHANNEL, Design, Family, bits_by, floor_of

one = Family("one-user")


def ending(name: str, catches: str, energies: list[float], end: float, times: list[float] | None = None) -> None:
    one.ending(name, catches, times or range(len(energies)), energies, end, [], **ONE_USER)


ending("one-defer", "Harvests of 2, 3 and 0 J give 5/3 W throughout: averaging neighbours once gives 2, 1.5 and 1.5 W.", [2, 3, 0], 3)
ending("one-two-pools-merge", "Harvests of 2, 1, 2 and 0 J give 1.25 W throughout: the pools of 1.5 W and 1 W must be pooled in turn.", [2, 1, 2, 0], 4)
ending("one-three-pools-merge", "Three pairs pool to 3, 2.5 and 1.5 W, and then into one: two passes over the neighbours are not enough.", [4, 2, 4, 1, 3, 0], 6)
ending("one-pool-stops", "The last three harvests pool to 2 W, and the first stays at 1 W: the mean of all four spends energy early.", [1, 3, 3, 0], 4)
ending("one-two-plateaus", "Pairs pool to 1 W and 2 W and stay apart: pooling from each peak to the end merges them.", [2, 0, 4, 0], 4)
ending("one-first-minimum", "The lowest mean from the start is over four epochs, past a dip after two: stopping at the first dip overspends.", [4, 2, 4, 0, 9], 5)
ending("one-later-minimum", "The lowest mean is over two epochs though the poorest harvest comes later: cutting at the poorest one overspends.", [2, 1, 9, 0], 4)
ending("one-backward-pass", "Falling harvests after a rise: one pass from the end averages each pair and leaves the first power too high.", [1, 8, 4, 2, 0], 5)
ending("one-rise-undone", "Four rising harvests are all pulled down by three empty ones: a look back of fixed depth stops short.", [3, 4, 5, 6, 0, 0, 0], 7)
ending("one-two-peaks", "The second peak is lower than the first but lasts less long, so the power still rises there: ordering by the peaks pools them.", [6, 0, 0, 5, 0], 5)
ending("one-end-splits-a-pool", "By T = 3 the last two harvests would pool, but at T = 2.25 they do not: bands made once for the whole trace are stale.", [1, 3, 1], 2.25)
ending("one-end-makes-a-pool", "The harvests rise, and pool only because the last epoch is long: bands made before T is known keep them apart.", [2, 3, 4], 6)
ending("one-uneven-pool", "Epochs of 3, 1 and 2 s pool to 1.5 W: a mean that counts epochs in place of seconds overspends.", [6, 3, 0], 6, [0, 3, 4])
ending("one-uneven-no-pool", "The energies fall but the powers rise, since the epochs shrink faster: pooling by energy spends too early.", [8, 6, 4], 7, [0, 4, 6])

for name, catches, margin in [
    ("one-floor-above-1e-2", "One user has 1 % more energy than the floor, in two harvests: a fixed horizon calls it infeasible.", 1e-2),
    ("one-floor-above-1e-5", "One user has 1e-5 more energy than the floor, so T is over 1e5 s: a cap on the doublings of T gives up.", 1e-5),
    ("one-floor-below-1e-2", "One user lacks 1 % of the floor: a search that doubles T returns a huge time.", -1e-2),
    ("one-floor-below-1e-5", "One user lacks 1e-5 of the floor: at a huge T nearly all the bits fit, which a loose test accepts.", -1e-5),
]:
    total = floor_of([8], **ONE_USER) * (1 + margin)
    (one.feasible if margin > 0 else one.infeasible)(name, catches, [0, 1], [float(total * 0.6), float(total * 0.4)], [8], **ONE_USER)
one.feasible(
    "one-greedy-start-fails", "Spending each harvest in its own epoch can never send one user's 12 bits, but deferring can.",
    [0, 1], [15, 1], [12], **ONE_USER)
one.feasible("one-no-bits", "One user has nothing to send, so T = 0 though the first harvest is late.", [1, 2], [3, 4], [0], 0, **ONE_USER)
one.infeasible("one-no-energy", "One user has bits and every harvest is empty.", [0, 1], [0, 0], [1], **ONE_USER)

_STRONG = PAPER_CHANNEL | {"gains": [1e-7]}
one.ending(
    "one-paper", "The harvests of the paper's example for its strong user alone, until 21 h: real units, and five bands of power.",
    sources.TIMES, sources.ENERGIES, 21 * sources.HOUR, [], **_STRONG)
one.ending(
    "one-solar-week", "A January week at Greensboro (NREL TMY3) for one user: dull days draw on the bright ones before them.",
    *sources.sunlight(sources.GREENSBORO, 0, 7), 165.5 * sources.HOUR, [], **_STRONG)

# What a two-user case shows about the harvests, it shows with its first user alone too.
_ABOUT_USERS = re.compile(r"user|cut-off|layer|gains compared|this family")
_TOO_LARGE = {"long-tenths", "long-mostly-unused", "long-irregular"}
for family in (*harvests.FAMILIES, scales.snr, scales.units, scales.long):
    for design in family.designs:
        problem = design.document
        if len(problem["gains"]) == 2 and design.value and design.id not in _TOO_LARGE and not _ABOUT_USERS.search(design.catches):
            alone = problem | {"gains": problem["gains"][:1]}
            alone["bits"] = bits_by(design.value, [], alone)
            catches = f"For one user. {design.catches}"
            one.designs.append(Design(f"one-{design.id}", one.name, catches, alone, "optimal", design.value))

FAMILIES = [one]
