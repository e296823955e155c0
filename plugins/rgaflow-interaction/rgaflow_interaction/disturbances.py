"""The relative disturbance gain: whether interaction helps or hinders each loop with a load."""

from typing import Any

import numpy as np

import rgaflow

_HINDERED = 2.0


def relative_disturbance_gains(context: rgaflow.Context) -> dict[str, Any]:
    """`β_i = g_ii (G⁻¹ d)_i / d_i`: a valve's move with every loop closed, over its move alone."""
    if not context.disturbances or context["gain"].disturbance_matrix is None:
        raise rgaflow.NotApplicable(
            "the plant has no disturbance gains. Name their columns with --disturbances."
        )
    if (best := context["pairing"].best) is None:
        context.report("not-run", "rdg has nothing to show: no pairing is recommended.", "info")
        return {"gains": {}}
    rows = [context.outputs.index(output) for output in best.loops]
    columns = [context.inputs.index(best.loops[output]) for output in best.loops]
    paired = context["gain"].matrix[np.ix_(rows, columns)]
    loads = context["gain"].disturbance_matrix[rows]

    # A load that ramps faster than the valves can respond has no steady state to compare.
    loads = np.where(np.isfinite(loads).all(axis=0), loads, 0.0)
    own = paired.diagonal()[:, None]
    alone, together = loads / own, np.linalg.solve(paired / own, loads / own)
    gains = {
        output: {
            name: float(together[i, k] / alone[i, k]) if alone[i, k] else None
            for k, name in enumerate(context.disturbances)
        }
        for i, output in enumerate(best.loops)
    }
    _report_worst(context, gains)
    return {"gains": gains}


def _report_worst(context: rgaflow.Context, gains: dict[str, dict[str, float | None]]) -> None:
    size, output, load = max(
        (abs(gain or 0), output, load) for output in gains for load, gain in gains[output].items()
    )
    if size > _HINDERED:
        context.report(
            "rdg-large",
            f"To reject {load}, the valve of {output} moves {size:.3g} times as far as it would "
            "alone. Consider feedforward or a decoupler.",
            "info",
        )


RDG = rgaflow.Stage(
    "rdg",
    relative_disturbance_gains,
    needs=("gain", "pairing"),
    summary="The relative disturbance gain of each recommended loop. Under 1, interaction helps.",
)
