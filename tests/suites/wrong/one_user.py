"""Plausible mistakes in a solver that covers one user only. Each docstring is a row of wrong-solvers.md."""

from itertools import pairwise

from bcopt import NoSchedule
from tests.suites.wrong.textbook import Textbook, joined


def for_one_user(solver):
    """The same solver, answering "unsupported" to two users or more."""

    def solve(problem):
        return solver.solve(problem) if problem.users == 1 else NoSchedule("unsupported")

    return type(
        solver.__name__, (), {"solve": staticmethod(solve), "__doc__": solver.__doc__, "users": (1, 1)}
    )


class OneUser(Textbook):
    def averaged(self, epochs, pairs):
        epochs = list(epochs)
        for i, j in pairs:
            if self.should_pool(epochs[i], epochs[j]):
                _, length, energy = joined(epochs[i], epochs[j])
                epochs[i], epochs[j] = (
                    (start, n, n * energy / length) for start, n, _ in (epochs[i], epochs[j])
                )
        return epochs


class AveragesOnce(OneUser):
    """One user: neighbours are averaged once, from first to last"""

    def pooled(self, epochs):
        return self.averaged(epochs, pairwise(range(len(epochs))))


class AveragesTwentyTimes(OneUser):
    """One user: neighbours are averaged in 20 sweeps"""

    def pooled(self, epochs):
        return self.averaged(epochs, list(pairwise(range(len(epochs)))) * 20)


class LooksBackOnce(OneUser):
    """One user: after a merge it looks back at one more band, and no further"""

    def pooled(self, epochs):
        stack = []
        for epoch in epochs:
            for _ in range(2):
                if stack and self.should_pool(stack[-1], epoch):
                    epoch = joined(stack.pop(), epoch)
            stack.append(epoch)
        return stack


class SkipsEmptyHarvests(OneUser):
    """One user: nothing is sent in an epoch whose harvest is empty"""

    def should_pool(self, left, right):
        return right[2] > 0 and super().should_pool(left, right)


SOLVERS = [for_one_user(solver) for solver in OneUser.__subclasses__()]
