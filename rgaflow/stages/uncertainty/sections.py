"""The next test and the ranges of the relative gains, in words and tables."""

from rgaflow.model.wording import counted, figure
from rgaflow.report.advice import lacks_accuracy
from rgaflow.report.blocks import Block, Json, TextTable, estimated, matrix_table


def next_test(result: Json) -> list[Block]:
    if not (test := result["stages"]["uncertainty"]["next_test"]) or lacks_accuracy(result):
        return []
    said = any(test["advice"] in finding["message"] for finding in result["findings"])
    blocks: list[Block] = [] if said else [test["advice"]]
    if not test.get("moves") or not test["duration"]:
        return blocks
    hold, units = float(f"{test['duration']:.3g}"), result["units"]
    unit = f" {result['time_unit']}" if result["time_unit"] else ""
    times = [f"{'' if unit else 'time '}{figure(k * hold, 4)}{unit}" for k in range(4)]
    header = ("input", *(f"at {time}" for time in times[:3]))
    rows = [
        (f"{name} ({units[name]})" if name in units else name, *map(_from_rest, (move, -move, 0)))
        for name, move in test["moves"].items()
        if move
    ]
    which = "this input" if len(rows) == 1 else "these inputs together"
    others = ", and leave the others alone" if len(rows) < len(result["inputs"]) else ""
    return [
        *blocks,
        "Check that these moves are within the operating limits. Return the inputs to their values "
        "at the start of the first test (called rest below), and log the plant until it is steady. "
        f"Then set {which} at each time shown{others}.",
        TextTable(header, rows, "llll"),
        f"Keep logging until {times[3]}. Then analyse the old and the new log together, with the "
        "old one first.",
    ]


def _from_rest(move: float) -> str:
    return f"rest {'+' if move > 0 else '-'} {figure(abs(move))}" if move else "rest"


def uncertainty(result: Json) -> list[Block]:
    stage = result["stages"]["uncertainty"]
    low, high = stage["rga_low"], stage["rga_high"]

    def cell(i: int, j: int) -> str:
        if low[i][j] is None or high[i][j] is None:
            return "unbounded"
        return f"{figure(low[i][j])} to {figure(high[i][j])}"

    if stage["exact"]:
        limits = "intervals" if estimated(result) else "tolerances"
        note = f"The exact extremes of each relative gain within the {limits}."
    elif estimated(result) or result["stages"]["gain"].get("closed_loops"):
        note = "Each range holds 95% of the plausible values of that relative gain."
    else:
        note = (
            "The widest relative gains found within the tolerances; the true ranges may be wider."
        )
    if any(None in row for row in low):
        note += " A range is unbounded where the gain matrix could be singular."
    if stage["confidence"] is not None:
        note += (
            f" The confidence rests on {counted(stage['plants'], 'plausible plant')}, which are "
            "gain matrices drawn at random within the uncertainty of the gains."
        )
    return [matrix_table(result["outputs"], result["inputs"], cell), note]
