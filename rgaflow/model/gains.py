"""Steady-state gains with all that is known about them: the result of the `gain` stage."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from rgaflow.model.arrays import UNSAVED, Floats, Positions
from rgaflow.model.fit import Fit
from rgaflow.model.transfer import TransferMatrix

Method = Literal["given", "trials", "step test", "model", "experiments"]


@dataclass(frozen=True)
class LoopSettings:
    """A closed loop's settings. `found` means that rgaflow chose them, and the user did not.

    A proportional controller has no reset time.
    """

    gain: float
    reset_time: float | None
    found: bool


@dataclass(frozen=True)
class Variables:
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True)
class Gains:
    """Rows are outputs. The rows and columns named in `integrating` hold slopes.

    `low` and `high` are 95% intervals when `samples` holds plausible matrices (count x outputs x
    inputs) that keep the correlation between the gains, and hard tolerances when it is None.

    On a curved plant, `elsewhere` holds the gains at the far points of the test, each after words
    that say where it is. `unsupported` is the reason, if there is one, why the samples may all be
    wrong, so that no confidence can be stated.

    `closed_loops` maps the outputs that stay in automatic to their inputs, and `controllers` to the
    settings that are known. The gains are those with these loops closed, but `fit` is of the plant
    before that, whose variables are `open_loop`. `unstable_in_manual` says that the model has an
    unstable pole without those loops.
    """

    matrix: Floats
    method: Method
    low: Floats | None = None
    high: Floats | None = None
    integrating: tuple[str, ...] = ()
    disturbance_matrix: Floats | None = None
    fit: Fit | None = None
    estimator: str | None = None
    closed_loops: Mapping[str, str] = field(default_factory=dict)
    controllers: Mapping[str, LoopSettings] = field(default_factory=dict)
    open_loop: Variables | None = None
    unstable_in_manual: bool = False
    samples: Floats | None = field(default=None, repr=False, metadata=UNSAVED)
    dynamics: TransferMatrix | None = field(default=None, repr=False, metadata=UNSAVED)
    measured_rga: Floats | None = field(default=None, repr=False, metadata=UNSAVED)
    unstable: bool = field(default=False, metadata=UNSAVED)
    elsewhere: tuple[tuple[str, Floats], ...] = field(default=(), repr=False, metadata=UNSAVED)
    unsupported: str = field(default="", repr=False, metadata=UNSAVED)

    @property
    def dynamics_not_saved(self) -> bool:
        """Whether these are a model's gains from a saved result that left out its dynamics.

        A model that is analysed itself lacks them only if its closed loops have no stable settings.
        """
        loops = self.closed_loops.keys()
        lacks_settings = bool(loops) and (self.unstable or not loops <= self.controllers.keys())
        return self.dynamics is None and self.method == "model" and not lacks_settings

    def with_matrix(self, matrix: Floats) -> Gains:
        """The same plant with other gains. Each dynamic channel is scaled to its new gain."""
        dynamics = self.dynamics and self.dynamics.with_gains(self.matrix, matrix)
        return replace(self, matrix=matrix, dynamics=dynamics, measured_rga=None)

    def take(self, rows: Positions, columns: Positions) -> Gains:
        """The gains between these outputs and inputs alone."""

        def part(array: Floats) -> Floats:
            return array.take(rows, axis=-2).take(columns, axis=-1)

        loads = self.disturbance_matrix
        return replace(
            self,
            matrix=part(self.matrix),
            low=None if self.low is None else part(self.low),
            high=None if self.high is None else part(self.high),
            disturbance_matrix=None if loads is None else loads.take(rows, axis=0),
            samples=None if self.samples is None else part(self.samples),
            dynamics=None if self.dynamics is None else self.dynamics.take(rows, columns),
            measured_rga=None,
            elsewhere=tuple((where, part(matrix)) for where, matrix in self.elsewhere),
        )
