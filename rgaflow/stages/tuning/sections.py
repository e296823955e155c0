"""The controller settings, in words and a table."""

from rgaflow.model.wording import listed
from rgaflow.report.advice import design_caution
from rgaflow.report.blocks import Block, Json, TextTable, shown, time_unit_of

_METHODS = {
    "blt": "Biggest log modulus tuning, BLT",
    "rga": "Detuned by the relative gains",
    "sequential": "Closed in sequence, fastest loop first",
    "relay": "From simulated relay tests, fastest loop first",
}


def tuning(result: Json) -> list[Block]:
    stage = result["stages"]["tuning"]
    loops, units = stage["loops"], result["units"]
    peaks = stage["sensitivity_peaks"] or [None] * len(loops)
    columns = {
        "loop": ("l", [f"{output}-{valve}" for output, valve in loops.items()]),
        "gain": ("r", [shown(gain) for gain in stage["gains"]]),
        "unit": ("l", [_gain_unit(units.get(u), units.get(y)) for y, u in loops.items()]),
        "%/%": ("r", [shown(gain, missing="") for gain in stage["scaled_gains"]]),
        "reset time": ("r", [shown(time) for time in stage["reset_times"]]),
        "action": ("l", stage["actions"]),
        "Ms": ("r", [shown(peak, 2, missing="") for peak in peaks]),
        "rule": ("l", stage["rules"] if len(set(stage["rules"])) > 1 else []),
    }
    filled = {title: column for title, column in columns.items() if any(column[1])}
    align, cells = zip(*filled.values())
    reading = (
        "The controller is u = gain * (e + integral of e / reset time), where e is the set point "
        "minus the measurement. Gains are in input units per output unit, and reset times in "
        f"{time_unit_of(result)}. If your controller has an action switch, enter the gain without "
        "its sign. Reverse action lowers the input as the measurement rises."
    )
    table = TextTable(tuple(filled), list(zip(*cells)), "".join(align))
    if (gain := result["stages"]["gain"])["fit"]:
        reading += " Stability is checked on the fitted model only, so close one loop at a time."
    elif gain["low"] is not None:
        reading += " Stability is judged on the nominal gains, without their tolerances."
    opening = [*design_caution(result), f"{_method(stage)} {_stability(stage)}"]
    return [*opening, table, reading, *_operating_point(result)]


def _operating_point(result: Json) -> list[str]:
    if all(finding["code"] != "nonlinear" for finding in result["findings"]):
        return []
    return [
        "The plant is nonlinear, and these settings are for the starting point of the test. If it "
        "will run where its gains are higher, detune them with --set tuning.factor=F."
    ]


def _gain_unit(move: str | None, measurement: str | None) -> str:
    return f"{move or 'unit'} per {measurement or 'unit'}" if move or measurement else ""


def _method(stage: Json) -> str:
    method = f"{_METHODS[stage['method']]} ({', '.join(sorted(set(stage['rules'])))})"
    if stage["method"] == "blt" or stage["factor"] != 1:
        return f"{method}, with a detuning factor of {shown(stage['factor'])}."
    return f"{method}."


def _stability(stage: Json) -> str:
    if not stage["stable"]:
        return "UNSTABLE with all loops closed: do not use these settings."
    needed = [name for name, stable in zip(stage["loops"], stage["stable_in_manual"]) if not stable]
    if needed:
        manual = f", but UNSTABLE with {listed(needed, last='or')} in manual"
    else:
        manual = " and with any one in manual" if len(stage["loops"]) > 1 else ""
    return f"Stable with all loops closed{manual}. A sensitivity peak (Ms) up to 2 is robust."
