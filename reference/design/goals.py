"""The goals share and throughput, and the keys of bcopt-problem/2. A `value` is the optimum, as a formula."""

from typing import Any

from reference.design.extensions import arriving, changing
from reference.design.family import ONE_USER, PAPER_CHANNEL, Design, Family, Numbers, document, mp
from reference.design.sources import ENERGIES, GREENSBORO, HOUR, TIMES, sunlight

MODES = {"snr": [1, 3, 7], "rates": [1, 2, 3]}
SMALL = [0, 1, 2], [1, 4, 9]
INFEASIBLE = object()


def log2(number: Any) -> Any:
    return mp.log(number, 2)


def case(family: Family, name: str, catches: str, times: Numbers, energies: Numbers, bits: Numbers | None, value: Any = None, **keys: Any) -> None:
    problem = document(times, energies, bits or [], **keys) | {"format": "bcopt-problem/2"}
    if bits is None:
        del problem["bits"]
    status, value = ("infeasible", None) if value is INFEASIBLE else ("optimal", value)
    family.designs.append(Design(name, family.name, catches, problem, status, value))


def share_by(deadline: float) -> dict[str, Any]:
    return {"goal": "share", "deadline": deadline}


def most_by(deadline: float, *weights: float) -> dict[str, Any]:
    return {"goal": "throughput", "deadline": deadline} | ({"weights": list(weights)} if weights else {})


share = Family("share")
case(share, "share-paper", "The paper's example by noon has the share 0.370182805: cutting the fastest schedule off at noon sends less.",
     TIMES, ENERGIES, [8e8, 1e8], **PAPER_CHANNEL, **share_by(12 * HOUR))
case(share, "share-half", "3 W carry 2 of the 4 bits, a share of 0.5: the answer ends at the deadline, not when the bits would be done.",
     [0], [3], [4], 0.5, **ONE_USER, **share_by(1))
case(share, "share-above-one", "Twice the bits fit, a share of 2: without arrivals the bits set only the proportions, and are no cap.",
     [0], [18], [1.5, 1.5], 2, **share_by(3))
case(share, "share-common", "Both users get half of their bits: the largest sum would give everything to the strong user, a share of 0.",
     [0, 2], [12, 16], [6, 8], 0.5, **share_by(3))
case(share, "share-on-harvest", "A harvest at the deadline comes too late, so the share is 1: counting it overspends.",
     [0, 2], [12, 50], [2, 2], 1, **share_by(2))
case(share, "share-before-energy", "The deadline comes before any energy, so silence is optimal with the share 0: it is not infeasible.",
     [2], [5], [1, 1], 0, **share_by(1))
case(share, "share-below-the-floor", "The bits could never all be sent, but a share of them can: the energy floor does not make it infeasible.",
     [0, 1], [3, 2.5], [4, 1], **share_by(4))
case(share, "share-idle-user", "A user without bits does not hold the share down to 0, and gets no power.",
     [0], [12], [0, 4], 0.5, **share_by(1))
case(share, "share-capped-by-arrivals", "Only a quarter of the data comes before the deadline, so the share is 0.25 whatever the energy.",
     [0], [100], [1], 0.25, **ONE_USER, **arriving([5], [3]), **share_by(2))
case(share, "share-battery-fading", "The users' order changes while the battery fills: a share found with the first gains or an endless store is wrong.",
     [0, 1, 2], [4, 4, 3], [6, 4], battery=5, **changing([1.5], [0.25], [2]), **share_by(4))

throughput = Family("throughput")
case(throughput, "throughput-sum-rate", "With equal weights the strong user gets all 3 W, and 2 bits: sharing the power sends fewer.",
     [0], [3], None, 2, **most_by(1))
case(throughput, "throughput-weighted", "Weights of 1 and 2 give layers of 2 W and 4 W: serving either user alone is short.",
     [0], [6], None, log2(3) + 2 * log2(mp.mpf(5) / 3), **most_by(1, 1, 2))
case(throughput, "throughput-weak-user-only", "A weight of 5 outdoes a gain of a quarter, so the strong user gets nothing.",
     [0], [12], None, 10, **most_by(1, 1, 5))
case(throughput, "throughput-rising", "The weak user is served only once the power passes 2 W, which gives 7.23095443484 weighted bits.",
     *SMALL, None, 1 + 2 * log2(3) + 2 * log2(mp.mpf(8 * 13) / 36), **most_by(3, 1, 2))
case(throughput, "throughput-zero-weight", "The strong user's bits are worth nothing, so its layer only disturbs.",
     [0], [12], None, 2, **most_by(1, 0, 1))
case(throughput, "throughput-data-runs-out", "The strong user has only 1 bit, so the other 5 W go to the weak one: sending more than there is counts for nothing.",
     [0], [6], [1, 10], 2, **most_by(1))
case(throughput, "throughput-all-data-fits", "All 3 bits fit with energy to spare, so there are many optima and none empties the store.",
     [0], [100], [2, 1], 3, **most_by(2))
case(throughput, "throughput-late-data", "Data comes only at t = 1, so the 3 J wait for it: spreading them over both seconds sends bits that are not there.",
     [0], [3], [0], 2, **ONE_USER, **arriving([1], [10]), **most_by(2))
case(throughput, "throughput-three-users", "Three weighted users in no order each get a layer: the layers go by gain, not by weight or place.",
     [0, 1], [10, 40], None, gains=[0.25, 1, 0.0625], **most_by(2, 2, 1, 3.5))
case(throughput, "throughput-solar", "Three days at Greensboro (NREL TMY3) with a 400 J battery: the power follows the sun only as far as the battery forces it to.",
     *sunlight(GREENSBORO, 150, 3), None, **PAPER_CHANNEL, battery=400, **most_by(72 * HOUR, 1, 2.5))

order = Family("use-first")
case(order, "use-first-large-harvest", "All 3 J can be used before the 1 J battery must hold them, so T = 1: clipping the harvest calls it infeasible.",
     [0], [3], [2], 1, **ONE_USER, battery=1, order="use-first")
case(order, "use-first-empty-harvest", "A harvest of 0 still makes the store fit the battery, so 7 W and then 1 W give T = 2: ignoring it carries too much.",
     [0, 1], [8, 0], [4], 2, **ONE_USER, battery=1, order="use-first")
case(order, "use-first-fade-is-no-harvest", "A change of gain does not make the store fit the battery, so all 6 J are spread: clipping there is late.",
     [0], [6], [4], 2, **ONE_USER, battery=1, order="use-first", **changing([0.5], [1]))
case(order, "use-first-two-users", "Two users on harvests above the capacity: the store holds a batteryful and a harvest at once.",
     [0, 1, 2, 6], [6, 6, 1, 4], [6, 3], battery=3, order="use-first")

peak = Family("peak")
case(peak, "peak-two-users", "The peak of 4 W holds the last harvest back, and T = 3.073190: it limits the sum of the layers, not each.",
     *SMALL, [4, 1], peak_power=4)
case(peak, "peak-energy-left", "At 3 W the 4 bits take T = 2 and leave 94 J: a solver that must empty the store breaks the peak.",
     [0], [100], [4], 2, **ONE_USER, peak_power=3)
case(peak, "peak-never-reached", "The peak equals the highest power of the optimum, so T = 3 stands: at the peak is not above it.",
     [0, 2], [12, 16], [3, 4], 3, peak_power=16)
case(peak, "peak-forces-overflow", "At 1 W the battery overflows, so 7 bits are infeasible though the harvests are far above the floor.",
     [0, 1], [4, 4], [7], INFEASIBLE, **ONE_USER, battery=4, peak_power=1)
case(peak, "peak-shares-the-rest", "The good second takes only 3 W, and the other joule goes to the poor one: clipping alone loses it.",
     [0], [4], None, 2 + log2(1.125), **ONE_USER, **changing([1], [0.125]), peak_power=3, **most_by(2))

final = Family("final-charge")
case(final, "final-charge-spread", "The 2 J to be kept come out of both seconds, which run at 1 W: taking them from the last alone is short.",
     [0, 1], [3, 1], None, 2, **ONE_USER, final_charge=2, **most_by(2))
case(final, "final-charge-last-harvest", "A harvest at the deadline is the final charge, so all 3 J before it may be spent.",
     [0, 1], [3, 2], [4], 0.5, **ONE_USER, final_charge=2, **share_by(1))
case(final, "final-charge-too-high", "Even silence leaves 4 J of the 5 J that are asked for.",
     [0, 1], [3, 1], None, INFEASIBLE, final_charge=5, **most_by(2))
case(final, "final-charge-above-battery", "The harvests add up to the final charge, but the battery cannot hold it.",
     [0, 1], [3, 3], [1, 1], INFEASIBLE, battery=3, final_charge=4, **share_by(2))

outage = Family("outage")
case(outage, "outage-waits", "Nothing gets through in the first second, so the 3 J wait and T = 2: a gain of 0 must not be divided by.",
     [0], [3], [2], 2, **ONE_USER, **changing([0, 1], [0, 1]))
case(outage, "outage-for-ever", "The channel is gone after 1 s, which carries only 2 of the 3 bits.",
     [0], [3], [3], INFEASIBLE, **ONE_USER, **changing([1], [0]))
case(outage, "outage-in-turns", "The users are out in turns, so each gets a second of 3 W to itself, and T = 2.",
     [0], [6], [2, 2], 2, gains=[1, 1], **changing([0, 1], [1, 0], [0, 1]))
case(outage, "outage-share-of-nothing", "One user is out until the deadline, so the common share is 0 whatever the other gets.",
     [0], [6], [1, 1], 0, **changing([0], [1], [0]), **share_by(2))

circuit = Family("circuit")
case(circuit, "circuit-two-users", "With 0.5 W drawn while it sends, T = 2.703254: the circuit is paid for once, not for each user.",
     *SMALL, [4, 1], circuit_power=0.5)
case(circuit, "circuit-sleeps", "The best is e - 1 W for one second of the four, and then sleep: staying on spends most of the energy on the circuit.",
     [0], [float(mp.e)], None, 1 / mp.ln2, **ONE_USER, circuit_power=1, **most_by(4))
case(circuit, "circuit-raises-the-floor", "A bit costs at least e ln 2 = 1.884 J, so 1.8 J is too little, though it is far above ln 2.",
     [0], [1.8], [1], INFEASIBLE, **ONE_USER, circuit_power=1)
case(circuit, "circuit-peak-is-radiated", "The peak limits the 3 W that are radiated and not the 4 W that are drawn, so T = 2.",
     [0], [8], [4], 2, **ONE_USER, circuit_power=1, peak_power=3)

modes = Family("modes")
case(modes, "modes-two-users", "Users take turns in three modes, and T = 2.6875: there is no superposition with modes.",
     *SMALL, [4, 1], 2.6875, modes=MODES)
case(modes, "modes-mixed", "Half of the time in each of two modes sends 3 bits: one mode throughout is short.",
     [0], [4], None, 3, **ONE_USER, modes=MODES, **most_by(2))
case(modes, "modes-floor", "The thriftiest mode needs 1 J a bit, so 3.9 J cannot send 4 bits, though the Gaussian formula could.",
     [0], [3.9], [4], INFEASIBLE, **ONE_USER, modes=MODES)
case(modes, "modes-under-the-hull", "The middle mode lies under the line between its neighbours, so mixing those two gives the share 0.5.",
     [0], [4], [4], 0.5, **ONE_USER, modes={"snr": [1, 4, 7], "rates": [1, 1.5, 3]}, **share_by(1))

mixed = Family("mixed")
EVERYTHING = {"battery": 4, "order": "use-first", "peak_power": 3, **arriving([1.5, 3], [2, 0], [0, 1]), **changing([1, 2.5, 3.5], [0, 2, 0.5], [1, 0.25, 1])}
case(mixed, "mixed-time", "A battery, late data, an outage and a peak act at once on the completion time.",
     [0, 1, 2, 4], [5, 1, 6, 3], [2, 2], **EVERYTHING)
case(mixed, "mixed-share", "A battery, late data, an outage, a peak and a final charge act at once on the share.",
     [0, 1, 2, 4], [5, 1, 6, 3], [6, 4], **EVERYTHING, final_charge=2, **share_by(5))
case(mixed, "mixed-throughput", "Every key of the store and of the radio acts at once on the weighted bits.",
     [0, 1, 2, 4], [5, 1, 6, 3], [1, 4], **EVERYTHING, final_charge=2, circuit_power=0.25, modes=MODES, **most_by(5, 1, 1.5))

FAMILIES = [share, throughput, order, peak, final, outage, circuit, modes, mixed]
