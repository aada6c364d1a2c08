"""Lines that several commands print, for every goal."""

from collections.abc import Sequence

from bcopt.model.certificate import UNITS, WELL_CONDITIONED, Certificate
from bcopt.model.display import amount
from bcopt.model.problem import Problem

_MOST_USERS = 8


def goal_name(problem: Problem) -> str:
    """What the goal's value is called."""
    if problem.weights is not None and (problem.weights != 1).any():
        return "weighted throughput"
    return "completion time" if problem.goal == "time" else problem.goal


def value_text(problem: Problem, value: float, digits: int = 10) -> str:
    if problem.goal == "share":
        return f"{100 * value:.{digits}g} % of the bits"
    return amount(value, UNITS[problem.goal].strip(), digits)


def value_line(problem: Problem, value: float) -> str:
    if problem.deadline is None:
        return f"Completion time: {value!r} s"
    title = f"{goal_name(problem).capitalize()} by {amount(problem.deadline, 's', 6)}"
    return f"{title}: {value_text(problem, value)}" + ", which silence attains" * (value == 0)


def user_lines(bits: Sequence[float], most: int = _MOST_USERS) -> list[str]:
    lines = [f"  user {j}: {amount(sent, 'bit', 7)}" for j, sent in enumerate(bits[:most], 1)]
    return lines + [f"  ... and {len(bits) - most} more users"] * (len(bits) > most)


def proof_lines(certificate: Certificate) -> list[str]:
    is_time, unit = certificate.goal == "time", UNITS[certificate.goal]
    if certificate.status == "infeasible":
        what = "delivers the bits, however long it takes" if is_time else "leaves the final charge"
        return [f"Proved: no schedule {what}"]
    name, cause = ("T", "the bits") if is_time else (certificate.goal, "the input")
    lower, upper = (f"{end!r}{unit}" for end in certificate.enclosure)
    lines = [f"Proved: {lower} <= {name} <= {upper} (width {certificate.width:.1e})"]
    if (factor := certificate.conditioning or 0.0) > WELL_CONDITIONED:
        lines.append(
            f"  Ill-conditioned: a relative change in {cause} moves {name} {factor:.2g} times as much"
        )
    return lines
