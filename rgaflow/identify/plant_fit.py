"""The fit of the whole plant: each output's model, and the valves' backlash that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from rgaflow.identify.closed_loop.shared_loads import with_shared_loads
from rgaflow.identify.data.grid import Grid, Series
from rgaflow.identify.estimation.backlash import Backlash, estimate_backlash
from rgaflow.identify.estimation.model_search import Choice
from rgaflow.identify.estimation.refits import revised, with_curvature
from rgaflow.identify.estimation.regression import solve
from rgaflow.identify.estimation.solution import Solution
from rgaflow.identify.parallel import Chooser
from rgaflow.identify.structures.curvature import STRAIGHT, Source
from rgaflow.model.progress import Progress

VALVE_PENALTY = 15.0
"""The price in score of calling one valve sticky."""

WORTH_A_SEARCH = 20.0
"""Backlash that scores this much worse, with forms chosen without it, may still turn out better."""

SAME_WIDTH = 0.01
"""A width that changes by less than this share of the span calls for no new search."""


@dataclass(frozen=True)
class PlantFit:
    """`grid` holds the inputs as they were logged. The choices were fitted to the valves' stems.

    `rival` is the fit that lost the decision about backlash, if there was one to make.
    `lookalikes` are the valves that were taken to be curved, and that it takes to be sticky.
    """

    grid: Grid
    backlash: Backlash
    choices: list[Choice]
    rival: "PlantFit | None" = None
    lookalikes: tuple[int, ...] = ()

    @property
    def solutions(self) -> list[Solution]:
        return [choice.solution for choice in self.choices]

    @property
    def score(self) -> float:
        return _score(self.backlash, self.solutions)


def fit_plant(
    outputs: Sequence[Series], valves: Sequence[int], progress: Progress, choose: Chooser
) -> PlantFit:
    """`valves` are the inputs that may have backlash, in the grid's order."""
    grid = outputs[0].grid

    def searched(backlash: Backlash) -> PlantFit:
        label = "Fitting the valves' backlash" if backlash.valves else "Fitting the step test"
        stems = backlash.applied(grid)
        choices = choose([replace(one, grid=stems) for one in outputs], partial(progress, label))
        return PlantFit(grid, backlash, with_shared_loads(choices))

    smooth = searched(Backlash())
    suspected = _suspected_backlash(smooth, valves)
    if not suspected.valves:
        return smooth
    # Models that were chosen with the wrong backlash have false dynamics, so they are chosen anew.
    sticky = searched(suspected)
    refined, solutions = estimate_backlash(grid, valves, suspected, sticky.solutions)
    lookalikes = tuple(j for j in refined.valves if _could_be_a_curve(grid, refined, solutions, j))
    proved = refined.without(*lookalikes)
    if not proved.valves:
        return replace(smooth, rival=sticky, lookalikes=lookalikes)
    changes = [abs(suspected.widths.get(j, 0) - proved.widths.get(j, 0)) for j in valves]
    best = searched(proved) if max(changes) > SAME_WIDTH else sticky
    if best.score > smooth.score:
        return replace(smooth, rival=best)
    return replace(best, rival=sticky if lookalikes else smooth, lookalikes=lookalikes)


def _could_be_a_curve(
    grid: Grid, backlash: Backlash, solutions: Sequence[Solution], j: int
) -> bool:
    """Whether a curved characteristic fits valve j as well as its backlash does.

    After one step up, one down and one back, a valve whose play was taken up at the start leaves
    the very trace that a curved one does.
    """

    def deviance(stems: Grid) -> float:
        total = 0.0
        for one in solutions:
            refitted = solve(replace(one.series, grid=stems), one.model)
            sources = one.model.curvature.sources | {Source.VALVES}
            total += with_curvature(refitted, sources).deviance
        return total

    lost = deviance(backlash.without(j).applied(grid)) - deviance(backlash.applied(grid))
    return lost < VALVE_PENALTY


def _suspected_backlash(smooth: PlantFit, valves: Sequence[int]) -> Backlash:
    """Backlash that competes with the fit without it, if there is any.

    Curvature, drift and a start that is not at rest can stand in for backlash, and hide it. So it
    is sought both with them and without.
    """
    starts = [smooth.solutions]
    if any(one.baseline.spreads.size > len(one.series.level) for one in smooth.solutions):
        starts.append([_plain(one) for one in smooth.solutions])
    best, to_beat = Backlash(), smooth.score + WORTH_A_SEARCH
    for solutions in starts:
        backlash, refitted = estimate_backlash(smooth.grid, valves, Backlash(), solutions)
        if backlash.valves:
            score = _score(backlash, [revised(one) for one in refitted])
            if score < to_beat:
                best, to_beat = backlash, score
    return best


def _plain(solution: Solution) -> Solution:
    model = solution.model
    baseline = replace(model.baseline, drift=model.integrating, unrested=frozenset())
    return solve(solution.series, replace(model, baseline=baseline, curvature=STRAIGHT))


def _score(backlash: Backlash, solutions: Sequence[Solution]) -> float:
    return sum(one.score for one in solutions) + VALVE_PENALTY * len(backlash.valves)
