"""The set points of outputs that were under control: those named, and those that look like one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rgaflow.errors import InputError
from rgaflow.model.arrays import Floats
from rgaflow.model.findings import Finding
from rgaflow.model.plant import Selection
from rgaflow.model.wording import listed
from rgaflow.readers.names import matches, split_unit
from rgaflow.readers.tables.numbers import is_number, values_of
from rgaflow.readers.tables.table import Table

_SETPOINT = re.compile(r"(?i)set[ _-]?point|setpt|soll(wert)?|consigne|target|ref|sp|sv")
_MEASURED = re.compile(r"(?i)[\W_]*(pv|meas|ist(wert)?)$")

_CELLS = 100_000
"""The number of cells that are read in the search for a column that an output follows."""

_OFFSET, _INPUT_OFFSET = 0.15, 0.02
"""A controlled output settles within this share of its set point's span.

An input must match more closely, since one in the output's units may have a gain near 1.
"""


def with_setpoints(selection: Selection) -> tuple[Selection, list[str]]:
    """A selection that reads the set points after the disturbances, and their columns."""
    columns = list(dict.fromkeys(column for _, column in selection.setpoints))

    def others(names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if not matches(name, columns))

    inputs, outputs = others(selection.inputs), others(selection.outputs)
    if not inputs or not outputs:
        raise InputError(
            f"--setpoint leaves no {'outputs' if inputs else 'inputs'}, because a set point is "
            "neither. Give the valves as --inputs and the measurements as --outputs."
        )
    disturbances = (*others(selection.disturbances), *columns)
    return replace(selection, inputs=inputs, outputs=outputs, disturbances=disturbances), columns


def by_name(outputs: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """For each output, the name that is its own with "SP" or the like before or after it."""

    def bare(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold()

    found = {}
    names = [split_unit(name)[0] for name in names if _SETPOINT.search(name)]
    for output in outputs:
        stem = bare(_MEASURED.sub("", output))
        for name in names:
            rests = {bare(name).removeprefix(stem), bare(name).removesuffix(stem)}
            if name not in outputs and any(map(_SETPOINT.fullmatch, rests)):
                found[output] = name
    return found


def by_data(
    table: Table, outputs: dict[str, int], driven: Sequence[int], taken: Sequence[int]
) -> dict[str, str]:
    """For each output, a column of steps that is named as its set point, or at which it settles.

    A constant column is of no use to the fit, and one that always moves tracks a loop in manual.
    """
    free = [
        j
        for j in range(len(table.headers))
        if j not in taken
        and j not in outputs.values()
        and any(map(is_number, table.first_cells(j)[:3]))
    ]
    if not free or not outputs:
        return {}
    wanted = [*free, *outputs.values()]
    body = table.read(wanted, _CELLS // len(wanted))
    values = {j: values_of(body.columns[j], table.decimal) for j in wanted}
    stepped = [j for j in free if 0 < np.count_nonzero(np.diff(values[j])) < len(body.rows) / 20]
    inputs = [values[j] for j in stepped if j in driven]
    # An output also settles at a lone input whose gain is 1.
    followed = {
        output: split_unit(table.headers[j])[0] or str(j + 1)
        for output, i in outputs.items()
        for j in stepped
        if [j] != list(driven)
        and _offset(values[i], values[j], inputs) < (_INPUT_OFFSET if j in driven else _OFFSET)
    }
    return followed | by_name(list(outputs), [table.headers[j] for j in stepped])


def _offset(output: Floats, column: Floats, inputs: Sequence[Floats]) -> float:
    """The output's distance from the column late in each hold, as a share of the column's span."""
    starts = np.flatnonzero(np.append(True, np.diff([column, *inputs]).any(axis=0)))
    lengths = np.diff(starts, append=len(column))
    is_late = np.arange(len(column)) >= np.repeat(starts + lengths // 2, lengths)
    used = is_late & np.isfinite(output - column)
    counts = np.add.reduceat(used.astype(int), starts)
    sums = np.add.reduceat(np.where(used, output - column, 0.0), starts)
    long = counts >= 5
    levels = column[starts[long]]
    if len(set(levels)) < 2:
        return np.inf
    offsets = sums[long] / counts[long]
    return float(np.sqrt(np.mean(offsets**2)) / np.ptp(levels))


def suggestion(origin: str, found: dict[str, str]) -> list[Finding]:
    if not found:
        return []
    pairs = [f"{output}={column}" for output, column in found.items()]
    flags = " ".join(
        f'--setpoint "{pair}"' if " " in pair else f"--setpoint {pair}" for pair in pairs
    )
    seen = listed(
        f"{column} looks like the set point of {output}" for output, column in found.items()
    )
    message = (
        f"{origin}: {seen}. If so, add {flags}, and check that --inputs names the valves and not "
        "the set points."
    )
    return [Finding("closed-loop-data", message, "info")]
