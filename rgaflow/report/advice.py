"""Whether to wire the recommended pairing or to test again. Reports and studies say it first."""

from rgaflow.model.confidence import IMPRECISIONS, MISFITS, safety_needed
from rgaflow.model.wording import listed
from rgaflow.report.blocks import Json, estimated

_UNKNOWN_ACCURACY = "their accuracy is not known"


def warnings_of(result: Json) -> list[Json]:
    return [finding for finding in result["findings"] if finding["severity"] != "info"]


def shares_of(result: Json) -> Json | None:
    """The uncertainty stage, if it states a confidence."""
    stage = result["stages"].get("uncertainty")
    return stage if stage and stage["confidence"] is not None else None


def is_toss_up(result: Json) -> bool:
    """Whether the pairing is safe, though another may be the best."""
    shares, codes = shares_of(result), _codes(result)
    safe = shares is not None and shares["safety"] >= safety_needed(codes)
    return safe and "uncertain-pairing" in codes


def is_local(result: Json) -> bool:
    """Whether the pairing is unsafe somewhere in the range that the test covered."""
    return any(map(_is_about_far_points, warnings_of(result)))


def is_misfit(result: Json) -> bool:
    """Whether the fitted gains may be wrong altogether, and not merely imprecise."""
    codes = _codes(result)
    no_confidence = "uncertain-pairing" in codes and shares_of(result) is None
    return no_confidence and bool(codes & {"closed-loop-data", "poor-fit"})


def design_caution(result: Json) -> list[str]:
    """The paragraph that opens a design, if the data do not support the model that it rests on."""
    if not is_misfit(result):
        return []
    return [
        f"DO NOT USE THIS on the plant: {why_test(result)}. Everything in this section, stability "
        "included, holds only for a fitted model that may be wrong."
    ]


def why_test(result: Json) -> str:
    """The reason why the data do not support the answer, or nothing if they do."""
    codes = _codes(result)
    if misfits := listed(text for code, text in MISFITS.items() if code in codes):
        return misfits
    if is_toss_up(result):
        return ""
    if "uncertain-pairing" not in codes:
        return listed(text for code, text in IMPRECISIONS.items() if code in codes)
    if shares_of(result) is None and result["stages"]["pairing"]["ranked"]:
        return _UNKNOWN_ACCURACY
    return "the gains are too uncertain to settle the pairing"


def lacks_accuracy(result: Json) -> bool:
    """Whether the only doubt is that the gains' errors are not known. Another test is no cure."""
    return why_test(result) == _UNKNOWN_ACCURACY


def action(result: Json) -> str:
    """What to do, in a few words. Nothing if the accuracy of the gains does not come into it."""
    pairing = result["stages"]["pairing"]
    if _codes(result) & {*MISFITS, "uncertain-pairing"} == {"assumed-stable"}:
        return "check stability before wiring" if pairing["ranked"] else "check stability"
    if lacks_accuracy(result):
        return "check the gains" if pairing["audit"] else "check the gains before wiring"
    if why_test(result):
        tested = estimated(result) or result["stages"]["gain"]["method"] == "experiments"
        test = "test again" if tested else "test the plant"
        return f"{test} before wiring" if pairing["ranked"] and not pairing["audit"] else test
    if pairing["status"] != "optimal" or pairing["audit"] or shares_of(result) is None:
        return ""
    if is_local(result):
        return "wire it only if the plant will stay near the starting point of the test"
    if is_toss_up(result):
        return "safe to wire, though the gains are too uncertain to tell if it is the best"
    return "" if fails_at_a_corner(result) else "ready to wire"


def fails_at_a_corner(result: Json) -> bool:
    """Random plants seldom fall in the corners of the tolerances, which the ranges do visit."""
    outputs, inputs, stages = result["outputs"], result["inputs"], result["stages"]
    if estimated(result) or len(inputs) != len(outputs):
        return False
    loops, low = stages["pairing"]["ranked"][0]["loops"], stages["uncertainty"]["rga_low"]
    lowest = (row[inputs.index(loops[name])] for name, row in zip(outputs, low))
    return not all(value is not None and value > 0 for value in lowest)


def _codes(result: Json) -> set[str]:
    return {one["code"] for one in warnings_of(result) if not _is_about_far_points(one)}


def _is_about_far_points(finding: Json) -> bool:
    return (finding["code"], finding["stage"]) == ("nonlinear", "uncertainty")
