"""Heat maps of matrices of outputs by inputs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rgaflow.model.arrays import Floats
from rgaflow.report.advice import is_misfit
from rgaflow.report.blocks import MOST_COLUMNS, MOST_ROWS, Json
from rgaflow.report.plots.heat import MOST_PIXELS, SIGNED, HeatMap, heat_panel
from rgaflow.report.plots.parts import LegendEntry, Plot, numbers

MOST_FRAMED = 40  # rows or columns; beyond, a frame would hide its cell
_NOT_MAPPED = ("rga", "uncertainty", "dynamics", "decoupler")


def large_matrices(result: Json) -> Iterator[Plot]:
    """The gains, and each plugin's matrix of outputs by inputs, where a table has no room."""
    outputs, inputs = result["outputs"], result["inputs"]
    if len(outputs) <= MOST_ROWS and len(inputs) <= MOST_COLUMNS:
        return
    for stage, field, values in _matrices(result):
        largest = np.abs(np.nan_to_num(values)).max(axis=1, keepdims=True)
        heat = HeatMap(values / np.where(largest > 0, largest, 1), SIGNED, outputs, inputs)
        name, what = (
            (stage, stage) if stage == "gain" else (f"{stage}.{field}", f'entry of "{field}"')
        )
        caption = f"Each {what} as a share of the largest in its row."
        yield matrix_plot(result, name, stage, caption, heat, SIGNED.key)


def _matrices(result: Json) -> Iterator[tuple[str, str, Floats]]:
    shape = (len(result["outputs"]), len(result["inputs"]))
    for stage, fields in result["stages"].items():
        if stage == "gain":
            yield stage, "matrix", numbers(fields["matrix"])
        elif stage not in _NOT_MAPPED and isinstance(fields, Mapping):
            yield from (
                (stage, field, numbers(value))
                for field, value in fields.items()
                if _is_matrix(value, *shape)
            )


def _is_matrix(value: Any, rows: int, columns: int) -> bool:
    return (
        isinstance(value, list)
        and len(value) == rows
        and all(isinstance(row, list) and len(row) == columns for row in value)
        and all(isinstance(cell, int | float | None) for row in value for cell in row)
    )


def shown_pairing(result: Json) -> tuple[str, Mapping[str, str], bool]:
    """The pairing that the report is about: what to call it, its loops, and whether it passed."""
    pairing = result["stages"].get("pairing") or {}
    if pairing.get("ranked") and is_misfit(result):
        label = "present scheme" if pairing["audit"] else "best guess"
        return f"{label} (not supported by the data)", pairing["ranked"][0]["loops"], False
    if pairing.get("ranked"):
        label = "present scheme" if pairing["audit"] else "best pairing"
        return label, pairing["ranked"][0]["loops"], True
    if pairing.get("audit"):
        return "present scheme (not recommended)", pairing["audit"]["current"]["loops"], False
    if pairing.get("fallback"):
        return "fallback (not recommended)", pairing["fallback"]["loops"], False
    return "", {}, False


def _first(names: Sequence[str], leading: Sequence[str]) -> list[int]:
    """The indices of all the names, with those of `leading` first."""
    index = {name: k for k, name in enumerate(names)}
    return [index[name] for name in dict.fromkeys([*leading, *names])]


def matrix_plot(
    result: Json, name: str, section: str, caption: str, heat: HeatMap, key: Sequence[LegendEntry]
) -> Plot:
    label, loops, _ = shown_pairing(result)
    if loops and max(heat.values.shape) > MOST_FRAMED:
        rows, columns = _first(heat.rows, list(loops)), _first(heat.columns, list(loops.values()))
        names = [heat.rows[i] for i in rows], [heat.columns[j] for j in columns]
        heat = HeatMap(heat.values[np.ix_(rows, columns)], heat.scale, *names)
        caption += f" It is reordered to put the {label} on the diagonal."
    if max(heat.values.shape) > MOST_PIXELS:
        caption += " Each dot shows the largest of the entries that it covers."
    panel, width = heat_panel(heat)
    return Plot(name, section, caption, [[panel]], key, width)
