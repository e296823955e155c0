"""The other forms that one channel could have, each fitted from sensible starting points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rgaflow.identify.estimation.regression import Background, try_shape
from rgaflow.identify.estimation.solution import Solution
from rgaflow.identify.estimation.starts import PROMPT, scan
from rgaflow.identify.structures.responses import (
    ABSENT,
    FOPDT,
    GENERAL,
    LEAD,
    LEAD_LAG,
    NONE,
    RAMP,
    RAMP_GENERAL,
    RAMP_LAG,
    RAMP_LEAD,
    SOPDT,
    THIRD,
    ModelParameters,
    ModelStructure,
)

OUT_OF_THE_RUNNING = 6.0
"""A form that stays this far behind the leader in score need not be fitted to the last digit."""

Guess = tuple[float, ...]
"""A dead time and a lag, and perhaps a damping and a third lag."""


@dataclass(frozen=True)
class Start:
    """If the search so far hints at `form`, try it from a guess."""

    form: ModelStructure
    when: Callable[["StructureSearch"], bool]
    guess: Callable[["StructureSearch"], Guess]


class StructureSearch:
    """A search through the forms of channel j, with the other channels linearised.

    The simplest forms are scanned on a grid. The others start from those, as the tables below say.
    """

    def __init__(self, solution: Solution, j: int, longest_delay: float) -> None:
        self.model, self._solution = solution.model, solution
        self._j, self._longest_delay = j, longest_delay
        self._background = Background.around(solution, j)
        self.best = {solution.model.shapes[j].form: solution}

    def explore(self, ramps: bool) -> dict[ModelStructure, Solution]:
        """The best solution that was found for each form."""
        length = self._solution.series.grid.length
        self._try(ABSENT)
        self._scan(FOPDT, LEAD_LAG, LEAD)
        if self.leader == NONE:
            # The best match to mere noise is often absurdly late, and its doubt absurdly wide.
            longest = min(self._longest_delay, PROMPT * length)
            self._try(*scan(self._background, self._j, [FOPDT], longest))
        if self.leader != NONE:
            self._follow(LAG_STARTS)
        slowest = max(self[FOPDT].slowest, self[LEAD].slowest)
        if ramps and (slowest > length / 8 or self.model.integrating):
            self._scan(RAMP, RAMP_LEAD)
            self._follow(RAMP_STARTS)
        return self.best

    @property
    def leader(self) -> ModelStructure:
        return min(self.best, key=lambda form: self.best[form].score)

    def __getitem__(self, form: ModelStructure) -> ModelParameters:
        """The best parameters so far of this form."""
        return self.best[form].model.shapes[self._j]

    def _scan(self, *forms: ModelStructure) -> None:
        for shape in scan(self._background, self._j, forms, self._longest_delay):
            self._try(shape)

    def _follow(self, starts: Iterable[Start]) -> None:
        for start in starts:
            if start.when(self):
                self._try(ModelParameters.of(start.form, *start.guess(self)))

    def _try(self, shape: ModelParameters) -> None:
        leader = self.leader
        dearer = shape.form.penalty - leader.penalty
        worthwhile = self.best[leader].deviance - dearer + OUT_OF_THE_RUNNING
        trial = try_shape(self._solution, self._background, self._j, shape, worthwhile)
        known = self.best.get(shape.form)
        if known is None or trial.score < known.score - 1:
            self.best[shape.form] = trial


def _same(two: ModelParameters) -> Guess:
    return two.delay, two.lag, two.damping


def with_second_lag(one: ModelParameters) -> Guess:
    """Part of the dead time becomes a lag."""
    shift = min(0.2 * one.lag, one.delay + 1)
    return one.delay - shift, one.lag + shift / 2, 1.2


def _third_lag(search: StructureSearch) -> Guess:
    two = search[SOPDT]
    shift = min(0.25 * two.lag, two.delay + 1.5)
    return two.delay - shift, 0.8 * two.lag, two.damping, 0.2 * two.lag + shift


def _inverse_response(search: StructureSearch) -> Guess:
    """An inverse response can pass for dead time, with its dip put down to the noise."""
    two = search[SOPDT]
    return max(two.delay - two.lag / 2, two.delay / 4), two.lag


def _slow_tail(search: StructureSearch) -> Guess:
    """A slow tail is what a short test hides best, and it changes the gain most."""
    return search[FOPDT].delay, 6 * search[SOPDT].lag, 1.4


def _behind_a_jump(search: StructureSearch) -> Guess:
    """A jump, such as electrical crosstalk, can hide a response as slow as the others."""
    one = search[LEAD_LAG]
    return one.delay, 1.5 * max(shape.slowest for shape in (one, *search.model.shapes)), 1.0, 0.3


def _two_poles(search: StructureSearch) -> ModelParameters:
    return search[LEAD if search.leader.weights > 1 else SOPDT]


def _gain_of_a_zero(search: StructureSearch) -> float:
    return search.best[SOPDT].deviance - search.best[LEAD].deviance


LAG_STARTS = (
    Start(SOPDT, lambda s: SOPDT not in s.best, lambda s: with_second_lag(s[FOPDT])),
    Start(SOPDT, lambda s: _gain_of_a_zero(s) > 6, lambda s: _same(s[LEAD])),
    Start(LEAD, lambda s: _gain_of_a_zero(s) < 0, lambda s: _same(s[SOPDT])),
    Start(
        LEAD,
        lambda s: bool(s.model.noise.colours) and s[SOPDT].delay > s[SOPDT].lag / 4,
        _inverse_response,
    ),
    Start(LEAD, lambda _: True, _slow_tail),
    Start(THIRD, lambda s: s.leader in (SOPDT, THIRD), _third_lag),
    Start(GENERAL, lambda s: s.leader == LEAD_LAG or s[FOPDT].lag < 1, _behind_a_jump),
    Start(
        GENERAL,
        lambda s: s.leader != FOPDT,
        lambda s: (*_same(two := _two_poles(s)), 5 * two.slowest),
    ),
    Start(
        GENERAL,
        lambda s: s.leader != FOPDT,
        lambda s: (*_same(two := _two_poles(s)), two.lag / 4),
    ),
)

RAMP_STARTS = (
    Start(RAMP_LAG, lambda _: True, lambda s: (s[RAMP].delay / 2, max(s[RAMP].delay / 2, 1))),
    Start(
        RAMP_GENERAL,
        lambda s: s.leader in (RAMP_LAG, RAMP_LEAD, LEAD, GENERAL),
        lambda s: (s[RAMP_LEAD].delay, 2 * s[RAMP_LEAD].lag, 1.2),
    ),
)
