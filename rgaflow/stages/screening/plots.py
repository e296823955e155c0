"""The heat map of the relative gains, and the singular values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rgaflow.report.advice import is_misfit
from rgaflow.report.blocks import Json
from rgaflow.report.plots.axes import chart
from rgaflow.report.plots.heat import RELATIVE, HeatMap
from rgaflow.report.plots.matrices import MOST_FRAMED, matrix_plot, shown_pairing
from rgaflow.report.plots.parts import BLUE, INK, ORANGE, LegendEntry, Panel, Plot, numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 40


def singular_values(result: Json) -> Iterator[Plot]:
    if "svd" not in result["stages"]:
        return
    values = numbers(result["stages"]["svd"]["singular_values"])
    places = np.arange(1, len(values) + 1)
    shown = (values > 0) & (places <= result["stages"]["structure"]["rank"])  # the rest is rounding
    if len(values) < 2 or not shown.any():
        return
    powers = np.log10(values[shown])  # drawn as such, since a log axis overflows near 1e308
    margin = 0.05 * np.ptp(powers) + 0.05
    floor, ceiling = np.floor(powers.min() - margin), np.ceil(powers.max() + margin)
    floor -= not shown.all()  # a level of its own for the zeros

    def label(power: float, _: float) -> str:
        return "0" if power == floor and not shown.all() else _power_of_ten(power)

    def draw(ax: Axes) -> None:
        chart(ax, "direction, strongest first")
        if len(values) <= _MOST_STEMS:
            ax.vlines(places[shown], floor, powers, color=BLUE, linewidth=1.2)
        ax.plot(places[shown], powers, "o" if len(values) <= _MOST_STEMS else "-", color=BLUE)
        ax.plot(places[~shown], np.full((~shown).sum(), floor), "x", color=ORANGE, clip_on=False)
        ax.set(xlim=(0.5, len(values) + 0.5), ylim=(floor, ceiling))
        ax.locator_params(integer=True)
        ax.yaxis.set_major_formatter(label)

    caption = "Singular values of the gains, in the units given. Other units give other values."
    key = [] if shown.all() else [LegendEntry("zero", ORANGE, "cross")]
    yield Plot("svd", "svd", caption, [[Panel("", draw, 170)]], key, width=400)


def _power_of_ten(power: float) -> str:
    return f"{10**power:g}" if abs(power) < 4 else f"1e{power:.0f}"


def relative_gains(result: Json) -> Iterator[Plot]:
    if "rga" not in result["stages"]:
        return
    outputs, inputs = result["outputs"], result["inputs"]
    heat = HeatMap(numbers(result["stages"]["rga"]["matrix"]), RELATIVE, outputs, inputs)
    label, loops, passed = shown_pairing(result)
    key = RELATIVE.key
    if loops and max(heat.values.shape) <= MOST_FRAMED:
        framed = [(outputs.index(name), inputs.index(loops[name])) for name in loops]
        heat = replace(heat, framed=framed, dashed=not passed)
        key.insert(0, LegendEntry(label, INK, "frame" if passed else "dashed-frame"))
    yield matrix_plot(
        result, "rga", "rga", f"The relative gain array. {_advice(result)}", heat, key
    )


def _advice(result: Json) -> str:
    """The usual rule holds only for a square, stable plant of full rank."""
    if any(finding["code"] == "unstable-plant" for finding in result["findings"]):
        return "The plant is unstable, so the usual meanings may be reversed. Do not pair by it."
    if is_misfit(result):
        return "The data do not support the gains that it comes from. Do not pair by it."
    if result["stages"]["structure"]["singular"]:
        return "The plant is singular, so this comes from a generalised inverse. Do not pair by it."
    if len(result["inputs"]) != len(result["outputs"]):
        return "It is that of the whole plant, so it differs from the loops' own relative gains."
    return "Relative gains near 1 make the best loops."
