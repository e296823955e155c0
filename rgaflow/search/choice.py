"""Rank a plant's safe pairings, and say honestly how much of that is proved."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from math import inf

from rgaflow.engine.analysis import Analysis, analysis_of
from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Measure, Objective
from rgaflow.model.pairing import Candidate, Pairings
from rgaflow.model.wording import figure, listed
from rgaflow.search.restrictions import restrictions_of
from rgaflow.search.selection import ranked_subsets, square_plants
from rgaflow.search.square import SearchGoal, SquareRanking, candidate, cost_of, loop_costs, search

_SHORTLIST = "the square subplants were too many to compare, so only a shortlist was tried"
_EQUALS_TRIED = 20


def choose(analysis: Analysis, objective: str, top: int, time_limit: float) -> Pairings:
    """The ranking under any objective, with the user's checks and restrictions."""
    return ranking(analysis, goal_of(analysis, objective, top, time_limit))


def objective_time_limits(context: Context) -> dict[str, float]:
    """Every measure and objective, with an equal share of the user's time limit."""
    plan = analysis_of(context).plan
    names = plan.registry.names(Measure, Objective)
    return dict.fromkeys(names, plan.request.time_limit / len(names))


def goal_of(analysis: Analysis, objective: str, top: int, time_limit: float) -> SearchGoal:
    restrictions = restrictions_of(analysis.whole or analysis.plant, analysis.plan.request)
    restrictions = restrictions.within(analysis.plant)
    return SearchGoal(
        objective, analysis.plan.checks, restrictions, top, time.monotonic() + time_limit
    )


def ranking(
    analysis: Analysis, goal: SearchGoal, on_tie: Callable[[Candidate], None] | None = None
) -> Pairings:
    """The ranking of the strongest square subplant that has a safe pairing.

    `on_tie` is told of a safe pairing on another subplant that is just as strong.
    """
    if reason := _objection(analysis):
        return Pairings("declined", goal.objective, reason=reason)
    try:
        return _first_safe(analysis, goal, on_tie)
    except KeyboardInterrupt:  # between two searches; within one, the solver keeps what it has
        reason = "the search was interrupted before it found a safe pairing or ruled all out"
        return Pairings("limit", goal.objective, reason=reason, interrupted=True)


def _first_safe(
    analysis: Analysis, goal: SearchGoal, on_tie: Callable[[Candidate], None] | None
) -> Pairings:
    subsets = ranked_subsets(analysis, goal)
    squares, complete = square_plants(analysis, subsets), subsets.complete
    first = None
    for tried, (merit, square) in enumerate(squares):
        if tried and time.monotonic() > goal.deadline:
            reason = "the search reached its time limit before it had tried every square subplant"
            return Pairings("limit", goal.objective, reason=reason, timed_out=True)
        if square.result("structure").singular:
            continue
        square.progress = analysis.progress
        found = search(square, goal)
        if found.orders or not found.ranking.complete:
            outcome = _outcome(square, goal, found)
            if on_tie and outcome.status == "optimal" and (equal := _equal(squares, merit, goal)):
                on_tie(equal)
            if not complete and outcome.status == "optimal":
                return replace(outcome, status="limit", reason=_SHORTLIST, timed_out=False)
            return outcome
        first = first or _outcome(square, goal, found)
    if first is not None and len(analysis.plant.inputs) == len(analysis.plant.outputs):
        return first
    if not complete:
        return Pairings("limit", goal.objective, reason=_SHORTLIST)
    required = listed(goal.restrictions.required)
    holding = f" with {required}" if required else ""
    reason = f"no square subplant{holding} has a safe pairing{_restricted(goal)}"
    return Pairings("infeasible", goal.objective, reason=reason)


def _equal(
    squares: Iterator[tuple[float, Analysis]], merit: float, goal: SearchGoal
) -> Candidate | None:
    quick = replace(goal, top=1, deadline=min(goal.deadline, time.monotonic() + 1))
    for other, square in islice(squares, _EQUALS_TRIED):
        if other < merit:
            break
        if not square.result("structure").singular and (orders := search(square, quick).orders):
            return candidate(square, orders[0], goal.objective)
    return None


def _objection(analysis: Analysis) -> str | None:
    if (gains := analysis.result("gain")).unstable:
        if gains.closed_loops:
            return "the plant is unstable with the loops in automatic closed"
        return "the plant is unstable, and that can reverse the sign rules of pairing"
    structure, plant = analysis.result("structure"), analysis.plant
    if any(finding.code == "dependent-slopes" for finding in analysis.findings):
        return "with the integrators taken by slope, the gain matrix is singular"
    if structure.singular:
        loops = min(len(plant.inputs), len(plant.outputs))
        return (
            f"the gain matrix is singular (rank {structure.rank} of {loops}), so the inputs cannot "
            "set the outputs independently"
        )
    return None


def _outcome(square: Analysis, goal: SearchGoal, found: SquareRanking) -> Pairings:
    ranked = tuple(candidate(square, order, goal.objective) for order in found.orders)
    outcome = Pairings(
        "limit",
        goal.objective,
        ranked,
        rejected=_rejected(square, goal, found),
        bound=found.ranking.bound,
        interrupted=found.ranking.interrupted,
        timed_out=not (found.ranking.complete or found.ranking.interrupted),
    )
    how = "was interrupted" if found.ranking.interrupted else "reached its time limit"
    stopped = f"the search {how}"
    if not ranked:
        if found.ranking.complete:
            return replace(outcome, status="infeasible", reason=_why_none(square, goal, found))
        return replace(outcome, reason=f"{stopped} before it found a safe pairing or ruled all out")
    caveats = _undecided(ranked[0])
    if not found.ranking.proved:
        cost, bound = figure(ranked[0].cost, 4), figure(found.ranking.bound, 4)
        better = f"could cost down to {bound}" if found.ranking.bound > -inf else "may exist"
        caveats.append(f"{stopped}; this costs {cost}, and a better one {better}")
    else:
        outcome = replace(outcome, bound=ranked[0].cost)
    if caveats:
        return replace(outcome, reason="; ".join(caveats))
    reason = "" if found.ranking.complete else f"{stopped}, so better runners-up may exist"
    return replace(outcome, status="optimal", reason=reason)


def _undecided(best: Candidate) -> list[str]:
    return [
        f"{name} is undecided" + (f" ({verdict.reason})" if verdict.reason else "")
        for name, verdict in best.checks.items()
        if verdict.status == "undecided"
    ]


def _rejected(square: Analysis, goal: SearchGoal, found: SquareRanking) -> tuple[Candidate, ...]:
    """Refused pairings that are cheaper than a ranked one, or the other pairing of two loops."""
    orders = set(found.refused)
    if len(square.plant.outputs) == 2:
        allowed = goal.restrictions.allowed(square.plant)
        orders |= {order for order in ((0, 1), (1, 0)) if allowed[(0, 1), order].all()}
    elif found.orders:
        last = cost_of(square, goal.objective, found.orders[-1])
        orders = {order for order in orders if cost_of(square, goal.objective, order) <= last}
    others = [
        candidate(square, order, goal.objective) for order in sorted(orders - {*found.orders})
    ]
    return tuple(sorted((c for c in others if not c.unrefuted), key=lambda c: c.cost))


def _why_none(square: Analysis, goal: SearchGoal, found: SquareRanking) -> str:
    whole = len(found.impossible) == len(square.plant.outputs)
    pairing = "pairing" if whole else f"pairing of {listed(found.impossible)}"
    if found.forbidden:
        return f"every safe pairing{_restricted(goal)} has an infinite score by {goal.objective}"
    if found.ranking.impossible is not None and found.ranking.refused[found.ranking.impossible]:
        checks = listed(("Niederlinski" if c == "ni" else c for c in goal.checks), last="or")
        pairing += f" with positive relative gains{_restricted(goal)}"
        return f"every {pairing} fails the {checks} check"
    positive = square.result("rga").matrix > 0
    vetoed = (loop_costs(square, goal.objective)[positive] == inf).any()
    also = f", or one that {goal.objective} forbids" if vetoed else ""
    pairing += _restricted(goal)
    return f"every {pairing} has a loop whose relative gain is not positive{also}"


def _restricted(goal: SearchGoal) -> str:
    fixed, forbidden = goal.restrictions.fixed, goal.restrictions.forbidden
    if fixed and forbidden:
        return " that --fix and --forbid allow"
    return " that --fix allows" if fixed else " that --forbid allows" if forbidden else ""
