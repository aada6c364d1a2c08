"""How far a schedule can move while its optimality conditions hold as well as they do."""

import numpy as np

from bcopt.model._fields import Floats
from bcopt.model.problem import Problem
from bcopt.solvers.convex import newton
from bcopt.solvers.convex.accuracy import EPSILON
from bcopt.solvers.convex.trial import Trial

CAUTION = 3  # the estimate is linear, and damping makes it fall short where the curvature is least
SAME_GAIN = 0.99e-12  # relative; the distance between schedules adds such users up too
SAME_FADING_GAIN = 1e-9  # their split follows how the gap between them changes, which rounding drowns sooner


def schedule_error(trial: Trial, time_error: float, next_event: float) -> float:
    """An estimate of the distance from the optimum, along the curves that all optima have in common."""
    model, conditions, iterate = trial.model, trial.conditions, trial.iterate
    if not model.is_strictly_priced:
        return 0.0
    plan, state = trial.plan, iterate.state
    delay = np.zeros(conditions.size)
    last = conditions.parts(delay)
    curvature = model.region.curvature(state.marginal_cost)[-1]
    last.energy_prices[-1] = model.region.saving_per_second(plan.sent)
    last.sent[-1] = -plan.energy_prices[-1] * (curvature @ plan.sent[-1]) / trial.last_duration
    random = np.random.default_rng(0)
    roundings = [_rounding(trial, random) for _ in range(3)]

    solve = newton.linearise(conditions, iterate)
    curves = _curves(trial.problem)
    progress = plan.sent.cumsum(axis=0) / plan.share
    errors = []
    for disturbance in (2 * _unresolved(trial), delay * min(time_error, trial.last_duration), *roundings):
        move = conditions.plan(solve(disturbance))
        bits = (move.sent.cumsum(axis=0) - progress * move.share) @ curves / plan.share
        # The last epoch spends what is left, however long it is.
        energy = (state.marginal_cost * move.sent).sum(axis=1).cumsum()[:-1] / state.cost.sum()
        errors.append(np.abs(np.append(bits, energy)).max())
    # Whatever is in doubt may all fall to the least costly user: one rounding of the energy in any case, and
    # the error of the share too if the optimum may end just after the next event.
    doubt = 2 * trial.error + abs(trial.share - 1) if trial.deadline + time_error >= next_event else EPSILON
    errors.append(doubt / (np.abs(plan.bit_prices[-1]) @ (curves > 0)).min())
    return CAUTION * float(np.sum(errors))


def _rounding(trial: Trial, random: np.random.Generator) -> Floats:
    """A sample of what rounding does to the excess."""
    conditions, state, plan = trial.conditions, trial.iterate.state, trial.plan
    region = trial.model.region
    noise = EPSILON * state.magnitude * random.normal(size=conditions.size)
    of, size = conditions.parts(noise), conditions.parts(state.magnitude)
    # Each term is rounded on its own. But Newton's steps are blind to a curvature near their damping, so
    # there the rounding of the whole sum counts.
    whole = np.take_along_axis(size.sent / region.loads, region.order, axis=1)
    nats = region.loads[region.order] * plan.share / region.durations[:, None]
    damping = newton.DAMPING * whole / nats
    damping[:, 1:] = np.maximum(damping[:, 1:], damping[:, :-1])  # a term trades between two neighbours
    is_blind = state.terms < 8 * damping
    terms = state.terms * (1 + region.exponents(plan.sent)) + is_blind * whole
    levels = region.steps.cumsum(axis=1)
    if trial.problem.fading is not None:  # each epoch's noise levels are then rounded differently
        terms += state.terms * levels / region.steps
    # A term between tied users moves bits only within their common curve.
    terms[region.steps <= _closeness(trial.problem) * levels] = 0
    of.sent[:] = region.per_user(EPSILON * terms * random.normal(size=terms.shape))
    of.queued[:-1] = 0  # differences of nearly equal prices are exact
    return noise


def _unresolved(trial: Trial) -> Floats:
    """What a full Newton step would still remove."""
    conditions, iterate = trial.conditions, trial.iterate
    return iterate.residual + conditions.gather(conditions.signs * iterate.point.forces)


def _closeness(problem: Problem) -> float:
    return SAME_GAIN if problem.fading is None else SAME_FADING_GAIN


def _curves(problem: Problem) -> Floats:
    """Each user's part in each curve of bits. Users who ever share a gain, and so trade bits, get one."""
    gains, closeness = problem.gains[:, None], _closeness(problem)
    if problem.fading is not None:
        gains = np.column_stack([gains, problem.fading.gains])
    totals = problem.total_bits[problem.total_bits > 0]
    gains = gains[problem.total_bits > 0]
    groups = np.arange(len(totals))
    for own in gains:
        is_tied = (np.abs(gains - own) <= closeness * own).any(axis=1)
        if is_tied.sum() > 1:
            groups[np.isin(groups, groups[is_tied])] = groups[is_tied].min()
    parts = totals[:, None] * (groups[:, None] == np.unique(groups))
    return parts / parts.sum(axis=0)
