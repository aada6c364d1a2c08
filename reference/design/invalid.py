"""Documents that a solver must refuse. Each is strict JSON, and one step away from a valid problem."""

from reference.design.family import Family, document

VALID = document([0, 1, 2], [4, 6, 8], [3, 1])

invalid = Family("invalid")
for name, changes, catches in [
    ("times-unsorted", {"times": [0, 2, 1]}, "The times do not increase: sorting them in silence hides the caller's mistake."),
    ("times-repeated", {"times": [0, 1, 1]}, "Two harvests share a time, which a test for negative durations lets through."),
    ("times-negative", {"times": [-1, 0, 1]}, "The first harvest comes before time 0."),
    ("times-nested", {"times": [[0, 1], [2, 3]], "energies": [4, 6, 8, 2]}, "The times are a matrix with as many entries as there are energies, which flattening would accept."),
    ("energy-negative", {"energies": [4, -1, 8]}, "One harvest is negative, though every running total is positive."),
    ("energy-barely-negative", {"energies": [4, -1e-12, 8]}, "A harvest of -1e-12 J is negative: validation has no tolerance."),
    ("energy-negative-unused", {"times": [0, 1, 1000], "energies": [4, 6, -8]}, "The negative harvest comes long after the end, where a solver that validates as it goes never looks."),
    ("energy-null", {"energies": [4, None, 8]}, "A harvest is null, which some parsers turn into 0 or NaN."),
    ("energy-text", {"energies": [4, "6", 8]}, "A harvest is the text \"6\", which loose typing adds as a number or joins as a string."),
    ("energies-too-few", {"energies": [4, 6]}, "There are fewer energies than times: pairing them off drops a harvest in silence."),
    ("energies-too-many", {"energies": [4, 6, 8, 2]}, "There are more energies than times: a loop over the times never sees the last one."),
    ("bits-negative", {"bits": [3, -1]}, "One load is negative, though the total is positive."),
    ("bits-too-few", {"bits": [3]}, "Two users have one load, which array broadcasting would give to both."),
    ("bits-too-many", {"bits": [3, 1, 1]}, "Two users have three loads: reading only the first two drops data in silence."),
    ("gain-zero", {"gains": [1, 0]}, "A gain of 0 has no noise level: dividing by it gives infinity in place of an error."),
    ("gain-in-decibels", {"gains": [-70, -75]}, "The gains are negative, as when decibels are given in place of ratios."),
    ("bandwidth-zero", {"bandwidth": 0}, "The bandwidth is 0, which a test for a missing value replaces with a default."),
    ("bandwidth-negative", {"bandwidth": -1}, "A negative bandwidth makes the energy floor negative, so the problem looks feasible."),
    ("noise-zero", {"noise_power": 0}, "With no noise the strong user's rate is infinite, and a bisection returns T near 0."),
    ("noise-in-dbm", {"noise_power": -90}, "The noise power is negative, as when dBm are given in place of watts."),
    ("signs-cancel", {"noise_power": -1, "gains": [-1, -0.25]}, "Noise power and gains are all negative, so a test of the noise levels alone passes."),
    ("misspelt-battery", {"batery": 5}, "The key batery is unknown: ignoring it solves a problem with no battery."),
    ("other-format", {"format": "bcopt-schedule/1"}, "The document says that it is not a problem, though its other keys fit."),
    ("battery-negative", {"battery": -5}, "The capacity is negative, which some programs use to mean no limit."),
    ("arrivals-negative", {"arrivals": {"times": [1], "bits": [[-1], [1]]}}, "An arrival is negative, though each user's total is positive."),
    ("arrivals-transposed", {"arrivals": {"times": [1, 2, 3], "bits": [[1, 0], [0, 1], [1, 1]]}}, "The arrivals have a row for each time in place of a row for each user."),
    ("arrivals-unsorted", {"arrivals": {"times": [2, 1], "bits": [[1, 0], [0, 1]]}}, "The arrival times do not increase, which merging all events into one sorted list hides."),
    ("fading-negative-gain", {"fading": {"times": [1], "gains": [[1], [-0.5]]}}, "A later gain is negative, which a test of the first gains alone misses."),
    ("fading-missing-user", {"fading": {"times": [1, 2], "gains": [[0.5, 2]]}}, "The fading has gains for one of the two users, which broadcasting would give to both."),
    ("fading-misspelt-key", {"fading": {"times": [1], "gain": [[1], [0.5]]}}, "The unknown key is inside fading, where a test of the top level does not look."),
]:
    invalid.invalid(f"invalid-{name}", catches, VALID | changes)
for key, catches in [
    ("bandwidth", "There is no bandwidth: assuming 1 or the paper's 1/2 is a guess."),
    ("energies", "There are no energies: taking the missing list as empty answers infeasible."),
]:
    invalid.invalid(f"invalid-no-{key}", catches, {k: value for k, value in VALID.items() if k != key})

FAMILIES = [invalid]
