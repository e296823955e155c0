"""The `frequency` stage: how interaction changes between steady state and the bandwidth."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Stage
from rgaflow.errors import NotApplicable
from rgaflow.model.arrays import UNSAVED, Complexes, Floats
from rgaflow.model.pairing import Candidate
from rgaflow.model.transfer import Channel, TransferMatrix
from rgaflow.model.wording import figure, listed
from rgaflow.search.subplants import indices
from rgaflow.stages.frequency.dynamic_alternatives import dynamic_rival
from rgaflow.systems.frequency import SIGNIFICANT, log_grid
from rgaflow.systems.process import Process
from rgaflow.theory.rga import rga, rga_number_costs
from rgaflow.theory.transients import resampled, rounded, step_response

MOST_CHANNELS = 250 * 250
MOST_PLOTTED = 8 * 8
MOST_PAIRINGS = 5

_HIGH = np.geomspace(10, 100, 12)
"""High frequency, in bandwidths. Dead times turn the RGA round, so one point would not do."""


@dataclass(frozen=True)
class PairingCurve:
    """A pairing's RGA number at steady state, at the bandwidth, and over `frequencies`."""

    loops: Mapping[str, str]
    steady_state: float
    at_bandwidth: float
    rga_numbers: Floats


@dataclass(frozen=True)
class SignChange:
    """A relative gain whose real part has changed sign by `frequency`."""

    output: str
    input: str
    frequency: float
    paired: bool


@dataclass(frozen=True)
class StepResponses:
    """One output's answer to a unit step in each input: inputs x times."""

    time: Floats
    responses: Floats


@dataclass(frozen=True)
class Frequency:
    """`magnitude` and `phase` (degrees) are the RGA's: frequencies x outputs x inputs.

    They, and `steps` (one for each output), are kept only for a plant small enough to plot.
    `favoured` is another safe pairing that the dynamics clearly prefer, if there is one.
    """

    bandwidth: float
    frequencies: Floats
    magnitude: Floats | None
    phase: Floats | None
    pairings: tuple[PairingCurve, ...]
    sign_changes: tuple[SignChange, ...]
    favoured: Mapping[str, str] | None
    steps: tuple[StepResponses, ...] | None
    rival: Candidate | None = field(repr=False, metadata=UNSAVED)


def _frequency(context: Context) -> Frequency:
    dynamics, gains = context["dynamics"], context["gain"].matrix
    if gains.size > MOST_CHANNELS:
        raise NotApplicable(f"it takes at most {MOST_CHANNELS:,} channels, not {gains.size:,}.")
    process, small = dynamics.process, gains.size <= MOST_PLOTTED
    speed = dynamics.bandwidth
    grid = _grid(process, speed, 150 if small else 30)
    frequencies = np.concatenate([grid, speed * _HIGH, [speed]])
    response = process.at(1j * frequencies)
    candidates = list(context["pairing"].ranked[:MOST_PAIRINGS])
    rival = dynamic_rival(context, speed) if candidates else None
    if rival and all(rival.loops != other.loops for other in candidates):
        candidates.append(rival)

    subplants = [indices(context, candidate) for candidate in candidates]
    paired = [rga(response[:, rows][:, :, columns]) for rows, columns in subplants]
    changes = _sign_changes(context, candidates[0], paired[0], grid, speed) if candidates else ()
    relative = rga(response[: len(grid)]) if small else None
    bounded = dynamics.stable and process.proper
    return Frequency(
        bandwidth=speed,
        frequencies=grid,
        magnitude=None if relative is None else np.abs(relative).round(5),
        phase=None if relative is None else np.angle(relative, deg=True).round(2) + 0.0,
        pairings=tuple(_curve(*pair, len(grid)) for pair in zip(candidates, paired)),
        sign_changes=changes,
        favoured=rival.loops if rival else None,
        steps=tuple(map(_steps, dynamics.channels)) if small and bounded else None,
        rival=rival,
    )


def _grid(process: Process, speed: float, points: int) -> Floats:
    """From steady state to well past the bandwidth, but not to where dead times make a blur."""
    low = max(min(process.span[0], speed) / 30, speed * 1e-6)
    high = speed * (20 if process.longest_dead_times.any() else 100)
    return log_grid(low, high, (points - 2) / np.log10(high / low))


def _curve(candidate: Candidate, relative: Complexes, points: int) -> PairingCurve:
    numbers = rga_number_costs(relative).trace(axis1=1, axis2=2).round(6) + 0.0
    return PairingCurve(candidate.loops, candidate.rga_number, float(numbers[-1]), numbers[:points])


def _sign_changes(
    context: Context, best: Candidate, relative: Complexes, grid: Floats, speed: float
) -> tuple[SignChange, ...]:
    """Relative gains that stay reversed at high frequency, and paired ones that reverse early."""
    rows, columns = indices(context, best)
    steady = rga(context["gain"].matrix[np.ix_(rows, columns)])
    along = relative.real * np.sign(steady) * (np.abs(steady) >= SIGNIFICANT)
    lasting = (along[len(grid) : -1] < -SIGNIFICANT / 5).all(axis=0)
    early = (along[: len(grid)][grid <= speed] < -SIGNIFICANT).any(axis=0)
    frequencies = np.concatenate([grid, speed * _HIGH])
    changes = [
        SignChange(
            context.outputs[rows[i]],
            context.inputs[columns[j]],
            float(frequencies[along[:-1, i, j] < 0].min()),
            bool(i == j),
        )
        for i, j in np.argwhere(lasting | early & np.eye(len(rows), dtype=bool))
    ]
    if changes:
        _report_sign_changes(context, changes, speed)
    return tuple(sorted(changes, key=lambda change: not change.paired)[:MOST_PLOTTED])


def _report_sign_changes(context: Context, changes: list[SignChange], speed: float) -> None:
    told = [change for change in changes if change.paired] or changes
    first = min(change.frequency for change in told)
    matters = told[0].paired and first < 3 * speed
    advice = (
        "At that speed, closing the other loops reverses the loop's gain. Tune the loops slower."
        if matters
        else "That often means a right-half-plane zero, which limits how fast the loops can be."
    )
    unit = f"rad/{context.time_unit or 'time unit'}"
    context.report(
        "sign-change",
        f"The relative gain changes sign in {listed(f'{c.output}-{c.input}' for c in told)}, "
        f"near {figure(first, 2)} {unit} (the bandwidth is {figure(speed, 2)} {unit}). {advice}",
        "warning" if matters else "info",
    )


def _steps(channels: tuple[Channel, ...]) -> StepResponses:
    row = Process(TransferMatrix((channels,)))
    decay = max(np.abs(row.poles.real).min(initial=np.inf), row.span[0] / 20)
    lags = np.maximum(row.expansion.residence_time - row.dead_times, 0).max()
    horizon = 1.2 * row.longest_dead_times.max() + max(4 / decay + lags, 2 * lags) or 1.0
    time = rounded(horizon * np.linspace(0, 1, 120) ** 1.5, 6)
    responses = resampled(*step_response(row.at, horizon), time)[0]
    return StepResponses(time, rounded(responses))


STAGES = (
    Stage(
        "frequency",
        _frequency,
        needs=("gain", "dynamics", "pairing"),
        summary="The RGA over frequency, and whether the dynamics favour another pairing.",
    ),
)
