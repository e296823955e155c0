"""The `gain` stage: steady-state gains from whatever the engineer has."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Estimator, Stage
from rgaflow.engine.options import Option
from rgaflow.engine.privileges import keep_for_saving, plant_of, run_estimator
from rgaflow.model.arrays import Floats
from rgaflow.model.findings import Finding
from rgaflow.model.gains import Gains
from rgaflow.model.plant import (
    Controlled,
    Estimate,
    Experiments,
    GainMatrix,
    LinearModel,
    Plant,
    StateSpaceModel,
    StepTest,
    Trials,
)
from rgaflow.model.wording import listed


def gain(context: Context) -> Gains:
    plant = plant_of(context)
    if isinstance(source := plant.source, Controlled):
        from rgaflow.stages.gain.closing import closed_gains

        keep_round_off = context.options["round_off"] == "keep"
        opened = partial(_open_loop, context, source.plant, plant.findings)
        gains, findings = closed_gains(plant, source, opened, keep_round_off)
        if gains.method == "model":  # a result cannot hold all that closing its loops takes
            _keep(context, gains, [*plant.findings, *findings])
    else:
        gains, findings = _open_loop(context, plant, plant.findings)
    for finding in (*plant.findings, *findings):
        context.report(finding.code, finding.message, finding.severity)
    return gains


def _open_loop(
    context: Context, plant: Plant, from_reading: Sequence[Finding]
) -> tuple[Gains, list[Finding]]:
    earlier = len(context.findings)
    gains, findings = _estimated(context, plant)
    _keep(context, gains, [*context.findings[earlier:], *from_reading, *findings])
    return gains, findings


def _keep(context: Context, gains: Gains, findings: Sequence[Finding]) -> None:
    kept = dict.fromkeys(replace(finding, stage="gain") for finding in findings)
    keep_for_saving(context, Estimate(gains, tuple(kept)))


def _output_error(context: Context) -> tuple[Gains, list[Finding]]:
    from rgaflow.identify.parallel import cores_for, model_chooser

    plant = plant_of(context)
    assert isinstance(plant.source, StepTest)
    with model_chooser(cores_for(plant.source)) as choose:
        from rgaflow.identify.step_test import fit_step_test  # while the workers start

        return fit_step_test(plant, plant.source, context.progress, choose)


def _estimated(context: Context, plant: Plant) -> tuple[Gains, list[Finding]]:
    keep_round_off = context.options["round_off"] == "keep"
    source = plant.source
    assert not isinstance(source, Controlled)
    match source:
        case GainMatrix():
            matrix, loads = np.hsplit(source.matrix, [len(plant.inputs)])
            gains = Gains(matrix, "given", disturbance_matrix=loads if loads.size else None)
            return _within(gains, source.tolerance), []
        case LinearModel():
            from rgaflow.stages.gain.linear_model import gains_of_model

            gains, findings = gains_of_model(plant, source)
            if gains.unstable:
                from rgaflow.stages.gain.models import with_loops_to_close

                findings = [with_loops_to_close(one, plant, source) for one in findings]
            return _within(gains, source.tolerance), findings
        case Estimate():
            return source.gains, list(source.findings)
        case StateSpaceModel():
            from rgaflow.stages.gain.models import about, chosen_system
            from rgaflow.systems.conversion import linear_model

            system, findings = chosen_system(source, keep_round_off)
            with about(plant.origin):
                model = replace(linear_model(system, keep_round_off), tolerance=source.tolerance)
            gains, more = _estimated(context, replace(plant, source=model))
            return gains, [*findings, *more]
        case Experiments():
            from rgaflow.stages.gain.experiments import gains_of_experiments

            return gains_of_experiments(plant, source)
        case Trials():
            from rgaflow.identify.trials import fit_trials

            return fit_trials(plant, source)
        case StepTest():
            gains, findings = run_estimator(context, plant, OUTPUT_ERROR)
            if gains.fit is None and gains.dynamics is not None:
                return _with_model(plant, gains, LinearModel(gains.dynamics))
            return gains, findings


def _with_model(plant: Plant, gains: Gains, model: LinearModel) -> tuple[Gains, list[Finding]]:
    """An estimator's transfer functions tell which outputs integrate, and whether it is stable."""
    from rgaflow.stages.gain.linear_model import gains_of_model

    own, findings = gains_of_model(replace(plant, disturbances=()), model)
    if opposed := np.argwhere(np.sign(own.matrix) * np.sign(gains.matrix) < 0).tolist():
        channels = listed(f"{plant.outputs[i]}-{plant.inputs[j]}" for i, j in opposed)
        message = (
            f"The estimator's gains and its transfer functions differ in sign for {channels}, so "
            "one of them is wrong. Compare them with another estimator's."
        )
        findings.append(Finding("poor-fit", message))
    return replace(gains, integrating=own.integrating, unstable=own.unstable), findings


def _within(gains: Gains, tolerance: Floats | None) -> Gains:
    if tolerance is None:
        return gains
    width = np.abs(gains.matrix) * tolerance[:, : gains.matrix.shape[1]]
    return replace(gains, low=gains.matrix - width, high=gains.matrix + width)


OUTPUT_ERROR = Estimator(
    "output-error",
    _output_error,
    summary="Low-order models with dead time, fitted by simulation error. The default.",
)

STAGES = (
    Stage(
        "gain",
        gain,
        summary="Steady-state gains, with intervals where they are known.",
        options=(
            Option(
                "round_off",
                "drop",
                "What to do with tiny entries of a state-space model that alone make a path.",
                choices=("drop", "keep"),
            ),
        ),
    ),
)
