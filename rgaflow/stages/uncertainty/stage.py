"""The `uncertainty` stage: how the doubt about the gains bears on the pairing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Stage
from rgaflow.engine.options import Option
from rgaflow.engine.privileges import demote_to_notes
from rgaflow.errors import NotApplicable, StageSkipped
from rgaflow.model.arrays import Bools, Floats
from rgaflow.model.confidence import CONFIDENT, IMPRECISIONS, safety_needed
from rgaflow.model.gains import Gains
from rgaflow.model.wording import listed, share
from rgaflow.search.plausible import PlausibleSearch, TrialOutcome
from rgaflow.search.subplants import differences
from rgaflow.theory.ranges import sampled_ranges, tolerance_ranges

if TYPE_CHECKING:
    from rgaflow.stages.uncertainty.next_test import NextTest

_FEWEST = 10  # plants; a share of fewer would mislead
_UNANIMOUS = 200  # plants; if so many agree, more would hardly move the answer
_UNANIMOUS_REFUSALS = 30  # plants, if nothing passes and so no share is stated; (1 - 10%)^30 < 5%
_MOST_ENTRIES = 5_000_000  # in all the plausible plants together


@dataclass(frozen=True)
class Uncertainty:
    """Shares of `plants` plausible plants. `rival` is the other pairing that wins most often.

    There are no shares if the data do not support the model that the plants were drawn from.
    """

    confidence: float | None
    safety: float | None
    rga_low: Floats
    rga_high: Floats
    exact: bool
    plants: int
    rival: Mapping[str, str] | None = None
    next_test: "NextTest | None" = None


def uncertainty(context: Context) -> Uncertainty:
    gains, outcome = context["gain"], context["pairing"]
    if gains.low is None:
        raise NotApplicable(
            "the gains have no intervals. Give a step test, spare trials or gain_tolerance."
        )
    if outcome.status == "declined":
        raise StageSkipped(f"{outcome.reason}.")
    samples = _plausible(gains, context.options["samples"], context.options["seed"])
    consistent = context["rga"].unit_consistent
    if gains.samples is None:
        ranges = tolerance_ranges(gains.matrix, (gains.high - gains.low) / 2, samples, consistent)
    else:
        ranges = sampled_ranges(gains.matrix, samples, consistent)
    result = Uncertainty(None, None, ranges.low, ranges.high, ranges.exact, 0)
    if outcome.best is not None:
        result = _of_the_best(context, result, samples)
        _judge_far_points(context)
    elif outcome.status == "infeasible":
        result = _of_nothing(context, result, samples)
    return result


def _of_the_best(context: Context, result: Uncertainty, samples: Floats) -> Uncertainty:
    loops = context["pairing"].best.loops
    if not (trials := _trials(context, samples)):
        return result
    stays = np.array([trial.safe and trial.winner == loops for trial in trials])
    result = replace(result, plants=len(trials), rival=_rival(trials, loops))
    if context["gain"].unsupported:
        return _with_next_test(context, result, samples, stays, "")
    confidence, safety = float(stays.mean()), float(np.mean([trial.safe for trial in trials]))
    result = replace(result, confidence=confidence, safety=safety)
    needed = safety_needed(one.code for one in context.findings if one.severity != "info")
    if confidence >= CONFIDENT and safety >= needed:
        demote_to_notes(context, IMPRECISIONS)  # the pairing holds in spite of them
        return result
    message = (
        f"The gains cannot settle the pairing: it is best in {share(confidence)} of plausible "
        f"plants, and safe in {share(safety)}, where {CONFIDENT:.0%} and {needed:.0%} are needed."
    )
    if result.rival is not None:
        message += f" The most likely alternative is {differences(result.rival, loops)}."
    return _with_next_test(context, result, samples, stays, message)


def _of_nothing(context: Context, result: Uncertainty, samples: Floats) -> Uncertainty:
    """Whether "no pairing passes" is itself in doubt."""
    if not (trials := _trials(context, samples)):
        return result
    stays = np.array([trial.winner is None for trial in trials])
    result = replace(result, plants=len(trials), rival=_rival(trials, None))
    if context["gain"].unsupported:
        return _with_next_test(context, result, samples, stays, "")
    if stays.mean() >= CONFIDENT:
        demote_to_notes(context, IMPRECISIONS)
        return result
    others = share(1 - stays.mean())
    message = f"The gains cannot settle this: {others} of plausible plants have a safe pairing."
    return _with_next_test(context, result, samples, stays, message)


def _with_next_test(
    context: Context, result: Uncertainty, samples: Floats, stays: Bools, warning: str
) -> Uncertainty:
    """Plans the test on the variables of the recommended pairing and of its rival.

    There is no `warning` to report if the pairing stage has said that the model is unsupported.
    """
    from rgaflow.stages.uncertainty.next_test import next_test

    best = context["pairing"].best
    loops = [*(best.loops if best else {}).items(), *(result.rival or {}).items()]
    rows = sorted({context.outputs.index(name) for name, _ in loops} or range(len(context.outputs)))
    columns = sorted(
        {context.inputs.index(name) for _, name in loops} or range(len(context.inputs))
    )
    tried = samples[: len(stays)].take(rows, axis=1).take(columns, axis=2)
    test = next_test(context, rows, columns, tried, stays)
    if warning:
        context.report("uncertain-pairing", f"{warning} {test.advice}")
    return replace(result, next_test=test)


def _judge_far_points(context: Context) -> None:
    """On a curved plant, whether the pairing holds wherever the test took the inputs."""
    best, points = context["pairing"].best, context["gain"].elsewhere
    if not points or _was_stopped(context):
        return
    searcher = PlausibleSearch(context, best)
    trials = [(where, trial) for where, matrix in points if (trial := searcher.trial(matrix))]
    if unsafe := [where for where, trial in trials if not trial.safe]:
        context.report(
            "nonlinear",
            "The pairing is for the starting point of the test. By the fitted gains it is unsafe "
            f"{listed(unsafe, 3)}. If the plant must run there, test it there and analyse again.",
        )
    elif beaten := [(where, t.winner) for where, t in trials if t.winner not in (None, best.loops)]:
        where, winner = beaten[0]
        context.report(
            "nonlinear",
            f"The pairing stays safe over the tested range, but {where} the best one has "
            f"{differences(winner or {}, best.loops)}.",
            "info",
        )


def _plausible(gains: Gains, count: int, seed: int) -> Floats:
    count = min(count, max(_FEWEST, _MOST_ENTRIES // gains.matrix.size))
    generator = np.random.default_rng(seed)
    if gains.samples is not None:
        return generator.permutation(gains.samples)[:count]
    assert gains.low is not None
    assert gains.high is not None
    return generator.uniform(gains.low, gains.high, (count, *gains.matrix.shape))


def _was_stopped(context: Context) -> bool:
    """Where one search had to be stopped, hundreds more would only keep the user waiting."""
    outcome = context["pairing"]
    return outcome.interrupted or (outcome.best is not None and outcome.bound < outcome.best.cost)


def _trials(context: Context, samples: Floats) -> list[TrialOutcome]:
    """As many as the time limit allows, or none if those are too few to tell."""
    trials: list[TrialOutcome] = []
    enough = _UNANIMOUS if context["pairing"].best else _UNANIMOUS_REFUSALS
    with suppress(KeyboardInterrupt):
        searcher = PlausibleSearch(context, context["pairing"].best)
        for matrix in () if _was_stopped(context) else samples:
            if (trial := searcher.trial(matrix)) is None:
                break
            trials.append(trial)
            if searcher.out_of_time or len(trials) == enough == trials.count(trial):
                break
            context.progress("Trying plausible plants", len(trials) / len(samples))
    if len(trials) >= min(_FEWEST, len(samples)):
        return trials
    context.report(
        "not-run",
        "Too few plausible plants were searched in time, so it is not known whether the answer "
        "holds within the doubt about the gains. Raise --time-limit.",
    )
    return []


def _rival(
    trials: Sequence[TrialOutcome], loops: Mapping[str, str] | None
) -> dict[str, str] | None:
    wins = Counter(tuple(t.winner.items()) for t in trials if t.winner and t.winner != loops)
    return dict(wins.most_common(1)[0][0]) if wins else None


STAGES = (
    Stage(
        "uncertainty",
        uncertainty,
        ("gain", "pairing"),
        summary="How often the pairing stays best, and safe, within the doubt about the gains.",
        options=(
            Option(
                "samples", 600, "The most plausible plants to try.", minimum=_FEWEST, maximum=10**5
            ),
            Option("seed", 0, "The seed that draws them.", minimum=0),
        ),
    ),
)
