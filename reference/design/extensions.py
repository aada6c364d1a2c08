"""A finite battery, data arrivals and fading, each alone."""

from typing import Any

from reference.design.family import ONE_USER, Family, burst_time, mp


def arriving(times: list[float], *bits: list[float]) -> dict[str, Any]:
    return {"arrivals": {"times": times, "bits": list(bits)}}


def changing(times: list[float], *gains: list[float]) -> dict[str, Any]:
    return {"fading": {"times": times, "gains": list(gains)}}


battery = Family("battery")
battery.feasible(
    "battery", "Energy must be spent early to make room, so the power falls once: a solver that keeps it rising overflows.",
    [0, 1, 2, 6], [4, 4, 1, 4], [5, 2], battery=4)
battery.feasible(
    "battery-clips-first-harvest", "Only 3 J of the first 10 J fit, so T = 1: the capacity holds at time 0 too.",
    [0], [10], [2], 1, battery=3, **ONE_USER)
battery.feasible(
    "battery-clips-later-harvest", "Only 7 J of a later 100 J fit even an empty battery, so T = 2: energy cannot be spent as it arrives.",
    [0, 1], [1, 100], [4], 2, battery=7, **ONE_USER)
battery.feasible(
    "battery-forces-a-fall", "Two full harvests force 7 W and then 1 W, so T = 8: pooling them overflows.",
    [0, 1], [7, 7], [10], 8, battery=7, **ONE_USER)
battery.feasible(
    "battery-partial-room", "Only 3 J of room is needed for the second harvest, so T = 8: emptying the battery before it is late.",
    [0, 1], [7, 3], [9], 8, battery=7, **ONE_USER)
battery.feasible(
    "battery-never-full", "The battery is larger than all the harvests together, so the base answer T = 3 stands: it starts empty, not full.",
    [0, 2], [12, 16], [3, 4], 3, battery=100)
battery.feasible(
    "battery-huge", "A capacity of 1e30 J changes nothing, and T = 3: subtracting harvests from it loses them to rounding.",
    [0, 2], [12, 16], [3, 4], 3, battery=1e30)
battery.feasible(
    "battery-just-touches", "The base optimum fills the battery exactly at t = 1, and T = 3: full is not overflowing.",
    [0, 1], [5, 4], [6], 3, battery=6, **ONE_USER)
battery.feasible(
    "battery-below-total", "The harvests add up to five times the capacity and none is lost, so T = 5: the capacity limits what is stored, not what is gathered.",
    range(5), [6] * 5, [5, 5], 5, battery=6)
battery.feasible(
    "battery-every-harvest-clipped", "Every harvest exceeds the capacity, so the energy tunnel closes at each one and the power follows the spacing up and down.",
    [0, 1, 4, 4.5, 7], [9, 20, 7, 30, 8], [6, 3], battery=5)
battery.feasible(
    "battery-full-then-empty", "The battery is full at one corner and empty at the next: a taut string that tracks one wall only leaves the tunnel.",
    [0, 1, 2, 6, 7, 8, 12], [5, 4, 3, 6, 5, 1, 6], [10, 3], battery=6)
battery.feasible(
    "battery-room-far-ahead", "Room must be made for a harvest four epochs ahead: looking one harvest ahead spends too slowly and then in a rush.",
    [0, 1, 2, 3, 4], [8, 1, 1, 1, 10], [14, 1], battery=10)
battery.feasible(
    "battery-weak-user-pauses", "The power falls below the cut-off and rises again, so the weak user stops and resumes: a split that assumes sorted powers is wrong.",
    [0, 1, 9], [8, 8, 8], [11, 1], battery=8)
battery.feasible(
    "battery-overflow-after-end", "The harvest that would overflow comes after the end, so T = 3: making room for it is needless.",
    [0, 4], [18, 18], [3, 3], 3, battery=18)
battery.feasible(
    "battery-nights", "A late start and empty harvests lie between full ones: the battery carries each night, and no more.",
    range(1, 10), [6, 6, 0, 0, 0, 6, 6, 0, 0], [8, 2.5], battery=8)
battery.feasible(
    "battery-twin-harvests", "Two full harvests 1 ms apart: the first must be burnt at kilowatts for a few bits, or lost.",
    [0, 0.001, 3], [6, 6, 6], [4, 1.2], battery=6)
battery.feasible(
    "battery-four-users", "Four unsorted users share powers that rise and fall: each cut-off is one level for the whole schedule, not one for each band.",
    [0, 1, 4, 5, 9], [10, 10, 10, 6, 10], [1, 6, 0.4, 2.5], battery=10, gains=[0.25, 1, 0.125, 0.5])
battery.feasible(
    "battery-nanojoules", "A 4 nJ capacitor with microsecond harvests: an absolute tolerance on overflow is as large as the capacity.",
    [0, 1e-6, 2e-6, 6e-6], [4e-9, 4e-9, 1e-9, 4e-9], [5, 2], battery=4e-9, bandwidth=1e6, noise_power=1e-3)
battery.infeasible(
    "battery-too-small", "100 J is harvested but 4 J is kept, below the floor of 5.5 J: the floor must be tested after clipping.",
    [0], [100], [4, 1], battery=4)
battery.infeasible(
    "battery-forced-waste", "Even the clipped harvests exceed the floor, but the first must be spent within 0.1 s: no floor decides this.",
    [0, 0.1], [4, 4], [4, 1], battery=4)
battery.feasible(
    "battery-barely-feasible", "The first harvest carries 2 bits and the second at most 3 / ln 2 = 4.328, so 6.32 bits take a long time but are feasible.",
    [0, 1], [3, 3], [6.32], 1 + burst_time(3, mp.mpf(6.32) - 2), battery=3, **ONE_USER)
battery.infeasible(
    "battery-barely-infeasible", "At most 2 + 3 / ln 2 = 6.328 bits can be sent, so 6.33 cannot: a search over T creeps on without end.",
    [0, 1], [3, 3], [6.33], battery=3, **ONE_USER)

arrivals = Family("arrivals")
arrivals.feasible(
    "arrivals-all-empty", "Every arrival is empty, so the base answer T = 3 stands: an empty arrival at t = 50 must not delay the end.",
    [0, 2], [12, 16], [3, 4], 3, **arriving([1, 50], [0, 0], [0, 0]))
arrivals.feasible(
    "arrivals-at-zero", "Data that arrives at time 0 adds to bits, and T = 3: it does not replace them.",
    [0, 2], [12, 16], [1, 3], 3, **arriving([0], [2], [1]))
arrivals.feasible(
    "arrivals-only-late", "No data is there until t = 4, so T = 5: the transmitter must stay silent though it has energy.",
    [0], [3], [0], 5, **ONE_USER, **arriving([4], [2]))
arrivals.feasible(
    "arrivals-never-binding", "The data always comes before it is needed, so the base answer T = 3 stands: waiting for all of it is late.",
    [0], [18], [2, 2], 3, **arriving([1], [1], [1]))
arrivals.feasible(
    "arrivals-starved", "One bit must last the first second and 3 come then, so T = 2: the power rises with no harvest and no empty battery.",
    [0], [8], [1], 2, **ONE_USER, **arriving([1], [3]))
arrivals.feasible(
    "arrivals-just-in-time", "The queue empties exactly as each bit arrives, and T = 4: every data constraint is tight and none has a price.",
    [0], [4], [1], 4, **ONE_USER, **arriving([1, 2, 3], [1, 1, 1]))
arrivals.feasible(
    "arrivals-on-harvests", "Data and energy arrive at the same instants: merging the two lists must not make epochs of no length.",
    [0, 2, 4], [6, 6, 9], [1, 0.5], **arriving([2, 4], [2, 2], [0.5, 1]))
arrivals.feasible(
    "arrivals-between-harvests", "Data comes in the middle of epochs: moving it to the harvest before sends it early, and to the one after is late.",
    [0, 2, 4], [12, 6, 9], [0.5, 0.2], **arriving([1, 3], [2, 4], [0.5, 1.5]))
arrivals.feasible(
    "arrivals-after-last-harvest", "The last data comes long after the last harvest, so energy must be held back for it.",
    [0, 1], [10, 10], [3, 1], **arriving([20], [2], [1]))
arrivals.feasible(
    "arrivals-last-crumb", "A thousandth of a bit arrives at t = 10, long after the rest could be sent: the end must wait for it.",
    [0], [20], [3, 1], **arriving([10], [0.001], [0]))
arrivals.feasible(
    "arrivals-strong-user-late", "The strong user's data comes late, so the weak user is served first and its rate falls: one cut-off power does not hold.",
    [0], [30], [0, 3], **arriving([3], [4], [0]))
arrivals.feasible(
    "arrivals-weak-user-late", "The weak user's data comes late, so the strong user's rate falls or stops: making the users finish together is late.",
    [0], [30], [4, 0], **arriving([3], [0], [2]))
arrivals.feasible(
    "arrivals-own-queues", "One user has data to spare while the other has none: testing causality on the total sends the second's data early.",
    [0], [40], [0.2, 5], **arriving([2], [6], [0]))
arrivals.feasible(
    "arrivals-energy-then-data", "Energy is short at first and data later: each kind of constraint makes its own step in the power.",
    [0, 2], [2, 30], [3, 1], **arriving([6], [3], [1]))
arrivals.feasible(
    "arrivals-before-energy", "All the data arrives before the first harvest, and T = 6: it must queue, not be dropped.",
    [3], [18], [1, 1], 6, **arriving([1, 2], [1, 1], [2, 0]))
arrivals.feasible(
    "arrivals-spare-early-energy", "Most of the first harvest is best kept for the data that comes with the second: spending each harvest before the next is late.",
    [0, 5], [3, 12], [1, 0], **arriving([5], [2], [1]))
arrivals.feasible(
    "arrivals-three-users", "Three unsorted users get data in turn: the rows of the arrivals must be sorted along with the gains.",
    [0, 3], [25, 20], [1, 0, 0], gains=[0.25, 1, 0.5], **arriving([1, 2, 4], [0, 0, 1], [3, 0, 1], [0, 2, 0]))
arrivals.feasible(
    "arrivals-packet-stream", "The strong user's queue runs dry before each of twenty growing packets: a single constant rate runs ahead of the data.",
    [0], [60], [0.1, 0], **arriving(list(range(1, 21)), [k / 16 for k in range(1, 21)], [k % 2 / 4 for k in range(1, 21)]))
arrivals.infeasible(
    "arrivals-over-the-floor", "The first bits fit the energy, but not with the later ones: the floor counts all the data.",
    [0, 1], [3, 2], [1, 0.5], **arriving([2], [3], [0.5]))

fading = Family("fading")
fading.feasible(
    "fading", "The stronger user changes at t = 2 and again at t = 3: one order of layers for the whole time is wrong.",
    [0, 1, 4], [3, 4, 3], [4, 2.5], **changing([2, 3], [0.2, 0.6], [0.9, 0.3]))
fading.infeasible(
    "fading-83-percent", "Only 83 % of the bits can ever be sent, though the first gains pass the energy floor: doubling T returns a huge time.",
    [0, 1, 4], [3, 4, 3], [4, 2.5], **changing([2, 3], [0.2, 0.1], [0.9, 0.05]))
fading.feasible(
    "fading-water-filling", "Energies 2, 0, 0 over gains 1, 0.1, 1 carry 2 bits by T = 3: moving energy only between neighbouring slots carries 21 % less by then.",
    [0, 1, 2], [2, 0, 0], [2], 3, **ONE_USER, **changing([1, 2], [0.1, 1]))
fading.feasible(
    "fading-long-outage", "Energy must cross three bad slots to reach a better one, and T = 5: looking two slots ahead is not enough.",
    [0], [2.5], [3], 5, **ONE_USER, **changing([1, 2, 3, 4], [0.1, 0.05, 0.2, 2]))
fading.feasible(
    "fading-constant", "The gains change to the values that they had, so the base answer T = 3 stands: a change of gain brings no energy.",
    [0, 2], [12, 16], [3, 4], 3, **changing([1, 2.5], [1, 1], [0.25, 0.25]))
fading.feasible(
    "fading-at-zero", "A change at time 0 replaces the gains altogether, and T = 3: the first gains would make it infeasible.",
    [0], [18], [3, 3], 3, gains=[0.01, 0.02], **changing([0], [1], [0.25]))
fading.feasible(
    "fading-after-end", "The channel collapses after the end, so T = 3: a floor made from the last gains calls it infeasible.",
    [0], [18], [3, 3], 3, **changing([4], [0.001], [0.001]))
fading.feasible(
    "fading-water-level", "One water level of 4 W over noise levels 1 and 2 gives 3 W and then 2 W, and T = 2: the power falls with energy in store.",
    [0], [5], [3], 2, **ONE_USER, **changing([1], [0.5]))
fading.feasible(
    "fading-wait-for-better", "The channel is useless until t = 3, so T = 4: the first gains fail the energy floor, and silence is optimal.",
    [0], [3], [2], 4, gains=[0.01], **changing([3], [1]))
fading.feasible(
    "fading-no-backflow", "The good slot comes before the large harvest, and T = 2: plain water-filling pours energy backwards.",
    [0, 1], [0.25, 7], [4], 2, gains=[4], **changing([1], [1]))
fading.feasible(
    "fading-users-swap", "The users exchange gains at t = 1 and each is served alone when strong, so T = 2: a fixed order of layers is wrong.",
    [0], [6], [2, 2], 2, gains=[1, 0.1], **changing([1], [0.1], [1]))
fading.feasible(
    "fading-alternating", "The stronger user alternates every second for eight seconds: sorting the users once, or by mean gain, is wrong.",
    [0, 3], [12, 14], [6, 6], **changing(list(range(1, 9)), [0.25, 1] * 4, [1, 0.25] * 4))
fading.feasible(
    "fading-through-a-tie", "The gains cross by way of an epoch in which they are equal, where the split of the rate is free.",
    [0], [24], [5, 4], **changing([1, 2], [0.5, 0.25], [0.5, 1]))
fading.feasible(
    "fading-same-order", "Both gains move but the order stays: the cut-off power still changes from epoch to epoch.",
    [0, 2], [10, 12], [6, 2], **changing([1, 3], [2, 0.6], [0.2, 0.5]))
fading.feasible(
    "fading-one-user-done-early", "User 1's channel dies at t = 2, so it must be served first: making the users finish together wastes energy.",
    [0], [25], [3, 3.6], **changing([2], [0.001], [0.25]))
fading.feasible(
    "fading-brief-window", "A window of 0.01 s has a gain 40 dB higher: a time grid, or gains sampled at the harvests, misses it.",
    [0, 2], [4, 4], [4.2], **ONE_USER, **changing([1, 1.01], [1e4, 1]))
fading.feasible(
    "fading-three-rotate", "Each of three users is the strongest in turn: the layers must be sorted and unsorted in every epoch.",
    [0, 1.5], [20, 20], [3, 3, 3], gains=[1, 0.5, 0.25], **changing([1, 2], [0.25, 0.5], [1, 0.25], [0.5, 1]))
fading.feasible(
    "fading-radio-units", "Gains near 1e-10 cross on a 1 MHz channel: compared to an absolute tolerance, they never change.",
    [0, 0.01, 0.04], [3e-5, 4e-5, 3e-5], [4e4, 2.5e4], gains=[1e-10, 2.5e-11], bandwidth=1e6, noise_power=1e-13,
    **changing([0.02, 0.03], [2e-11, 6e-11], [9e-11, 3e-11]))
fading.infeasible(
    "fading-window-too-short", "The best gain passes the energy floor easily, but it lasts only 0.1 s.",
    [0], [3], [2], **ONE_USER, **changing([0.1], [0.1]))
fading.infeasible(
    "fading-good-before-energy", "The channel is good only before the first harvest, when there is nothing to send with.",
    [2], [10], [2, 1], **changing([2], [0.1], [0.05]))

FAMILIES = [battery, arrivals, fading]
