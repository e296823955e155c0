"""The parts of a result's JSON as the model's types. Damage raises one of `DAMAGE`."""

import math
import re
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from rgaflow.model.arrays import Floats
from rgaflow.model.findings import Finding, Severity
from rgaflow.model.fit import FirstOrder, Fit, FittedChannel, Trace
from rgaflow.model.gains import LoopSettings
from rgaflow.model.transfer import Channel, Term, TransferMatrix

Json = Mapping[str, Any]

DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError)


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def numbers(value: Any, key: str, *shape: int | None, gaps: bool = False) -> Floats:
    """An array of this shape, where None is any length. With `gaps`, null is NaN."""
    fault = f'"{key}" does not hold the right number of finite values'
    try:
        array = np.array(value, dtype=float)
    except DAMAGE:
        raise ValueError(fault) from None
    require(array.ndim == len(shape), fault)
    require(all(wanted in (None, size) for wanted, size in zip(shape, array.shape)), fault)
    require(gaps or np.isfinite(array).all(), fault)
    return array


def number(value: Any, key: str) -> float:
    return float(numbers(value, key))


def text(value: Any, key: str) -> str:
    require(isinstance(value, str), f'"{key}" is not text')
    return str(value)


def names(value: Any, key: str) -> tuple[str, ...]:
    require(isinstance(value, list), f'"{key}" is not a list')
    found = tuple(text(name, key) for name in value)
    require(len(set(found)) == len(found), f'"{key}" repeats a name')
    return found


def finding(saved: Json) -> Finding:
    require(saved["severity"] in get_args(Severity), "a finding has an unknown severity")
    require(re.fullmatch(r"\w[\w-]*", saved["code"]), "a finding has no code")
    return Finding(saved["code"], text(saved["message"], "message"), saved["severity"])


def ranges(saved: Json) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """Each variable's span, and the ends of those that were given as [low, high]."""
    spans, limits = {}, {}
    for name, value in saved.items():
        if isinstance(value, list):
            low, high = numbers(value, "ranges", 2).tolist()
            spans[name], limits[name] = high - low, (low, high)
        else:
            spans[name] = number(value, "ranges")
        require(spans[name] > 0, f'the range of "{name}" is not positive')
    return spans, limits


def transfer(saved: Any, rows: int, columns: int) -> TransferMatrix:
    def term(numerator: Any, denominator: Any, dead_time: Any) -> Term:
        top, bottom = (numbers(part, "transfer", None) for part in (numerator, denominator))
        delay = number(dead_time, "transfer")
        require(top.size and bottom.any() and delay >= 0, '"transfer" holds an impossible term')
        return Term(tuple(top.tolist()), tuple(bottom.tolist()), delay)

    _require_grid(saved, "transfer", rows, columns)
    return TransferMatrix(
        tuple(tuple(Channel(tuple(term(*t) for t in one)) for one in row) for row in saved)
    )


def fit(saved: Json, outputs: int, inputs: int, disturbances: int) -> Fit:
    columns = inputs + disturbances
    _require_grid(saved["channels"], "channels", outputs, columns)
    require(saved["traces"], '"traces" is empty')
    return Fit(
        tuple(tuple(map(_fitted_channel, row)) for row in saved["channels"]),
        numbers(saved["percent"], "percent", outputs, gaps=True),
        numbers(saved["steps"], "steps", inputs),
        numbers(saved["holds"], "holds", inputs),
        tuple(_trace(one, outputs, columns) for one in saved["traces"]),
    )


def _require_grid(saved: Any, key: str, rows: int, columns: int) -> None:
    require([len(row) for row in saved] == [columns] * rows, f'"{key}" is not {rows} x {columns}')


def _fitted_channel(saved: Json) -> FittedChannel:
    fopdt = None
    if first := saved.get("fopdt"):
        lag = None if first["time_constant"] is None else number(first["time_constant"], "fopdt")
        fopdt = FirstOrder(number(first["gain"], "fopdt"), lag, number(first["dead_time"], "fopdt"))
    settling = saved["settling_time"]
    return FittedChannel(
        text(saved["form"], "form"),
        text(saved["expression"], "expression"),
        number(saved["dead_time"], "dead_time"),
        math.inf if settling is None else number(settling, "settling_time"),
        fopdt,
    )


def _trace(saved: Json, outputs: int, columns: int) -> Trace:
    time = numbers(saved["time"], "time", None)
    dropped, dropped_inputs = saved["dropped"], saved.get("dropped_inputs", ())
    require(time.size, '"time" is empty')
    require(len(dropped) == outputs and len(dropped_inputs) in (0, columns), '"dropped" is cut')
    periods = (numbers(one, "excluded", 2, gaps=True) for one in saved.get("excluded", ()))
    return Trace(
        text(saved["origin"], "origin"),
        time,
        numbers(saved["inputs"], "inputs", columns, len(time)),
        numbers(saved["measured"], "measured", outputs, len(time), gaps=True),
        numbers(saved["fitted"], "fitted", outputs, len(time), gaps=True),
        tuple(numbers(one, "dropped", None) for one in dropped),
        tuple(numbers(one, "dropped_inputs", None) for one in dropped_inputs),
        tuple((float(start), float(end)) for start, end in periods),
    )


def closed_loops(saved: Json) -> dict[str, str]:
    return {output: text(valve, "closed_loops") for output, valve in saved.items()}


def controllers(saved: Json) -> dict[str, LoopSettings]:
    return {output: _settings(one) for output, one in saved.items()}


def _settings(saved: Json) -> LoopSettings:
    reset_time = None if saved["reset_time"] is None else number(saved["reset_time"], "reset_time")
    return LoopSettings(number(saved["gain"], "controllers"), reset_time, bool(saved["found"]))
