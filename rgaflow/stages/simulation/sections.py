"""How the loops perform, in words and a table."""

from rgaflow.report.advice import design_caution
from rgaflow.report.blocks import (
    Block,
    Json,
    TextTable,
    loop_list,
    pairing_label,
    shown,
    time_unit_of,
)


def simulation(result: Json) -> list[Block]:
    stage = result["stages"]["simulation"]
    rows = [
        (pairing_label(result, run["loops"]), run["decoupler"] or "none", *_scores(run))
        for run in stage["runs"]
    ]
    header = ("pairing", "decoupler", "error", "settles in", "upset", "factor")
    scale = "by an amount that is larger for an output with larger gains"
    if stage["scaling"] == "ranges":
        scale = "by 1% of its range"
    reading = (
        f"Every pairing is tuned by the same method ({stage['method']}), with the detuning factor "
        f"shown. Each set point is stepped in turn, {scale}. Error is the integral of |e| / step, "
        "summed over all outputs and steps. Upset is the largest |e| / step of an output whose set "
        f"point did not move. The error and the 2% settling time are in {time_unit_of(result)}."
    )
    return [*design_caution(result), _verdict(result), TextTable(header, rows, "llrrrr"), reading]


def _verdict(result: Json) -> str:
    best = result["stages"]["simulation"]["best"]
    if not best:
        return "No pairing could be tuned to be stable without a decoupler."
    verdict = f"Best without a decoupler: {loop_list(best)}."
    if result["stages"].get("frequency", {}).get("favoured") not in (None, best):
        return f"{verdict} The pairing that the dynamics favour did worse with this tuning."
    return verdict


def _scores(run: Json) -> tuple[str, ...]:
    if not run["stable"]:
        return "unstable", "-", "-", "-"
    upset = f"{run['interaction']:.0%}"
    return shown(run["error"]), shown(run["settling_time"]), upset, shown(run["factor"])
