"""The gains of a saved result, with findings on whatever it does not hold."""

from dataclasses import replace
from typing import get_args

import numpy as np

from rgaflow.model.confidence import IMPRECISIONS
from rgaflow.model.findings import Finding
from rgaflow.model.fit import Fit
from rgaflow.model.gains import Gains, Method, Variables
from rgaflow.model.plant import Estimate, LinearModel, Trials
from rgaflow.model.saved import unpack_samples
from rgaflow.model.transfer import TransferMatrix
from rgaflow.readers.cells import source_from_cells
from rgaflow.readers.saved import fields
from rgaflow.readers.saved.fields import Json, numbers, require

_NO_SAMPLES = "the saved result holds intervals but no plausible plants, so analyse the test again"


def holds_open_plant(stage: Json) -> bool:
    """Whether `source` holds the plant before its loops were closed. For a model it does not."""
    return bool(stage.get("open_loop")) and stage["method"] != "model"


def restored(
    document: Json, outputs: int, inputs: int, disturbances: int
) -> tuple[Estimate | Trials, tuple[Finding, ...]]:
    """The source and its findings. Trials are solved again, which takes no time."""
    saved, findings = document.get("source", {}), _findings(document)
    if "trials" in saved:
        table = numbers(saved["trials"], "trials", None, inputs + disturbances + outputs, gaps=True)
        moved = numbers(table[:, :-outputs], "trials", None, None)
        return Trials(moved, table[:, -outputs:].copy()), findings
    gains = _gains(document, outputs, inputs, disturbances)
    gains = replace(gains, unstable=any(one.code == "unstable-plant" for one in findings))
    gains, lacking = _completed(gains)
    if "source" not in document:
        had_ranges = document["stages"].get("svd", {}).get("range_condition_number") is not None
        message = (
            "A result of rgaflow 0.1.0 holds no [ranges], so any that were given are not used."
        )
        lacking.append(Finding("not-run", message, "warning" if had_ranges else "info"))
    return Estimate(gains), (*findings, *lacking)


def _findings(document: Json) -> tuple[Finding, ...]:
    if "source" in document:
        return tuple(map(fields.finding, document["source"].get("findings", ())))
    found = (fields.finding(one) for one in document["findings"] if one["stage"] == "gain")
    # These became notes if the earlier pairing held in spite of them, and the next one may not.
    return tuple(replace(f, severity="warning") if f.code in IMPRECISIONS else f for f in found)


def _gains(document: Json, outputs: int, inputs: int, disturbances: int) -> Gains:
    saved, stage = document.get("source", {}), document["stages"]["gain"]
    opened, shape = saved["gain"] if holds_open_plant(stage) else stage, (outputs, inputs)
    require(stage["method"] in get_args(Method), '"method" is unknown')
    gains = Gains(
        numbers(opened["matrix"], "matrix", *shape),
        stage["method"],
        integrating=fields.names(opened["integrating"], "integrating"),
        fit=fields.fit(stage["fit"], *shape, disturbances) if stage["fit"] else None,
        estimator=fields.text(stage["estimator"], "estimator") if stage.get("estimator") else None,
        dynamics=fields.transfer(saved["transfer"], *shape) if "transfer" in saved else None,
        elsewhere=tuple(
            (fields.text(where, "elsewhere"), numbers(matrix, "elsewhere", *shape))
            for where, matrix in saved.get("elsewhere", ())
        ),
        unsupported=fields.text(saved.get("unsupported", ""), "unsupported"),
    )
    if (loads := opened["disturbance_matrix"]) is not None:
        loads = numbers(loads, "disturbance_matrix", outputs, disturbances, gaps=True)
        gains = replace(gains, disturbance_matrix=np.where(np.isnan(loads), np.inf, loads))
    if opened["low"] is not None or opened["high"] is not None:
        low, high = (numbers(opened[key], key, *shape) for key in ("low", "high"))
        require(
            ((low <= gains.matrix) & (gains.matrix <= high)).all(), "a gain is off its interval"
        )
        gains = replace(gains, low=low, high=high)
        if "samples" in saved:
            samples = numbers(unpack_samples(saved["samples"], low, high), "samples", None, *shape)
            require(len(samples), '"samples" is empty')
            gains = replace(gains, samples=samples)
    if gains.method == "model" and stage.get("open_loop"):
        gains = _with_loops(gains, stage)
    if gains.method == "experiments" and not holds_open_plant(stage):
        measured = numbers(document["stages"]["rga"]["matrix"], "rga", *shape)
        gains = replace(gains, measured_rga=measured)
    return gains


def _with_loops(gains: Gains, stage: Json) -> Gains:
    opened = stage["open_loop"]
    return replace(
        gains,
        closed_loops=fields.closed_loops(stage["closed_loops"]),
        controllers=fields.controllers(stage["controllers"]),
        open_loop=Variables(*(fields.names(opened[key], key) for key in ("inputs", "outputs"))),
        unstable_in_manual=bool(stage["unstable_in_manual"]),
    )


def _completed(gains: Gains) -> tuple[Gains, list[Finding]]:
    """Make do without what an earlier release, or a result of a large plant, leaves out."""
    lacks = []
    was_fitted = gains.fit is not None or gains.method == "trials"
    if was_fitted and gains.low is not None and gains.samples is None:
        gains = replace(gains, unsupported=gains.unsupported or _NO_SAMPLES)
    if gains.dynamics is None and gains.fit is not None:
        gains = replace(gains, dynamics=_from_expressions(gains.fit, gains.matrix.shape[1]))
        lacks.append(
            "holds its models to four digits only, so what rests on them may differ a little"
        )
    if gains.dynamics_not_saved:
        lacks.append("holds the model's gains but not its dynamics, so those were not checked")
    if gains.method == "trials":
        lacks.append("does not hold its trials, so the sizes of their moves are not used")
    advice = "Analyse the original source for the full answer."
    return gains, [Finding("not-run", f"The saved result {lack}. {advice}") for lack in lacks]


def _from_expressions(fit: Fit, inputs: int) -> TransferMatrix | None:
    cells = [[one.expression for one in row[:inputs]] for row in fit.channels]
    model = source_from_cells(cells, lambda i, j: f"channels{[i, j]}")
    return model.dynamics if isinstance(model, LinearModel) else None
