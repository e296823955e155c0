"""The `source` key of a result: what a later analysis needs and the stages do not report."""

from typing import Any

import numpy as np

from rgaflow.model.plant import Controlled, Estimate, Plant, Trials
from rgaflow.model.saved import pack_samples
from rgaflow.model.transfer import TransferMatrix

MOST_NUMBERS = 20_000
"""A larger model or table of trials is left out, since it would dwarf the rest of the result."""


def saved_source(plant: Plant, estimate: Estimate | None) -> dict[str, Any]:
    """Everything is of the plant that `estimate` describes. Empty keys are left out."""
    tested = plant
    if isinstance(plant.source, Controlled) and not (estimate and estimate.gains.closed_loops):
        tested = plant.source.plant
    saved: dict[str, Any] = {"ranges": {**tested.ranges, **tested.limits}}
    if estimate is not None:
        gains, source = estimate.gains, tested.source
        saved["findings"] = estimate.findings
        saved["transfer"] = _coefficients(gains.dynamics)
        saved["elsewhere"] = gains.elsewhere
        saved["unsupported"] = gains.unsupported
        if isinstance(source, Trials) and source.inputs.size + source.outputs.size <= MOST_NUMBERS:
            saved["trials"] = np.hstack([source.inputs, source.outputs]).tolist()
        elif gains.samples is not None and gains.low is not None and gains.high is not None:
            saved["samples"] = pack_samples(gains.samples, gains.low, gains.high)
        if tested is not plant:
            keys = ("matrix", "low", "high", "integrating", "disturbance_matrix")
            saved["gain"] = {key: getattr(gains, key) for key in keys}
    return {key: value for key, value in saved.items() if value}


def _coefficients(dynamics: TransferMatrix | None) -> list[Any] | None:
    if dynamics is None:
        return None
    channels = [channel for row in dynamics.channels for channel in row]
    size = sum(len(t.numerator) + len(t.denominator) for one in channels for t in one.terms)
    if size > MOST_NUMBERS or any(one.exact for one in channels):
        return None
    return [
        [[(t.numerator, t.denominator, t.dead_time) for t in one.terms] for one in row]
        for row in dynamics.channels
    ]
