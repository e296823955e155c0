"""The `pairing` stage: the ranking, with a fallback, an audit and findings around it."""

from collections.abc import Sequence
from math import isclose

from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Stage
from rgaflow.model.pairing import Candidate, Pairings
from rgaflow.model.wording import listed, sentence
from rgaflow.search.recommendation import adopt_subplant_findings, recommend
from rgaflow.search.subplants import differences, range_scales


def pairing(context: Context) -> Pairings:
    found = recommend(context)
    outcome = found.pairings
    _report(context, outcome)
    if outcome.best is not None:
        _report_on_best(context, outcome.ranked, outcome.objective, found.equals)
        adopt_subplant_findings(context, outcome.best)
        if stronger := found.stronger_inputs:
            context.report(
                "incomplete-ranges",
                "The inputs were chosen without knowing how far each can move. If their units are "
                f"comparable, a subplant with {listed(stronger)} is far stronger. Give [ranges] "
                "for every variable, or use --fix.",
            )
    return outcome


def _report(context: Context, outcome: Pairings) -> None:
    if reason := context["gain"].unsupported:
        message = f"No confidence can be stated: {reason.removesuffix('.')}."
        context.report("uncertain-pairing", message)
    if outcome.status == "infeasible":
        context.report("no-pairing", sentence(outcome.reason), "error")
    elif outcome.status == "declined":
        if not context["gain"].unstable:
            lacks_rank = all(one.code != "dependent-slopes" for one in context.findings)
            remedy = " Give up an output, or find another input." if lacks_rank else ""
            context.report("singular", sentence(outcome.reason) + remedy, "error")
    elif outcome.reason:
        message = sentence(outcome.reason)
        if outcome.timed_out:
            message += " Raise --time-limit, or fix the loops that you are sure of."
        context.report("unproved", message, "info" if outcome.status == "optimal" else "warning")


def _report_on_best(
    context: Context, ranked: Sequence[Candidate], objective: str, equals: Sequence[Candidate]
) -> None:
    best = ranked[0]
    if len(ranked) > 1 and isclose(best.cost, ranked[1].cost, rel_tol=1e-9):
        context.report(
            "tie", f"The runner-up is as good by {objective}. Choose by speed of response."
        )
    for equal in equals:
        how = "Choose with --fix."
        if not range_scales(context):
            how = "Give [ranges], so that the variables' sizes can be compared, or use --fix."
        other = differences(equal.loops, best.loops)
        context.report("tie", f"A pairing with {other} is safe too, and ranks equally. {how}")
    integrating = set(context["gain"].integrating) - set(best.loops)
    if drifting := [name for name in context.outputs if name in integrating]:
        context.report(
            "uncontrolled-integrator",
            f"No loop controls {listed(drifting)}, and an output that integrates drifts without "
            "limit. Find another input, unless the other loops hold it too.",
        )


STAGES = (
    Stage(
        "pairing",
        pairing,
        ("gain", "structure", "rga"),
        summary="The best pairings under the objective that pass every binding check.",
    ),
)
