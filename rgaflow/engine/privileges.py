"""The four things that a built-in stage may do and a plugin may not.

The plant as it was read is kept private, since its form would then be permanent. And no plugin
may turn another's warning into a note.
"""

from collections.abc import Container
from dataclasses import replace

from rgaflow.engine.analysis import analysis_of
from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Estimator
from rgaflow.model.findings import Finding
from rgaflow.model.gains import Gains
from rgaflow.model.plant import Estimate, Plant


def plant_of(context: Context) -> Plant:
    return analysis_of(context).plant


def run_estimator(
    context: Context, plant: Plant, default: Estimator
) -> tuple[Gains, list[Finding]]:
    """The user's estimator, or else the default, on the step test of `plant`."""
    return analysis_of(context).estimate(plant, default)


def keep_for_saving(context: Context, estimate: Estimate) -> None:
    analysis_of(context).saved = estimate


def demote_to_notes(context: Context, codes: Container[str]) -> None:
    findings = analysis_of(context).findings
    findings[:] = (replace(one, severity="info") if one.code in codes else one for one in findings)
