"""Two or three of battery, arrivals and fading, where they act on one another."""

from reference.design.extensions import arriving, changing
from reference.design.family import ONE_USER, Family

combined = Family("combined")
combined.feasible(
    "combined-all-inert", "A huge battery, empty arrivals and constant fading leave the base answer T = 3: a fault here is in merging the events.",
    [0, 2], [12, 16], [3, 4], 3, battery=1e6, **arriving([0.5, 2], [0, 0], [0, 0]), **changing([1, 2], [1, 1], [0.25, 0.25]))
combined.feasible(
    "combined-overflow-while-waiting", "With no data until t = 3 the battery must overflow, and T = 4: a model that forbids overflow calls it infeasible.",
    [0, 1, 2], [3, 3, 3], [0], 4, battery=3, **ONE_USER, **arriving([3], [2]))
combined.feasible(
    "combined-free-energy", "Early energy would overflow anyway, so any way of sending the first bit is optimal, and T = 5: there is no one schedule to match.",
    [0, 4], [7, 7], [1], 5, battery=7, **ONE_USER, **arriving([4], [3]))
combined.feasible(
    "combined-room-needs-data", "The battery calls for early spending but the queue runs dry: solving for each limit in turn breaks the other.",
    [0, 1, 2, 5], [6, 6, 6, 6], [1, 0.3], battery=8, **arriving([1.5, 4], [2, 3], [0.5, 1]))
combined.feasible(
    "combined-weak-user-takes-surplus", "Energy that would overflow goes to the weak user while the strong one waits for data.",
    [0, 1, 2, 3], [5, 5, 5, 5], [0, 3], battery=5, **arriving([3], [3], [0]))
combined.infeasible(
    "combined-data-after-the-sun", "Data comes after the last harvest and one battery cannot carry it, though either limit alone is feasible.",
    [0, 1, 2], [4, 4, 4], [0, 0], battery=4, **arriving([3], [4], [1]))
combined.feasible(
    "combined-spend-in-a-fade", "The battery forces 4 J to be spent in a fade, and T = 2: saving it for the good channel loses it.",
    [0, 1], [4, 4], [6], 2, battery=4, gains=[0.25], **changing([1], [7.75]))
combined.feasible(
    "combined-battery-limits-water", "Only one batteryful can wait for the good channel at t = 3: water-filling without the capacity saves too much.",
    [0, 1, 2], [4, 4, 4], [6], battery=5, gains=[0.2], **changing([3], [2]))
combined.feasible(
    "combined-swap-when-full", "The users change places just as a harvest fills the battery: both events act at the same instant.",
    [0, 1, 3], [6, 6, 4], [4, 4], battery=6, **changing([1], [0.25], [1]))
combined.feasible(
    "combined-battery-across-outage", "Energy must cross an outage while more comes in: what does not fit is best spent on the bad channel.",
    [0, 1.5, 2.5], [3, 2, 2], [4.5], battery=3, **ONE_USER, **changing([1, 3], [0.05, 1]))
combined.infeasible(
    "combined-good-channel-too-late", "The channel turns good after the last harvest and one battery is not enough, though the harvests together would be.",
    [0, 1, 2], [3, 3, 3], [6], battery=3, gains=[0.05], **changing([3], [1]))
combined.feasible(
    "combined-data-misses-window", "The channel is best before the data comes, and T = 3: filling that window sends data that is not there.",
    [0], [3], [0], 3, gains=[100], **arriving([2], [2]), **changing([1], [1]))
combined.feasible(
    "combined-data-when-weak", "Each user's data comes just as that user becomes the weaker one, so serving the stronger user only is not possible.",
    [0, 2], [20, 20], [0, 2], **arriving([1, 2], [2, 0], [0, 2]), **changing([1, 2], [0.25, 1], [1, 0.25]))
combined.feasible(
    "combined-hold-data-for-window", "Data that has arrived is best held until the fade ends: emptying the queue before each arrival is late.",
    [0], [12], [1, 0.5], gains=[0.1, 0.05], **arriving([1, 2], [1, 1], [0.5, 0]), **changing([3], [1], [0.5]))
combined.infeasible(
    "combined-data-after-collapse", "The data comes after the channel has collapsed for good, though either limit alone is feasible.",
    [0], [10], [1, 0], **arriving([5], [2], [1]), **changing([4], [0.1], [0.05]))
combined.feasible(
    "combined-same-instant", "A harvest, an arrival and a change of gain share each instant: handling one event at a time makes empty epochs or drops one.",
    [0, 1, 2], [5, 7, 6], [1, 0.3], battery=6, **arriving([1, 2], [1, 1.5], [1, 0.5]), **changing([1, 2], [0.3, 0.8], [0.9, 0.4]))
combined.feasible(
    "combined-interleaved", "Harvests, arrivals and changes of gain never coincide: the capacity is tested at harvests, but epochs are cut at all three.",
    [0, 1.5, 3, 4.5], [6, 8, 5, 7], [1, 0.5], battery=7, **arriving([1, 4], [2, 2], [1, 1]), **changing([0.5, 2, 3.5], [0.4, 1.5, 0.5], [0.8, 0.3, 1]))
combined.feasible(
    "combined-near-instants", "A harvest, an arrival and a change of gain come 1e-9 s apart, which leaves epochs too short for an unscaled solver.",
    [0, 1], [5, 7], [1, 0.3], battery=6, **arriving([1.000000001], [1], [1]), **changing([1.000000002], [0.3], [0.9]))
combined.feasible(
    "combined-four-users", "Four unsorted users with all three limits: the rows of the arrivals and of the gains must stay with their users as the order changes.",
    [0, 1, 3], [12, 15, 12], [0.5, 1, 0, 0.3], gains=[0.5, 1, 0.2, 0.3], battery=14,
    **arriving([1, 2.5], [1, 0], [0, 1.5], [1, 1], [0, 0.5]), **changing([1.5, 3], [1, 0.2], [0.3, 0.6], [0.6, 1], [0.2, 0.4]))
combined.feasible(
    "combined-sensor-node", "A 50 microjoule capacitor, packets of a few hundred bits and a 110 dB path loss: all three limits in units far from 1.",
    [0, 0.002, 0.004, 0.009], [4e-5, 6e-5, 3e-5, 5e-5], [512, 128], gains=[1e-11, 4e-12], bandwidth=2.5e5, noise_power=1e-13, battery=5e-5,
    **arriving([0.003, 0.008], [512, 512], [256, 128]), **changing([0.005], [3e-12], [1.2e-11]))
combined.infeasible(
    "combined-only-all-three", "Any two of the battery, the late data and the fade are feasible together, but not all three.",
    [0, 1, 2], [4, 4, 4], [0], battery=4, **ONE_USER, **arriving([3], [4]), **changing([3], [0.5]))

FAMILIES = [combined]
