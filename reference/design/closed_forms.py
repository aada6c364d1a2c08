"""Problems whose optimum is a formula: the place to start debugging."""

from reference.design.family import ONE_USER, Family, burst_time

closed = Family("closed-form")
closed.feasible(
    "closed-one-harvest", "3 W carries 2 bit/s, so T = 1: a natural logarithm or a factor of 1/2 in the rate gives another time.",
    [0], [3], [2], 1, **ONE_USER)
closed.feasible(
    "closed-half-bandwidth", "The paper's 1/2 log2 is bandwidth 0.5, and T = 2: a solver that halves the rate again is late.",
    [0], [6], [2], 2, bandwidth=0.5, **ONE_USER)
closed.feasible(
    "closed-noise-level", "Noise power 2 over gain 0.5 is a level of 4 W, and T = 1: squaring the gain or multiplying by it gives another time.",
    [0], [12], [2], 1, noise_power=2, gains=[0.5])
closed.feasible(
    "closed-lambert", "T (2^(3/T) - 1) = 10 is solved by Lambert's W and by no round number, which shows a root finder that stops early.",
    [0], [10], [3], burst_time(10, 3), **ONE_USER)
closed.feasible(
    "closed-lambert-radio", "One harvest on a 2 MHz channel, solved by Lambert's W: the bandwidth must scale the rate but not the noise power.",
    [0], [0.002], [5e6], burst_time(0.002, 5e6, 1e-13 / 1e-9, 2e6), gains=[1e-9], bandwidth=2e6, noise_power=1e-13)
closed.feasible(
    "closed-late-start", "The only harvest comes at t = 5, so T is 5 plus Lambert's time: reporting the duration in place of the end is wrong.",
    [5], [10], [3], 5 + burst_time(10, 3), **ONE_USER)
closed.feasible(
    "closed-two-steps", "1 W for 2 s, then 7 W, gives T = 3: spreading both harvests evenly spends energy before it comes.",
    [0, 2], [2, 7], [5], 3, **ONE_USER)
closed.feasible(
    "closed-pooled", "Harvests of 8 J and 1 J pool into 3 W until T = 3: spending each in its own epoch is late.",
    [0, 1], [8, 1], [6], 3, **ONE_USER)
closed.feasible(
    "closed-second-burst", "The first second carries 1 bit and Lambert's W times the other 3: the last epoch must get the remaining bits, not all.",
    [0, 1], [1, 20], [4], 1 + burst_time(20, 3), **ONE_USER)
closed.feasible(
    "closed-staircase", "Powers of 2^k - 1 carry k bit/s, so 55 bits take T = 10: an index that is off by one shifts every step.",
    range(10), [2**k - 1 for k in range(1, 11)], [55], 10, **ONE_USER)
closed.feasible(
    "closed-two-users", "1 bit/s for each user takes 1 W + 5 W, and T = 3: leaving out the strong layer's interference needs only 5 W.",
    [0], [18], [3, 3], 3)
closed.feasible(
    "closed-superposition", "Superposition gives 2 and 1 bit/s on 10 W, and T = 2: serving the users in turn is late.",
    [0], [20], [4, 2], 2)
closed.feasible(
    "closed-capped-rate", "The strong user keeps 1 bit/s while the power goes from 6 W to 16 W, and T = 3: rates in proportion to the bits are late.",
    [0, 2], [12, 16], [3, 4], 3)
closed.feasible(
    "closed-weak-user-waits", "The first 1 W goes to the strong user alone, and T = 3: giving both users some power in every epoch is late.",
    [0, 2], [2, 10], [4, 1], 3)
closed.feasible(
    "closed-three-falling", "Three falling harvests act as one of 21 J, timed by Lambert's W: pooling only two at a time leaves a step.",
    [0, 1, 2], [16, 4, 1], [9], burst_time(21, 9), **ONE_USER)
closed.feasible(
    "closed-equal-gains", "Two users of equal gain act as one with 5 bits, timed by Lambert's W: treating each layer as noise to the other is late.",
    [0], [20], [2, 3], burst_time(20, 5), gains=[1, 1])
closed.feasible(
    "closed-three-users", "Layers of 1, 5 and 22 W carry 1 bit/s each, and T = 2: the third user hears both stronger layers, not only the second.",
    [0], [56], [2, 2, 2], 2, gains=[1, 1 / 4, 1 / 16])
closed.feasible(
    "closed-eight-users", "Eight users at 1 bit/s with noise levels 1, 2, ..., 128 need 8 times 128 W, and T = 1: an error in the layer recursion doubles at each user.",
    [0], [1024], [1] * 8, 1, gains=[2.0**-j for j in range(8)])

FAMILIES = [closed]
