"""The gains that are left to pair when some loops stay in automatic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rgaflow.design.loop_closing import ClosedPlant, OpenLoops, StateSpaceLoops, TransferLoops
from rgaflow.errors import InputError
from rgaflow.model.arrays import Bools, Floats
from rgaflow.model.findings import Finding
from rgaflow.model.gains import Gains, LoopSettings, Variables
from rgaflow.model.plant import SETPOINT, Controlled, LinearModel, Plant, StateSpaceModel
from rgaflow.model.wording import figure, listed, share
from rgaflow.stages.gain.linear_model import gains_of_model, spelt_poles
from rgaflow.stages.gain.models import about, chosen_system
from rgaflow.systems.feedback import PiSettings, Wiring, dependent_loops, loop_matrix
from rgaflow.systems.static import StaticLoops, within_tolerances
from rgaflow.theory.steady_state import unstable_among

Outcome = tuple[Gains, list[Finding]]

_MOST_REVERSED = 0.025
"""The share of plausible plants in which the closed loops may run away without a warning."""


def closed_gains(
    plant: Plant, source: Controlled, open_gains: Callable[[], Outcome], keep_round_off: bool
) -> Outcome:
    """`plant` names what is left, and `open_gains` estimates the gains with every loop open."""
    loops = source.controllers
    given = PiSettings(
        np.array([loop.gain or np.nan for loop in loops]),
        np.array([loop.reset_time or (np.inf if loop.gain else np.nan) for loop in loops]),
    )
    with about(plant.origin):
        if isinstance(model := source.plant.source, LinearModel | StateSpaceModel):
            gains, findings = _of_model(plant, source, model, given, keep_round_off)
            if model.tolerance is not None and not gains.unstable:
                gains = _with_tolerances(plant, source, gains, open_gains()[0], given, findings)
        else:
            gains, findings = _of_gains(plant, source, given, *open_gains())
    whole = source.plant
    return replace(
        gains,
        closed_loops={loop.output: loop.input for loop in loops},
        controllers={**_settings(source, given), **gains.controllers},
        open_loop=Variables(whole.inputs, whole.outputs),
    ), findings


def _wiring(plant: Plant, source: Controlled) -> Wiring:
    whole, loops = source.plant, source.controllers
    outputs = [*(loop.output for loop in loops), *plant.outputs]
    inputs = [*(loop.input for loop in loops), *plant.inputs, *plant.disturbances]
    setpoints = np.zeros((len(outputs), len(inputs)))
    places: dict[str, int | None] = {n: j for j, n in enumerate(whole.inputs + whole.disturbances)}
    for row, loop in enumerate(loops):
        if (name := loop.output + SETPOINT) in inputs and name not in places:
            setpoints[row, inputs.index(name)], places[name] = -1.0, None
    rows = tuple(map(whole.outputs.index, outputs))
    return Wiring(len(loops), rows, tuple(places[name] for name in inputs), setpoints)


def _of_model(
    plant: Plant,
    source: Controlled,
    model: LinearModel | StateSpaceModel,
    given: PiSettings,
    keep_round_off: bool,
) -> Outcome:
    wiring = _wiring(plant, source)
    loops: OpenLoops
    if isinstance(model, StateSpaceModel):
        system, findings = chosen_system(model, keep_round_off)
        loops = StateSpaceLoops(wiring.of_state_space(system), wiring.loops, keep_round_off)
    else:
        loops, findings = TransferLoops(wiring.of_transfer(model.dynamics), wiring.loops), []
    _refuse_dependent(source, loops.dependent(given.droop))
    closed = loops.close(given)
    gains, more = gains_of_model(plant, closed.model, assume_stable=True)
    gains = replace(gains, unstable_in_manual=bool(unstable_among(loops.poles)))
    findings += [*more, *_stability(source, loops, closed)]
    return _with_dynamics(source, gains, closed, given), findings


def _of_gains(
    plant: Plant, source: Controlled, given: PiSettings, opened: Gains, findings: list[Finding]
) -> Outcome:
    """For gains that were typed or measured. A fitted model is closed beside them."""
    static = _static(plant, source, opened, given)
    _refuse_dependent(
        source, dependent_loops(loop_matrix(static.wired(opened.matrix), static.droop))
    )
    count = len(plant.inputs)
    loads = opened.disturbance_matrix
    whole = opened.matrix if loads is None else np.hstack([opened.matrix, loads])
    known = replace(plant, disturbances=()) if loads is None else plant
    left = replace(static, wiring=_wiring(known, source)).gains(whole)
    gains = replace(
        opened,
        matrix=left[:, :count],
        disturbance_matrix=None if loads is None else left[:, count:],
        integrating=tuple(name for name in opened.integrating if name in plant.outputs),
        elsewhere=tuple((where, static.gains(matrix)) for where, matrix in opened.elsewhere),
        measured_rga=None,
    )
    gains = _with_doubt(source, static, gains, opened, findings)
    if opened.dynamics is not None:
        loops = TransferLoops(static.wiring.of_transfer(opened.dynamics), len(given.gains))
        closed = loops.close(given)
        findings += _stability(source, loops, closed)
        return _with_dynamics(source, gains, closed, given), findings
    if static.runs_away(opened.matrix, given.gains):
        message = (
            f"With these gains, the settings of {_named(source)} give positive feedback, so no "
            "pairing is recommended. A controller's gain has the sign of its loop's own gain. If "
            "the plant is unstable in manual, give a dynamic model."
        )
        return replace(gains, unstable=True), [
            *findings,
            Finding("unstable-plant", message, "error"),
        ]
    message = (
        f"Steady-state gains cannot show whether the plant is stable with {_named(source)} "
        "closed, so that is assumed."
    )
    return gains, [*findings, Finding("assumed-stable", message, "info")]


def _static(plant: Plant, source: Controlled, opened: Gains, given: PiSettings) -> StaticLoops:
    wiring = _wiring(plant, source)
    wiring = wiring.first(len(wiring.rows), wiring.loops + len(plant.inputs))
    ramps = np.isin(source.plant.outputs, opened.integrating)[list(wiring.rows)]
    return StaticLoops(wiring, np.where(ramps[: wiring.loops], 0.0, given.droop), ramps)


def _with_doubt(
    source: Controlled, static: StaticLoops, gains: Gains, opened: Gains, findings: list[Finding]
) -> Gains:
    """Close the loops in each plausible plant, since the gains that are left err together."""
    if opened.low is None or opened.high is None:
        return gains
    if opened.samples is None:
        plausible, corners = within_tolerances(opened.low, opened.high)
        samples = static.stack(plausible)
        low, high = np.quantile(np.concatenate([samples, static.stack(corners)]), [0, 1], axis=0)
    else:
        plausible, samples = opened.samples, static.stack(opened.samples)
        low, high = np.quantile(samples, [0.025, 0.975], axis=0)
    if (reversals := static.reversed_share(opened.matrix, plausible)) > _MOST_REVERSED:
        message = (
            f"The open-loop gains of {_named(source)} are so uncertain that the same settings "
            f"would give positive feedback in {share(reversals)} of plausible plants. The gains "
            "that are left to pair are therefore uncertain too. Measure the open-loop gains "
            "better, or close other loops."
        )
        findings.append(Finding("assumed-stable", message))
    low, high = np.minimum(low, gains.matrix), np.maximum(high, gains.matrix)
    return replace(gains, samples=samples, low=low, high=high)


def _with_tolerances(
    plant: Plant,
    source: Controlled,
    gains: Gains,
    opened: Gains,
    given: PiSettings,
    findings: list[Finding],
) -> Gains:
    """A model's tolerances are on its gains and slopes, so those alone must give what is left."""
    static = _static(plant, source, opened, given)
    singular = dependent_loops(loop_matrix(static.wired(opened.matrix), static.droop)).any()
    if singular or not np.allclose(static.gains(opened.matrix), gains.matrix, rtol=1e-5, atol=0):
        raise InputError(
            f"{plant.origin}: gain_tolerance cannot be carried through {_named(source)}, because "
            "what is left depends on more than the slopes of the integrators. Leave it out."
        )
    return _with_doubt(source, static, gains, opened, findings)


def _with_dynamics(
    source: Controlled, gains: Gains, closed: ClosedPlant, given: PiSettings
) -> Gains:
    if closed.stability != "stable":
        return replace(gains, dynamics=None, unstable=closed.stability != "unknown")
    rows, columns = map(range, gains.matrix.shape)
    found = _settings(source, closed.settings, np.isnan(given.gains))
    return replace(gains, dynamics=closed.model.dynamics.take(rows, columns), controllers=found)


def _settings(
    source: Controlled, settings: PiSettings, found: Bools | None = None
) -> dict[str, LoopSettings]:
    """Those that are known, by output."""
    found = np.zeros(len(settings.gains), dtype=bool) if found is None else found
    loops = zip(source.controllers, settings.gains.tolist(), settings.reset_times.tolist(), found)
    return {
        loop.output: LoopSettings(gain, reset_time if reset_time < np.inf else None, bool(ours))
        for loop, gain, reset_time, ours in loops
        if not np.isnan(gain)
    }


def _named(source: Controlled, among: Bools | None = None) -> str:
    loops = [f"{loop.output}-{loop.input}" for loop in source.controllers]
    return listed(loops if among is None else np.compress(among, loops).tolist())


def _refuse_dependent(source: Controlled, dependent: Bools) -> None:
    if not dependent.any():
        return
    fault = "have singular steady-state gains, so they cannot all hold their set points"
    subject = "loops"
    if dependent.sum() == 1:
        subject, fault = "loop", "has no steady-state gain, so it cannot hold its set point"
    raise InputError(
        f"{source.plant.origin}: the closed {subject} {_named(source, dependent)} {fault}. "
        "Use another input, or close fewer loops."
    )


def _stability(source: Controlled, loops: OpenLoops, closed: ClosedPlant) -> list[Finding]:
    names = _named(source)
    if closed.stability == "stable":
        return []
    if closed.stability == "unknown":
        left = f" Those that were tried leave {spelt_poles(closed.poles)}." if closed.poles else ""
        message = (
            f"No PI settings for {names} could be shown to stabilise the plant.{left} The gains "
            "hold for any controllers that do, so the pairing assumes that yours do. Without "
            "settings, the dynamics are not known. Give them in [controllers], or close more loops."
        )
        return [Finding("assumed-stable", message)]
    poles = f" It has {spelt_poles(closed.poles)}." if closed.poles else ""
    if closed.stability == "out of reach":
        advice = (
            "No settings of these loops can change that. Analyse the plant with no loop closed "
            "to see which loops would."
        )
    else:
        advice = _better_settings(source, loops)
    message = (
        f"The plant is unstable with {names} closed, so no pairing is recommended.{poles} {advice}"
    )
    return [Finding("unstable-plant", message, "error")]


def _better_settings(source: Controlled, loops: OpenLoops) -> str:
    unknown: Floats = np.full(len(source.controllers), np.nan)
    if loops.dependent(np.zeros(len(unknown))).any():
        return "Check the signs and the units of the settings."
    settings, stable = loops.search(PiSettings(unknown, unknown))
    if not stable:
        return "No other PI settings were found either, so close other loops or more of them."
    values = listed(
        f"{output} (gain {figure(one.gain)}, reset_time {figure(one.reset_time or np.inf)})"
        for output, one in _settings(source, settings).items()
    )
    return f"Check the signs and the units of the settings. These would be stable: {values}."
