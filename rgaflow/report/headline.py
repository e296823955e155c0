"""The lines that open a report: what to do, the pairing, and the confidence in it."""

from math import factorial

from rgaflow.model.wording import counted, listed, sentence, share
from rgaflow.report import advice
from rgaflow.report.blocks import Json, estimated, single_loop, undecided

_SPELT_OUT = 4  # loops; more are left to the table
_FEW_PLANTS = 200  # fewer do not bear out "over 99%"


def headline(result: Json, named: bool = True) -> list[str]:
    """`named` puts the plant's name before the answer."""

    def answer(clause: str) -> str:
        return f"{result['name']}: {clause}" if named else clause[:1].upper() + clause[1:]

    if (pairing := result["stages"].get("pairing")) is None:
        return [answer("nothing is recommended, since the pairing was skipped.")]
    action, why = advice.action(result), advice.why_test(result)
    lines = [sentence(f"{action}: {why}" if why else action)] if action else []
    if not pairing["ranked"]:
        return [*lines, answer(_refusal(result, pairing))]
    lines.append(answer(_recommendation(result, pairing)))
    if shares := advice.shares_of(result):
        lines.append(_confidence(result, pairing, shares) + _worst_case(result))
    elif estimated(result):
        lines.append(f"Confidence: {_why_unknown(result)}.")
    return lines + _needed_loops(result["stages"]["gain"])


def _needed_loops(gain: Json) -> list[str]:
    if not gain.get("unstable_in_manual"):
        return []
    loops = listed(gain["closed_loops"], 4)
    return [f"With {loops} in manual, the plant is unstable."]


def _why_unknown(result: Json) -> str:
    if "uncertain-pairing" in _codes(result):
        return "none can be stated"
    if result["stages"]["gain"]["low"] is None:
        return "unknown, since the gains have no intervals. Repeat some trials to get them"
    return "unknown, since too few plausible plants were tried"


def _confidence(result: Json, pairing: Json, doubt: Json) -> str:
    count, shares = doubt["plants"], (doubt["confidence"], doubt["safety"])
    if count < _FEW_PLANTS:
        best, safe = (str(round(one * count)) for one in shares)
        plants = f"of only {counted(count, 'plausible plant')}"
    else:
        (best, safe), plants = map(share, shares), "of plausible plants"
    passes = "not refuted" if undecided(pairing["ranked"][0]) else "safe"
    if pairing["audit"]:  # with every loop fixed, it has nothing to be better than
        return f"Confidence: {passes} in {safe} {plants}."
    return f"Confidence: best in {best} {plants}, and {passes} in {safe}."


def _worst_case(result: Json) -> str:
    if "uncertain-pairing" in _codes(result) or not advice.fails_at_a_corner(result):
        return ""
    return " But at the edge of the tolerances, a paired relative gain is not positive."


def _recommendation(result: Json, pairing: Json) -> str:
    best = pairing["ranked"][0]
    loops = best["loops"]
    how = f"pair {listed(f'{output} with {loops[output]}' for output in loops)}"
    if len(loops) > _SPELT_OUT:
        how = f"pair the {counted(len(loops), 'loop')} as below"
    if closed := result["stages"]["gain"].get("closed_loops"):
        how += f", keeping {listed(closed, 4)} in automatic"
    skipped = result["provenance"]["options"]["skip"]
    unchecked = listed(name for name in ("ni", "integrity") if name in skipped)
    ending = f", but not checked for {unchecked}." if unchecked else "."
    if advice.why_test(result):
        if pairing["audit"]:
            return f"the present scheme passes on the nominal gains{ending}"
        return f"the best guess is to {how}{ending}"
    if pairing["status"] == "limit":
        what = f"safe ({undecided(best)} undecided)" if undecided(best) else "best"
        return f"not proved {what}. The best found is to {how}{ending}"
    if pairing["audit"]:
        where = " near the starting point only" if advice.is_local(result) else ""
        return f"the present scheme passes{where}: {how}. {_audited(pairing['audit'])}{ending}"
    if advice.is_toss_up(result):
        return how + ending
    return f"{how}. {_standing(result, pairing)}{ending}"


def _audited(audit: Json) -> str:
    rival, current = audit["best"], audit["current"]
    if rival and _subplant(rival) != _subplant(current):
        return "A subplant that is at least as strong is shown below"
    if rival and rival["cost"] < current["cost"] - 1e-9 * abs(current["cost"]):
        return "A better one is shown below"
    return "None is better" if audit["status"] == "optimal" else "None better was found"


def _standing(result: Json, pairing: Json) -> str:
    options, size = result["provenance"]["options"], len(pairing["ranked"][0]["loops"])
    if single_loop(result):
        return "It is the only pairing"
    text = "Tied for best" if "tie" in _codes(result) else "Best"
    flags = [f"--{flag}" for flag in ("fix", "forbid") if options[flag]]
    if len(result["inputs"]) != len(result["outputs"]):
        if options.get("require") and len(result["outputs"]) > size:
            flags.append("--require")
        text += " on the strongest subplant that has a safe pairing"
        text += f" within {listed(flags)}" if flags else ""
    elif flags:
        text += f" that {listed(flags)} {'allow' if flags[1:] else 'allows'}"
    else:
        text += f" of {factorial(size):,}" if size <= 12 else f" of {size}!"
    text += "" if pairing["objective"] == "ria" else f" by {pairing['objective']}"
    return f"{text}, proved" if _is_supported(result) else f"{text}, if the estimated gains hold"


def _is_supported(result: Json) -> bool:
    """A proof about estimated gains says little until plausible plants have borne it out."""
    return not estimated(result) or bool(result["stages"].get("uncertainty", {}).get("plants"))


def _subplant(candidate: Json) -> set[str]:
    return {*candidate["loops"], *candidate["loops"].values()}


def _refusal(result: Json, pairing: Json) -> str:
    reason, doubt = sentence(pairing["reason"]), advice.why_test(result)
    if pairing["status"] == "limit":
        return "not proved whether any pairing is safe."
    if pairing["status"] == "declined":
        verdict = f"nothing can be recommended. {reason}"
    elif pairing["audit"]:
        verdict = "the present scheme does not pass."
    elif doubt:
        verdict = f"no pairing passes. {reason}"
    else:
        basis = "proved" if _is_supported(result) else "if the estimated gains hold"
        verdict = f"no pairing passes, {basis}. {reason}"
    return f"on the nominal gains, {verdict}" if doubt else verdict


def _codes(result: Json) -> set[str]:
    return {finding["code"] for finding in result["findings"]}
