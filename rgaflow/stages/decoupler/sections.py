"""The decouplers, in words and tables."""

from rgaflow.model.wording import listed
from rgaflow.report.advice import design_caution
from rgaflow.report.blocks import Block, Json, TextTable, matrix_table, shown

MOST_ELEMENTS = 30


_WIRINGS = {
    "inverted": "Each element's input is the total signal to one valve, and its output is added to "
    "another valve's signal (inverted decoupling).",
    "forward": "Feed each element from the other loop's controller output, and retune the loops. "
    "Fed from the valve signals, these elements would be unstable, or nearly so.",
    None: "Do not wire all of these together: they would be unstable, or nearly so.",
}


def decoupler(result: Json) -> list[Block]:
    stage = result["stages"]["decoupler"]
    loops, static = stage["loops"], stage["static"]
    if stage["dynamic"] == [] or len(loops) == 1:
        return ["The loops do not interact, so they need no decoupler."]
    blocks = [
        *design_caution(result),
        "Static: inputs = D * controller outputs, with this matrix D.",
        matrix_table(list(loops.values()), list(loops), lambda i, j: shown(static[i][j], 4)),
    ]
    if stage["dynamic"]:
        blocks += _dynamic(stage)
    if "tuning" in result["stages"]:
        blocks.append("The controller settings above are for the loops without a decoupler.")
    return blocks


def _dynamic(stage: Json) -> list[Block]:
    elements = stage["dynamic"]
    sources = listed(element["source"] for element in stage["one_way"])
    one_way = (
        f"One-way: to decouple {stage['protected']} alone, build only the path from {sources} to "
        f"{stage['loops'][stage['protected']]}. That is far less sensitive to model error."
        if sources
        else f"One-way: no other loop disturbs {stage['protected']}."
    )
    if len(elements) > MOST_ELEMENTS:
        return [f"The {len(elements):,} dynamic elements are in the JSON (--format json).", one_way]
    rows = [
        (one["source"], one["target"], one["realisable"], _remark(one)) for one in stage["dynamic"]
    ]
    width = 4 if any(row[-1] for row in rows) else 3
    header = ("from", "add to", "element", "ideal is")
    table = TextTable(header[:width], [row[:width] for row in rows], "l" * width)
    if width == 4:
        effect = (
            " An ideal element that cannot be built is approximated, so some interaction stays."
        )
    elif stage["wiring"] == "inverted":
        effect = " Each controller then sees its own loop alone."
    else:
        effect = ""
    return [f"Dynamic: {_WIRINGS[stage['wiring']]}{effect}", table, one_way]


def _remark(element: Json) -> str:
    faults = ["predictive" if fault == "prediction" else fault for fault in element["faults"]]
    return ", ".join(faults if element["exact"] else [*faults, "too complex"])
