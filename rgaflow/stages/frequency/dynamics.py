"""The `dynamics` stage, and the objectives that weigh speed as well as gain."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rgaflow.engine.context import Context
from rgaflow.engine.declarations import Measure, Stage
from rgaflow.engine.options import Option
from rgaflow.errors import NotApplicable
from rgaflow.model.arrays import UNSAVED, Complexes, Floats
from rgaflow.model.transfer import Channel
from rgaflow.systems.frequency import bandwidth, frequency_rga, rnga
from rgaflow.systems.process import Process
from rgaflow.theory.rga import rga_number_costs

REVERSED = 1000.0
"""The cost of a loop whose normalised relative gain is not positive. It is safe, but poor."""


@dataclass(frozen=True)
class Dynamics:
    """The plant's dynamic model. Rows are outputs, and times are in the plant's own unit.

    A residence time is the sum of a channel's lags and dead time, less its leads. For a channel
    that integrates it is that of the slope, and it is NaN for one with no steady-state gain.
    `stable` allows integrators, and `integrating` tells whether there are any.
    """

    residence_times: Floats
    stable: bool
    integrating: bool
    process: Process = field(repr=False, compare=False, metadata=UNSAVED)
    gains: Floats = field(repr=False, compare=False, metadata=UNSAVED)

    @cached_property
    def bandwidth(self) -> float:
        """How fast the loops can be tuned, in radians per unit of time."""
        return bandwidth(self.process, self.gains)

    @property
    def channels(self) -> tuple[tuple[Channel, ...], ...]:
        """`channels[i][j].terms` add up to the transfer function from input j to output i."""
        return self.process.model.channels

    def response(self, frequencies: ArrayLike) -> Complexes:
        """Frequencies x outputs x inputs, at frequencies in radians per unit of time."""
        return self.process.model.response(frequencies)


def _dynamics(context: Context) -> Dynamics:
    gains = context["gain"]
    if gains.dynamics_not_saved:
        raise NotApplicable(
            "this needs the model's dynamics, and the saved result does not hold them. "
            "Analyse the model itself."
        )
    if gains.dynamics is None and gains.closed_loops and (gains.fit or gains.method == "model"):
        raise NotApplicable(
            "the dynamics depend on the closed loops, and no stable settings are known for them. "
            "Give those in [controllers]."
        )
    if gains.dynamics is None and gains.estimator:
        raise NotApplicable(
            f'this needs dynamics, and the estimator "{gains.estimator}" gave none. Use another.'
        )
    if gains.dynamics is None:
        raise NotApplicable(
            "only steady-state gains are known, and this needs dynamics. "
            "Give a step test, transfer functions or a state-space model."
        )
    process = Process(gains.dynamics)
    low = process.expansion
    return Dynamics(
        residence_times=np.where(
            (low.gain != 0) & (low.integrators >= 0), low.residence_time, np.nan
        ),
        stable=not gains.unstable,
        integrating=bool((low.integrators > 0).any()),
        process=process,
        gains=gains.matrix,
    )


def _rnga_costs(context: Context) -> Floats:
    relative = rnga(context["dynamics"].process, context["gain"].matrix)
    return np.abs(1 / np.maximum(relative, 1 / (REVERSED + 1)) - 1)


def _frequency_costs(context: Context) -> Floats:
    process, gains = context["dynamics"].process, context["gain"].matrix
    frequency = context.options["frequency"]
    if frequency is None:
        frequency = context["dynamics"].bandwidth
    # An integrator has no response at 0 itself, but the RGA has a limit there.
    frequency = max(frequency, 1e-9 * process.span[0])
    return rga_number_costs(frequency_rga(process, gains, np.array([frequency]))[0])


STAGES = (
    Stage(
        "dynamics",
        _dynamics,
        needs=("gain",),
        summary="The dynamic model: its channels, frequency response and residence times.",
    ),
)

MEASURES = (
    Measure(
        "rnga",
        _rnga_costs,
        needs=("gain", "dynamics"),
        summary="Favours fast paths: sum of |1/x - 1| over the RGA of gain / residence time.",
        unit_free=True,
    ),
    Measure(
        "rga-frequency",
        _frequency_costs,
        needs=("gain", "dynamics"),
        summary="The RGA number at one frequency.",
        options=(
            Option(
                "frequency",
                None,
                "In radians per unit of time. The default is the plant's bandwidth.",
                type=float,
                minimum=0,
                maximum=1e30,
            ),
        ),
        unit_free=True,
    ),
)
