"""Small problems for the convex method's tests."""

import bcopt


def two_users(**changes):
    fields = {"times": [0, 1, 2], "energies": [3, 1, 2], "gains": [1, 0.25], "bits": [2, 1]}
    return bcopt.Problem(**fields | {"bandwidth": 1, "noise_power": 1} | changes)


def one_user(**changes):
    return two_users(**{"times": [0], "energies": [3], "gains": [1], "bits": [2]} | changes)
