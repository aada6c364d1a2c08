"""What many tests share."""

import json
import time
from collections import defaultdict
from contextlib import contextmanager, suppress

import psutil
from hypothesis import given, settings
from hypothesis import strategies as st

import bcopt


def small(**changes):
    """Two users and three harvests in plain units. Both users send, and the power rises twice."""
    fields = {"times": [0, 1, 2], "energies": [1, 4, 9], "gains": [1, 0.25], "bits": [4, 1]}
    return bcopt.Problem(**(fields | {"bandwidth": 1, "noise_power": 1} | changes))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


class Tally:
    """Counts a property's inconclusive examples, so that it cannot pass by skipping, and its worst errors."""

    def __init__(self):
        self.examples, self.inconclusive = 0, []
        self.worst, self.counts = defaultdict(float), defaultdict(int)

    @contextmanager
    def example(self, problem):
        self.examples += 1
        try:
            yield
        except bcopt.InconclusiveError as error:
            shown = repr(problem) if problem.region else json.dumps(problem.to_document())
            self.inconclusive.append(f"\n  {error}: {shown}")

    def count(self, name, happened):
        self.counts[name] += bool(happened)

    def bound(self, name, error, limit):
        assert error <= limit, f"{name}: {error:.3g} exceeds {limit:.3g}"
        self.worst[name] = max(self.worst[name], float(error))

    def __str__(self):
        errors = "".join(f"\n  worst {name}: {error:.2g}" for name, error in self.worst.items())
        errors += "".join(f"\n  {name}: {count} times" for name, count in self.counts.items())
        return f"{self.examples} examples, {len(self.inconclusive)} inconclusive{errors}" + "".join(
            self.inconclusive[:3]
        )


def _tally(check, strategies, **options):
    tally = Tally()

    @settings(**options)
    @given(st.tuples(*strategies))
    def run(values):
        with tally.example(values[0]):
            check(tally, *values)

    run()
    return tally


def for_all(*strategies, mostly=(), share=1):
    """Turns `check(tally, problem, *values)` into a property, of which at most 1 % may be inconclusive.

    What `mostly` names must be counted in 90 % of the examples. A costly property takes only a `share` of the
    usual examples. `pytest -s` shows the counts and the worst errors.
    """

    def decorate(check):
        def test():
            tally = _tally(check, strategies, max_examples=round(settings().max_examples * share))
            if tally.inconclusive and tally.examples < 100:  # too few to tell whether that is 1 %
                tally = _tally(check, strategies, max_examples=round(500 * share))
            print(f"\n{tally}")
            assert tally.examples > 0
            assert len(tally.inconclusive) <= tally.examples / 100, str(tally)
            assert all(tally.counts[name] >= 0.9 * tally.examples for name in mostly), str(tally)

        test.__doc__ = check.__doc__
        return test

    return decorate
