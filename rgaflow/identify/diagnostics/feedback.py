"""What it means for the result that loops were closed during the test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rgaflow.identify.closed_loop.loops import DetectedLoop
from rgaflow.identify.output import OutputFit
from rgaflow.identify.structures.responses import ramp_time
from rgaflow.model.findings import Finding
from rgaflow.model.plant import Plant
from rgaflow.model.wording import listed

UNKNOWN = 5.0
"""The size of a gain that was not measured, in the output's range over the input's.

A regulator keeps its output's range well below what its valve's moves alone would cause.
"""


def without_false_precision(
    fits: Sequence[OutputFit], loops: Sequence[DetectedLoop]
) -> list[OutputFit]:
    """The fits, with any gain plausible for an output that was only regulated."""
    regulated = {loop.output for loop in loops if not loop.excited}
    return [_unknown(fit, i) if i in regulated else fit for i, fit in enumerate(fits)]


def _unknown(fit: OutputFit, seed: int) -> OutputFit:
    series = fit.solution.series
    spans, effect = np.abs(series.grid.scales), float(np.ptp(series.values)) * abs(series.scale)
    if fit.solution.model.integrating:
        effect /= ramp_time(series.grid.length) * series.grid.interval
    effect = max(effect, np.abs(fit.gains * spans).max())
    doubt = np.random.default_rng([1, seed]).normal(size=fit.draws.shape) * UNKNOWN * effect / spans
    return replace(fit, draws=fit.draws + doubt)


def unknown_gains(plant: Plant, loops: Sequence[DetectedLoop]) -> str:
    """Why no confidence can be stated, or nothing if every loop was excited."""
    names = [plant.outputs[loop.output] for loop in loops if not loop.excited]
    if not names:
        return ""
    return f"with no set-point steps in {listed(names, most=4)}, the log cannot give the gains."


def feedback_findings(plant: Plant, loops: Sequence[DetectedLoop]) -> list[Finding]:
    """A warning if some loop only regulated, and otherwise a note."""
    if not loops:
        return []
    closed = listed((_described(plant, loop) for loop in loops), most=6)
    regulated = [plant.outputs[loop.output] for loop in loops if not loop.excited]
    if not regulated:
        message = f"The test was made under feedback: {closed}. The fit allows for it."
        return [Finding("closed-loop-data", message, "info")]
    if len(regulated) == 1:
        which = f"the set point of {regulated[0]}"
    else:
        which = f"the set points of {listed(regulated)}, one at a time,"
    message = (
        f"The log was made under feedback: {closed}. No set-point steps were found in "
        f"{listed(regulated)}, so the gains shown may describe the controllers rather than the "
        f"plant, and may have the wrong sign. Step {which} up, down and back, by several times the "
        "output's usual variation, and name each set point's column with --setpoint."
    )
    return [Finding("closed-loop-data", message)]


def _described(plant: Plant, loop: DetectedLoop) -> str:
    output = plant.outputs[loop.output]
    if not loop.valves:
        return f"{output} has a set point"
    verb = "appears" if len(loop.valves) == 1 else "appear"
    return f"{listed(plant.inputs[j] for j in loop.valves)} {verb} to control {output}"
