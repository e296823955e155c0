"""The gains, the fitted models and the loops in automatic, in words and tables."""

from collections.abc import Sequence

from rgaflow.model.wording import listed
from rgaflow.report.blocks import Block, Json, TextTable, as_fitted, estimated, matrix_table, shown

_METHODS = {
    "trials": "Fitted to the trials by least squares.",
    "step test": "Fitted to the step test.",
    "model": "From the model.",
    "experiments": "Measured with the other loops open.",
}
_FULLY_SHOWN = ("first order", "no response")
"""Forms of a channel that its gain, time constant and dead time describe in full."""

_NO_FIRST_ORDER = ("overshoot", "oscillating")
"""Forms whose nearest first-order model has a time constant far shorter than their real lags."""

_NOT_LINEAR = {"nonlinear": "the plant's curvature", "backlash": "backlash"}


def gains(result: Json) -> list[Block]:
    gain = result["stages"]["gain"]
    matrix, low, high = gain["matrix"], gain["low"], gain["high"]

    def cell(i: int, j: int) -> str:
        if low is None:
            return shown(matrix[i][j], 4)
        return f"{shown(matrix[i][j])} ({shown(low[i][j])} to {shown(high[i][j])})"

    notes = [_METHODS.get(gain["method"], "")]
    if gain.get("estimator") and not gain["fit"]:
        notes = [f'Estimated from the step test by "{gain["estimator"]}".']
    table = matrix_table(result["outputs"], result["inputs"], cell)
    if low is not None and isinstance(table, TextTable):
        notes.append(f"In brackets: {'95% intervals' if estimated(result) else 'the tolerances'}.")
    if gain["integrating"]:
        notes.append(f"Integrating, so given as slopes: {listed(gain['integrating'])}.")
    if units := result["units"]:
        notes.append(f"Units: {listed((f'{name} in {units[name]}' for name in units), 12)}.")
    blocks = [table, " ".join(notes).strip()]
    if loads := gain["disturbance_matrix"]:
        table = matrix_table(
            result["outputs"], result["disturbances"], lambda i, j: shown(loads[i][j])
        )
        blocks += ["Gains from the measured disturbances:", table]
    return blocks


def models(result: Json) -> list[Block]:
    if not (fit := result["stages"]["gain"]["fit"]):
        return []
    result = as_fitted(result)
    inputs = [*result["inputs"], *result["disturbances"]]
    channels = [
        (output, valve, channel)
        for output, row in zip(result["outputs"], fit["channels"])
        for valve, channel in zip(inputs, row)
    ]
    fits = (f"{name} {shown(percent)}%" for name, percent in zip(result["outputs"], fit["percent"]))
    unit = f" Time is in {result['time_unit']}." if result["time_unit"] else ""
    quality = (
        f"Fit: {listed(fits, 12)}. 100% is an exact match; noise and unmeasured disturbances lower "
        f"it even when the model is right.{_beside_the_models(result)}{unit}"
    )
    if not any(channel.get("fopdt") for *_, channel in channels):  # as in results of 0.1.0
        return [_expressions(channels), quality]
    header = ("output", "input", "gain", "time constant", "dead time", "fitted as")
    rows = [(output, valve, *_first_order(one), one["form"]) for output, valve, one in channels]
    blocks: list[Block] = [TextTable(header, rows, "llrrrl"), quality]
    if others := [one for one in channels if one[2]["form"] not in _FULLY_SHOWN]:
        blocks += [
            "The channels below are not first order. The table above approximates them, and the "
            "analysis uses these models:",
            _expressions(others),
        ]
    return blocks


def _beside_the_models(result: Json) -> str:
    """What else the fit's percentages and its plotted curves allow for."""
    codes = {one["code"] for one in result["findings"] if one["stage"] == "gain"}
    said = ""
    if parts := listed(part for code, part in _NOT_LINEAR.items() if code in codes):
        said += f" The fit includes {parts}, which the linear models listed here leave out."
    if "closed-loop-data" in codes:
        said += " Under feedback, the loads that the controllers opposed count as misfit too."
    return said


def _first_order(channel: Json) -> tuple[str, ...]:
    model = channel["fopdt"]
    if not model or not model["gain"]:
        return "0" if channel["expression"] == "0" else "-", "-", "-"
    if channel["form"] in _NO_FIRST_ORDER:
        return shown(model["gain"]), "-", "-"
    return (
        shown(model["gain"]),
        shown(model["time_constant"], missing="ramp"),
        shown(model["dead_time"]),
    )


def _expressions(channels: Sequence[tuple[str, str, Json]]) -> TextTable:
    rows = [(output, valve, one["expression"]) for output, valve, one in channels]
    return TextTable(("output", "input", "model"), rows, "lll")


def closed_loops(result: Json) -> list[Block]:
    gain = result["stages"]["gain"]
    if not (loops := gain.get("closed_loops")):
        return []
    known = gain["controllers"]

    def row(output: str) -> tuple[str, ...]:
        if output not in known:
            return output, loops[output], "", "", "not known"
        one = known[output]
        reset_time = shown(one["reset_time"], missing="none")
        origin = "found" if one["found"] else "given"
        return output, loops[output], shown(one["gain"]), reset_time, origin

    table = TextTable(
        ("output", "input", "gain", "reset time", "settings"), [*map(row, loops)], "llrrl"
    )
    if not known:
        table = TextTable(("output", "input"), list(loops.items()), "ll")
    note = (
        "These loops are assumed to stay in automatic, and the plant's gains are those with them "
        "closed. The integrity check does not cover putting one of them in manual."
    )
    if any(one["found"] for one in known.values()):
        note += (
            " Settings marked as found were chosen by rgaflow for this analysis only. The dynamics "
            "and the tuning depend on them, so give your own under [controllers] in a plant file."
        )
    return [table, note]
