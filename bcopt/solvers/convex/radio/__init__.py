"""What a joule buys: each kind of radio, as the numbers that the rest of the method asks for."""

from bcopt.solvers.convex.radio.base import Channel, Radio
from bcopt.solvers.convex.radio.bursts import Bursts
from bcopt.solvers.convex.radio.steady import Steady
from bcopt.solvers.convex.radio.table import Table


def radio_for(channel: Channel) -> Radio:
    if channel.problem.modes is not None:
        return Table(channel)
    return Bursts(channel) if channel.problem.circuit_power else Steady(channel)
