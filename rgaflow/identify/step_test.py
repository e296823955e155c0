"""Gains, their intervals and dynamic models from a recorded step test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from rgaflow.errors import InputError
from rgaflow.identify.closed_loop.loops import find_loops, under_control
from rgaflow.identify.data import excitation
from rgaflow.identify.data.cleaning import without_glitches
from rgaflow.identify.data.grid import Grid, make_grid, make_series, split_at_breaks
from rgaflow.identify.data.screening import screen
from rgaflow.identify.diagnostics.channels import describe
from rgaflow.identify.diagnostics.feedback import (
    feedback_findings,
    unknown_gains,
    without_false_precision,
)
from rgaflow.identify.diagnostics.findings import bad_samples, diagnose, misfit_reason
from rgaflow.identify.diagnostics.nonlinearity import (
    FarPoint,
    backlash_findings,
    curvature_findings,
    far_points,
    well_known,
)
from rgaflow.identify.diagnostics.traces import make_traces
from rgaflow.identify.diagnostics.uncertain_gains import SAMPLES
from rgaflow.identify.output import OutputFit, output_fit
from rgaflow.identify.parallel import Chooser
from rgaflow.identify.plant_fit import fit_plant
from rgaflow.identify.uncertainty.joint import draw_plants
from rgaflow.model.findings import Finding
from rgaflow.model.fit import Fit
from rgaflow.model.gains import Gains
from rgaflow.model.plant import Plant, Recording, StepTest
from rgaflow.model.progress import Progress
from rgaflow.model.transfer import TransferMatrix
from rgaflow.model.wording import counted

FEWEST_ROWS = 8
MOST_INPUTS = 40
"""Inputs and disturbances together. The work for each output grows with their cube."""


def fit_step_test(
    plant: Plant, test: StepTest, progress: Progress, choose: Chooser
) -> tuple[Gains, list[Finding]]:
    """Fit each output to all the inputs at once, by simulation error."""
    recordings, glitches = _usable(plant, test)
    grid = make_grid(recordings)
    readings = [screen(plant, recordings, i) for i in range(len(plant.outputs))]
    valves = np.flatnonzero(grid.order < len(plant.inputs)).tolist()
    # The matrices are long and thin, and threads only get in each other's way on them.
    with threadpool_limits(1, user_api="blas"):
        loops = find_loops(plant, recordings)
        series = [
            under_control(make_series(grid, recordings, i, one), loops)
            for i, one in enumerate(readings)
        ]
        whole = fit_plant(series, valves, progress, choose)
        fits = [
            output_fit(recordings, i, *parts)
            for i, parts in enumerate(zip(readings, whole.choices, draw_plants(whole)))
        ]
        fits = without_false_precision(fits, loops)
        points = far_points(plant, recordings, grid, fits)
        gains = _collect(plant, recordings, grid, fits, points)
        gains = replace(
            gains, unsupported=unknown_gains(plant, loops) or misfit_reason(plant, fits)
        )
        findings = [
            *feedback_findings(plant, loops),
            # Longer or larger steps are no remedy where there were none.
            *(diagnose(plant, fits, gains) if all(loop.excited for loop in loops) else ()),
            *backlash_findings(plant, whole),
            *curvature_findings(plant, whole, gains.matrix, points),
            *bad_samples(plant, fits, glitches),
        ]
    progress("Fitting the step test", 1.0)
    return gains, findings


def _usable(plant: Plant, test: StepTest) -> tuple[list[Recording], list[int]]:
    """The stretches that can be fitted, if they are enough, and each input's number of glitches."""
    names = plant.inputs + plant.disturbances
    if len(names) > MOST_INPUTS:
        raise InputError(
            f"{plant.origin}: a step test may have {MOST_INPUTS} inputs and disturbances, and "
            f"this has {len(names)}. Analyse one unit of the plant at a time."
        )
    for one in test.recordings:
        if len(one.time) < FEWEST_ROWS:
            raise InputError(
                f"{one.origin}: {counted(len(one.time), 'row')} cannot show a step response. "
                "Record for longer or more often. If each row is a steady state, add --time none "
                "to have them read as trials."
            )
    recordings, glitches = [], np.zeros(len(names), dtype=int)
    for one in test.recordings:
        inputs, wild = without_glitches(one.inputs)
        bad = wild if one.dropped_inputs is None else wild | one.dropped_inputs
        recordings += split_at_breaks(replace(one, inputs=inputs, dropped_inputs=bad))
        glitches += wild.sum(axis=0)
    excitation.require_moving_inputs(plant.origin, names, [one.inputs for one in recordings])
    changes = [np.diff(one.inputs, axis=0) for one in recordings]
    moves = np.concatenate([change[change.any(axis=1)] for change in changes])
    excitation.require_separate_inputs(plant.origin, names, moves)
    outputs = [one.outputs for one in recordings]
    excitation.require_moving_outputs(plant.origin, plant.outputs, outputs)
    return recordings, glitches.tolist()


def _collect(
    plant: Plant,
    recordings: Sequence[Recording],
    grid: Grid,
    fits: Sequence[OutputFit],
    points: Sequence[FarPoint],
) -> Gains:
    """Put the outputs' fits together, with the inputs back in the user's order."""
    count, columns = len(plant.inputs), np.argsort(grid.order).tolist()
    own = columns[:count]
    matrix = np.array([fit.gains[columns] for fit in fits])
    low, high = np.quantile([fit.draws[:, own] for fit in fits], [0.025, 0.975], axis=1)
    samples = np.stack([fit.draws[:SAMPLES, own] for fit in fits], axis=1)
    described = [[describe(fit.solution, j) for j in columns] for fit in fits]
    return Gains(
        matrix[:, :count],
        "step test",
        low=np.minimum(low, matrix[:, :count]),
        high=np.maximum(high, matrix[:, :count]),
        integrating=tuple(
            name for name, fit in zip(plant.outputs, fits) if fit.solution.model.integrating
        ),
        disturbance_matrix=matrix[:, count:] if plant.disturbances else None,
        samples=samples,
        elsewhere=tuple(
            (one.place, one.gains) for one in well_known(points, matrix[:, :count], samples)
        ),
        dynamics=TransferMatrix(tuple(tuple(c for c, _ in row[:count]) for row in described)),
        fit=Fit(
            channels=tuple(tuple(summary for _, summary in row) for row in described),
            percent=np.array([fit.percent for fit in fits]),
            steps=np.array([grid.moves[j].step for j in own]),
            holds=np.array([grid.moves[j].hold for j in own]),
            traces=make_traces(recordings, fits),
        ),
    )
