"""The loops of the recommended pairing, and what their relative gains mean."""

from collections import defaultdict

from rgaflow.model.wording import figure, listed, sentence
from rgaflow.report.advice import is_misfit, why_test
from rgaflow.report.blocks import Block, Json, TextTable, integrating, shown

_MEANINGS = {
    "negative": (
        "The loop's gain changes sign when the other loops are closed. With integral action, it "
        "cannot be stable both with them in manual and with them in automatic."
    ),
    "0": (
        "The input acts only through the other loops, so control is lost when they are in manual."
    ),
    "under 0.5": (
        "Closing the other loops multiplies the loop's gain by {inverse}. Tune it with them in "
        "automatic, or it may oscillate when they are closed."
    ),
    "0.5": (
        "Closing the other loops about doubles the loop's gain. This is strong interaction, so "
        "detune the controllers or add a decoupler."
    ),
    "0.5 to 1": (
        "Closing the other loops multiplies the loop's gain by {inverse}. Tune it with them in "
        "automatic, or divide the controller's gain by that factor."
    ),
    "1": "The other loops hardly change the steady-state gain.",
    "over 1": (
        "The loop's gain is {value} times as high with the other loops in manual as with them in "
        "automatic. Check its tuning in both cases."
    ),
    "very large": (
        "Closing the other loops divides the loop's gain by {value}. Control will be slow, will "
        "need large input moves, and will be sensitive to errors in the model."
    ),
}
_NECESSARY = "These checks use steady-state gains only. Stability also depends on the tuning."
_UNRELIABLE = (
    "The data do not support these gains. The relative gains, the controller actions and the "
    "figures below all come from them, so do not rely on any."
)


def answer(result: Json) -> list[Block]:
    stages = result["stages"]
    if not stages.get("pairing", {}).get("ranked"):
        return []
    best = stages["pairing"]["ranked"][0]
    if "explanation" not in stages:
        rows = zip(best["loops"].items(), best["relative_gains"])
        table = [(*loop, shown(relative)) for loop, relative in rows]
        return [TextTable(("output", "input", "rel. gain"), table, "llr"), _safety(result, best)]
    explanation = stages["explanation"]
    if is_misfit(result):
        return [loop_table(explanation), _UNRELIABLE, *_left_over(result, best)]
    safety = " ".join(filter(None, (_safety(result, best), _worst_loss(explanation))))
    caveat = _NECESSARY if safety else ""
    paragraphs = [safety, caveat, *meanings(explanation), *_left_over(result, best)]
    return [loop_table(explanation), *paragraphs]


def loop_table(explanation: Json) -> TextTable:
    header = ("output", "input", "rel. gain", "gain alone", "others closed", "controller")
    rows = [
        (
            loop["output"],
            loop["input"],
            *(shown(loop[key]) for key in ("relative_gain", "gain_alone", "gain_closed")),
            loop["action"] or "-",
        )
        for loop in explanation["loops"]
    ]
    return TextTable(header, rows, "llrrrl")


def meanings(explanation: Json) -> list[str]:
    """One paragraph for each range of relative gain that some loop is in."""
    if len(explanation["loops"]) == 1:
        return []
    bands = defaultdict(list)
    for loop in explanation["loops"]:
        bands[loop["band"]].append(loop)
    paragraphs = []
    for band in (band for band in _MEANINGS if band in bands):
        values = [loop["relative_gain"] for loop in bands[band]]
        inverses = [1 / value for value in values if value]
        meaning = _MEANINGS[band].format(value=_span(values), inverse=_span(inverses))
        names = listed(loop["output"] for loop in bands[band])
        label = f"near {band}" if band in ("0.5", "1") else band
        paragraphs.append(f"{names} (relative gain {label}): {meaning}")
    return paragraphs


def _span(values: list[float]) -> str:
    ends = (min(values, default=0), max(values, default=0))
    return " to ".join(dict.fromkeys(map(figure, ends)))


def _safety(result: Json, best: Json) -> str:
    checks, size = best["checks"], len(best["loops"])
    said = []
    for name, verdict in checks.items():
        if name == "ni" and verdict["value"]:
            if size > 1:
                said.append(f"Niederlinski index {figure(verdict['value'])}.")
        elif name == "integrity" and verdict["status"] == "pass":
            if size > 1:
                said.append(_integrity(result, best))
        else:
            reason = f" ({verdict['reason']})" if verdict["reason"] else ""
            said.append(f"Check {name}: {verdict['status']}{reason}.")
    return " ".join(said)


def _integrity(result: Json, best: Json) -> str:
    """Positive indices do not show that the loops' tuning is stable with some in manual."""
    claim = "the index stays positive whichever loops are put in manual"
    if len(best["loops"]) == 2:
        claim = "neither loop's gain changes sign when the other is put in manual"
    if why_test(result):
        claim = f"on the nominal gains, {claim}"
    if drifting := integrating(result, best["loops"]):
        claim += f", but {drifting} will drift with no loop"
    return sentence(claim)


def _worst_loss(explanation: Json) -> str:
    loops = explanation["loops"]
    if len(loops) <= 2 or explanation["worst_loss"] is None:
        return ""
    worst = next(loop for loop in loops if loop["output"] == explanation["worst_loss"])
    factor = worst["manual_factor"]
    return (
        f"Putting the {worst['output']} loop in manual has the largest effect: it multiplies the "
        f"gain of the {worst['manual_hits']} loop by {shown(factor, missing='infinity')}"
        f"{', so tune that loop for both cases' if factor and factor >= 2 else ''}."
    )


def _left_over(result: Json, best: Json) -> list[str]:
    used = set(best["loops"].values())
    spare = [name for name in result["inputs"] if name not in used]
    free = [name for name in result["outputs"] if name not in best["loops"]]
    labels = (("Inputs left unused", spare), ("Outputs left uncontrolled", free))
    return [f"{label}: {listed(names, 12)}." for label, names in labels if names]
