"""Small problems for the convex method's tests."""

import bcopt
from bcopt.proof.prover import prove
from bcopt.solvers.methods import METHODS


def two_users(**changes):
    fields = {"times": [0, 1, 2], "energies": [3, 1, 2], "gains": [1, 0.25], "bits": [2, 1]}
    return bcopt.Problem(**fields | {"bandwidth": 1, "noise_power": 1} | changes)


def one_user(**changes):
    return two_users(**{"times": [0], "energies": [3], "gains": [1], "bits": [2]} | changes)


def by(deadline, problem):
    return problem.replace(goal="share", deadline=deadline)


def checked(problem):
    report = bcopt.check(problem, methods=["convex"])
    assert report.verdict == "agree", (report.reason, report.runs[0].message)
    return report


def proved(problem):
    """The certificate that the checker grants to the method's own schedule and prices."""
    return prove(problem, METHODS["convex"])
