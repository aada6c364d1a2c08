import pytest

import bcopt
from bcopt.solvers.methods import METHODS
from tests.support import small


def test_only_auto_goes_on_to_convex_when_direct_is_inconclusive(monkeypatch):
    def unsure(problem):
        raise bcopt.InconclusiveError("direct is unsure")

    for name in ("solve", "attempt"):
        monkeypatch.setattr(METHODS["direct"].load(), name, unsure)
    assert bcopt.solve(small()).completion_time == pytest.approx(2.48852623550915)
    assert bcopt.solve_deadline(small(), 2.48852623550915).share == pytest.approx(1)
    with pytest.raises(bcopt.InconclusiveError, match="direct is unsure"):
        bcopt.solve(small(), "direct")
