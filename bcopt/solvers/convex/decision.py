"""cvxpy decides the value, and the polished answer is held to that decision."""

import math
from dataclasses import dataclass

from bcopt.model.errors import InconclusiveError
from bcopt.solvers.convex import units
from bcopt.solvers.convex.bracket import Bracket
from bcopt.solvers.convex.cone import Answer, Oracle, is_large
from bcopt.solvers.convex.model import Model
from bcopt.solvers.convex.radio.steady import Gaussian
from bcopt.solvers.convex.trial import Trial

WIDTH = 1e-5  # relative: a wider bracket is no decision
AIM = 2e-6  # how far beyond the root a trial is placed
WIDEST_MARGIN = 0.45 * WIDTH
MAX_TRIALS = 60
MODERATE = (1e-4, 12.0)  # nats per channel use: an SNR from -40 dB to 52 dB


@dataclass(frozen=True)
class Decision:
    """What cvxpy's answers establish by themselves. For the time goal, [inf, inf] says "infeasible"."""

    solves: int
    bracket: tuple[float, float] | None
    answer: Answer | None  # the one that is nearest to the optimum


def of_value(model: Model) -> Decision:
    """For a goal with a deadline, one answer and its error are the bracket."""
    oracle = Oracle()
    answer = oracle.ask(model)
    if answer is None or not answer.error <= WIDTH * answer.low:
        return Decision(oracle.solves, None, answer)
    return Decision(oracle.solves, (answer.low, answer.high), answer)


def of_time(endless: Model) -> Decision:
    """Bisection on the deadline, with interpolation. A trial counts only if its error leaves no doubt."""
    oracle, bracket = Oracle(), Bracket[Answer](endless)
    origin, margin, answer = float(endless.starts[0]), AIM, None
    deadline = bracket.next_deadline()
    for _ in range(MAX_TRIALS):
        if (latest := oracle.ask(bracket.model_for(deadline, answer))) is None:
            break
        answer = latest
        is_plain = answer.high < 1 or answer.low > 1
        if math.isinf(deadline):
            if answer.high < 1:
                return Decision(oracle.solves, (math.inf, math.inf), answer)
            if not is_plain or bracket.supremum is not None:
                break
        if is_large(answer.model) and answer.error > WIDTH * answer.low:
            break
        if is_plain:
            bracket.record(answer)
            if (enough := bracket.enough) is not None:
                low = max(bracket.low, _ruled_out(enough))
                if bracket.is_closed or bracket.high - low <= WIDTH * (low - origin):
                    return Decision(oracle.solves, (low, bracket.high), enough)
            guess = bracket.next_deadline()
        else:
            # The root is within this answer's error, so the next trials stand back from it.
            if not answer.slope > 0 or margin >= WIDEST_MARGIN:
                break
            guess = deadline + (1 - answer.value) / answer.slope
            margin = min(
                max(2 * margin, 2 * answer.error / answer.slope / (deadline - origin)), WIDEST_MARGIN
            )
        deadline = guess if math.isinf(guess) else _beside(guess, margin * (guess - origin), answer, bracket)
        if not (bracket.low < deadline < bracket.high or deadline == bracket.high == math.inf):
            break
    return Decision(oracle.solves, None, answer)


def _ruled_out(enough: Answer) -> float:
    """A deadline just before this answer's that its own prices show to be too short, or else 0."""
    step = (1.1 * (enough.high - 1) + enough.error) / enough.slope if enough.slope > 0 else math.inf
    deadline = enough.deadline - step
    return (
        deadline if enough.model.is_near(deadline) and enough.rules_out(enough.model.until(deadline)) else 0.0
    )


def _beside(guess: float, margin: float, latest: Answer, bracket: Bracket[Answer]) -> float:
    """A trial at the root decides nothing, so a guess that may be that good moves to an open side."""
    if not abs(guess - latest.deadline) < 0.1 * latest.model.last_duration < math.inf:
        return guess
    margin = max(margin, math.ulp(guess))
    deadline = guess + margin if bracket.high - guess > 2 * margin else guess - margin
    return deadline if bracket.low < deadline < bracket.high else (bracket.low + bracket.high) / 2


def doubt(decision: Decision, polished: Trial) -> str:
    """Why the polished answer and cvxpy's cannot both be right, if so."""
    answer = decision.answer
    if answer is None:
        return ""
    if decision.bracket is None:
        return _contradiction(answer, polished)
    low, high = decision.bracket
    is_time = polished.model.problem.goal == "time"
    value = polished.deadline if is_time else polished.value
    if not low * (1 - 1e-12) <= value <= high * (1 + 1e-12):
        return f"the polished value {value:.12g} lies outside cvxpy's bracket [{low:.12g}, {high:.12g}]"
    if (
        not _regret(answer, polished)
        <= 2 * (answer.high - min(answer.low, polished.value)) + 1e-9 * polished.value
    ):
        return "polishing moved the schedule further than the error of cvxpy's answer explains"
    return ""


def _regret(answer: Answer, polished: Trial) -> float:
    """How much less the polished schedule earns at cvxpy's prices than the best reply to them.

    For a feasible schedule this is at most the dual bound less its value. It grows with the square of the
    distance from cvxpy's schedule, and is 0 along directions in which the optimum is not unique.
    """
    model, activities = polished.model, polished.plan.activities
    if len(model.starts) == len(answer.model.starts):
        *_, energy_prices, bit_prices = model.adopt(answer.plan, answer.model)
    else:
        energy_prices, bit_prices = units.prices_in(model, answer.allocation())
    earned = (bit_prices * model.radio.sent(activities)).sum() - energy_prices @ model.radio.cost(activities)
    return float(model.radio.profit(bit_prices, energy_prices).sum() - earned) * model.traffic.value_unit


def _contradiction(answer: Answer, polished: Trial) -> str:
    """A solver that fails decides nothing. One that solves its program, and is wrong, was asked wrongly."""
    if not answer.is_claimed or not _is_moderate(answer.model):
        return ""
    try:
        exact = polished if polished.model is answer.model else Trial(answer.model, answer.plan).refine()
    except InconclusiveError:
        return ""
    if abs(answer.value - exact.value) <= WIDTH * exact.value:
        return ""
    return (
        f"cvxpy solves its program for {answer.deadline:.9g} s with the value {answer.value:.9g}, "
        f"but the optimality conditions give {exact.value:.9g}"
    )


def _is_moderate(model: Model) -> bool:
    """Whether the highest rate in reach is moderate. At a high SNR, the solver stops short and is content."""
    radio = model.radio
    if not isinstance(radio, Gaussian):
        return True
    nats = radio.capacity * radio.layers.loads / radio.longest[:, None]
    return bool(MODERATE[0] <= nats.max() <= MODERATE[1])
