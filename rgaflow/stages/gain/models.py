"""What the gain stage tells about a dynamic model: its round-off, and how to stabilise it."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from rgaflow.errors import InputError
from rgaflow.model.arrays import Bools
from rgaflow.model.findings import Finding
from rgaflow.model.plant import LinearModel, Plant, StateSpaceModel
from rgaflow.model.state_space import StateSpace
from rgaflow.model.wording import figure, listed
from rgaflow.systems.polynomials import Undefined


@contextmanager
def about(origin: str) -> Iterator[None]:
    """Name the source in what the linear algebra refuses."""
    try:
        yield
    except Undefined as error:
        raise InputError(f"{origin}: {error}") from None


def chosen_system(model: StateSpaceModel, keep_round_off: bool) -> tuple[StateSpace, list[Finding]]:
    from rgaflow.systems.round_off import without_round_off

    if keep_round_off:
        return model.system.take(model.rows, model.columns), []
    with np.errstate(all="ignore"):
        cleaned = without_round_off(model.system, model.rows, model.columns)
    findings = []
    if cleaned.dropped.any() and model.linearised:
        message = (
            "The linearisation left derivatives of rounding size, which would show as false gains "
            "or integrators, so they were taken for 0. To keep them, use --set gain.round_off=keep."
        )
        findings.append(Finding("round-off", message, "info"))
    elif cleaned.dropped.any():
        message = (
            f"Taken for round-off and left out: {_entries(model.system, cleaned.dropped)}. "
            "Nothing else in the model makes those connections, so they would add a false gain or "
            "a false integrator, or hide one. If they are real, use --set gain.round_off=keep."
        )
        findings.append(Finding("round-off", message))
    if cleaned.doubtful.any():
        message = (
            "An input or an output is connected to the plant only by "
            f"{_entries(model.system, cleaned.doubtful)}. Odd units can do that, so it is taken as "
            "real. If it is round-off, write 0 in its place."
        )
        findings.append(Finding("round-off", message))
    return cleaned.system, findings


def with_loops_to_close(finding: Finding, plant: Plant, model: LinearModel) -> Finding:
    """The finding on an unstable plant, with the loops that reach its unstable poles best."""
    from rgaflow.design.stabilising_loops import stabilising_loops
    from rgaflow.systems.process import Process
    from rgaflow.systems.steady_state import unstable_poles

    if finding.code != "unstable-plant":
        return finding
    valves = model.dynamics.take(range(len(plant.outputs)), range(len(plant.inputs)))
    with np.errstate(all="ignore"):
        loops = stabilising_loops(Process(valves), unstable_poles(model))
    flags = " ".join(
        f"--close {shlex.quote(f'{plant.outputs[i]}={plant.inputs[j]}')}" for i, j in loops
    )
    advice = (
        f"Name the loops that stabilise it, and the rest can be paired. From the model, the best "
        f"choice appears to be {flags}."
        if loops
        else "No loop between these inputs and outputs can move the unstable poles. Add an input "
        "that excites them and an output that shows them."
    )
    return replace(finding, message=f"{finding.message} {advice}")


def _entries(system: StateSpace, mask: Bools) -> str:
    """The entries by row and column from 1, the largest first."""
    states, packed = len(system.a), system.packed

    def spelt(row: int, column: int) -> str:
        letter = "ABCD"[2 * (row >= states) + (column >= states)]
        i, j = (k + 1 if k < states else k + 1 - states for k in (row, column))
        return f"{letter}({i},{j}) = {figure(packed[row, column], 2)}"

    places = np.argwhere(mask)[np.argsort(-abs(packed[mask]), kind="stable")]
    return listed((spelt(*place) for place in places.tolist()), most=3)
