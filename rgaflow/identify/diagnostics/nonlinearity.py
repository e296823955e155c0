"""Report how far a curved plant's gains change over the test, and the valves' backlash."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rgaflow.identify.data.grid import Grid
from rgaflow.identify.output import OutputFit, gain_units
from rgaflow.identify.plant_fit import PlantFit
from rgaflow.identify.structures.curvature import Source
from rgaflow.model.arrays import Floats
from rgaflow.model.findings import Finding
from rgaflow.model.plant import Plant, Recording
from rgaflow.model.wording import figure, listed

DIFFERENT = 0.2
"""A gain is reported if its extremes differ by this share of its value at the starting point."""

SIGNIFICANT = 3.0
"""A smaller change than this many standard errors is not counted."""

SLIGHT = 0.1
"""A channel with less than this share of the largest effect on its output is not reported."""

AGREEMENT = 0.975
"""The share of plausible plants that must agree on the determinant's sign at a far point."""


@dataclass(frozen=True)
class FarPoint:
    """The gains at one end of the test, and the standard errors of their changes."""

    place: str
    gains: Floats
    errors: Floats


def far_points(
    plant: Plant, recordings: Sequence[Recording], grid: Grid, fits: Sequence[OutputFit]
) -> list[FarPoint]:
    """A linear plant has no far points. The inputs are in the user's order."""
    if not any(fit.solution.model.curvature.terms for fit in fits):
        return []
    columns, points = np.argsort(grid.order)[: len(plant.inputs)], []
    for place, point in _ends_of_the_test(plant, recordings, grid, fits).items():
        gains, errors = np.stack([_gains_at(fit, point) for fit in fits], axis=1)
        points.append(FarPoint(place, gains[:, columns], errors[:, columns]))
    return points


def _ends_of_the_test(
    plant: Plant, recordings: Sequence[Recording], grid: Grid, fits: Sequence[OutputFit]
) -> dict[str, Floats]:
    """The inputs' values where an input, or an output of a curved process, went farthest."""
    levels = (grid.inputs + grid.origins[..., None]).reshape(len(grid.inputs), -1)

    def ends(signal: Floats) -> list[Floats]:
        both = levels.T[[signal.argmin(), signal.argmax()]]
        return [point * min(_reached(fit, point) for fit in fits) for point in both]

    places: dict[str, Floats] = {}
    for name, j in zip(plant.inputs, np.argsort(grid.order).tolist()):
        for point in ends(levels[j]):
            if abs(point[j]) > SLIGHT:
                value = recordings[0].inputs[0, grid.order[j]] + point[j] * grid.scales[j]
                places[f"with {name} at {value:.5g} {plant.units.get(name, '')}".strip()] = point
    # Inputs that move together can cancel, so the process may go farthest at none of their ends.
    for name, fit in zip(plant.outputs, fits):
        if Source.PROCESS in fit.solution.model.curvature.sources:
            for end, point in zip(("lowest", "highest"), ends(fit.gains * grid.scales @ levels)):
                known = np.array([0 * point, *places.values()])
                if np.abs(point - known).max(axis=1).min() > SLIGHT:
                    places[f"with {name} at its {end}"] = point
    return places


def well_known(points: Sequence[FarPoint], matrix: Floats, samples: Floats) -> list[FarPoint]:
    """The points at which the gains are known well enough to judge a pairing by them."""

    def is_known(point: FarPoint) -> bool:
        noise = point.errors * np.random.default_rng(0).normal(size=samples.shape)
        plausible = samples + (point.gains - matrix) + noise
        # Against the point's own inverse, the determinant has a sign for any shape of plant.
        inverse = np.linalg.pinv(point.gains)
        products = inverse @ plausible if len(inverse) < len(matrix) else plausible @ inverse
        return bool(np.mean(np.linalg.det(products) > 0) >= AGREEMENT)

    return [point for point in points if is_known(point)]


def curvature_findings(
    plant: Plant, fit: PlantFit, matrix: Floats, points: Sequence[FarPoint]
) -> list[Finding]:
    grid = fit.grid
    changed = [
        np.where(np.abs(point.gains - matrix) > SIGNIFICANT * point.errors, point.gains, matrix)
        for point in points
    ]
    low, high = np.min([matrix, *changed], axis=0), np.max([matrix, *changed], axis=0)
    effects = np.abs(matrix * grid.scales[np.argsort(grid.order)][: len(plant.inputs)])
    matters = effects > SLIGHT * effects.max(axis=1, keepdims=True)
    shares = np.divide(high - low, np.abs(matrix), out=np.zeros_like(matrix), where=matters)
    named = [
        f"{plant.inputs[j]} on {plant.outputs[i]} ({figure(low[i, j])} to {figure(high[i, j])})"
        for i, j in sorted(np.argwhere(shares > DIFFERENT).tolist(), key=lambda at: -shares[*at])
    ]
    if not named:
        return []
    message = (
        f"The plant is nonlinear. Over the tested range, the gain varies for "
        f"{listed(named, most=3)}. The result uses the gains at the starting point of the test. "
        "Tune for the largest gain in the range where the plant will run."
    )
    if lookalikes := [plant.inputs[grid.order[j]] for j in fit.lookalikes]:
        message += (
            f" Backlash in {listed(lookalikes)} would look the same in this test, and the "
            "intervals allow for it. To tell them apart, make two steps in a row in each direction."
        )
    return [Finding("nonlinear", message)]


def backlash_findings(plant: Plant, fit: PlantFit) -> list[Finding]:
    grid, named = fit.grid, []
    for j, width in sorted(fit.backlash.widths.items(), key=lambda item: grid.order[item[0]]):
        name, size = plant.inputs[grid.order[j]], width * abs(grid.scales[j])
        amount = f"{figure(size, 2)} {plant.units.get(name, '')}".strip()
        named.append(f"{name} ({amount}, or {size / grid.moves[j].step:.0%} of its usual step)")
    if not named:
        return []
    message = (
        f"There is backlash in {listed(named)}: after a reversal, the signal moves that far before "
        "the valve follows. The gains are corrected for it, but it can make a loop cycle, so have "
        f"the {'valve' if len(named) == 1 else 'valves'} checked."
    )
    return [Finding("backlash", message)]


def _reached(fit: OutputFit, point: Floats) -> float:
    """The share of the way to its steady state at this point that the output was seen to go."""
    if fit.solution.model.integrating:
        return 1.0
    steady = abs(float(fit.gains / gain_units(fit.solution) @ point))
    series = fit.solution.series
    readings = series.values + series.level[series.recording] / series.scale
    seen = float(np.abs(readings - readings[0]).max())
    return seen / max(steady, seen)


def _gains_at(fit: OutputFit, point: Floats) -> Floats:
    """One output's gains at a point, and under them the standard errors of their changes."""
    solution, units = fit.solution, gain_units(fit.solution)
    terms, curved = solution.model.curvature.terms, solution.curved
    slopes = np.reshape([term.slopes(point) for term in terms], (len(terms), len(point)))
    variances = np.sum(solution.covariance[curved, curved] @ slopes * slopes, axis=0)
    change = solution.mean[curved] @ slopes
    return np.array([fit.gains + change * units, np.sqrt(np.abs(variances)) * np.abs(units)])
