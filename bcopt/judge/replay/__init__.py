"""A schedule played against a problem, epoch by epoch and in floating point."""

from bcopt.judge.replay.store import StoreReplay
from bcopt.judge.replay.traffic import TrafficReplay


class Replay(StoreReplay, TrafficReplay):
    """``Replay(problem, schedule)`` has the attributes of the timeline and of all three parts."""
