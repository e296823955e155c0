"""The pairings besides the best: runners-up, refusals, the audit, the fallback and the remedy."""

from rgaflow.model.wording import counted, figure, listed
from rgaflow.report.blocks import (
    MOST_ROWS,
    Block,
    Json,
    TextTable,
    integrating,
    loop_list,
    shown,
    undecided,
)
from rgaflow.stages.pairing.answer import loop_table, meanings

_WORST = 10  # outages shown for a large plant
_SPELT_OUT = 7  # loops; a few refusals of more say nothing, unless beside a best pairing


def runners_up(result: Json) -> list[Block]:
    pairing = result["stages"]["pairing"]
    ranked, blocks = pairing["ranked"], list[Block]()
    if len(ranked) > 1:
        rows = [
            (
                str(place),
                shown(one["cost"], 4),
                shown(one["rga_number"]),
                shown(one["checks"].get("ni", {}).get("value")),
                _changes(one, ranked[0]) + _caveat(one) if place > 1 else "(the best)",
            )
            for place, one in enumerate(ranked, 1)
        ]
        header = ("rank", pairing["objective"], "RGA number", "index", "changed loops")
        blocks += [TextTable(header, rows, "rrrrl"), _legend(pairing["objective"])]
    shown_elsewhere = [pairing["fallback"], (pairing["audit"] or {}).get("current")]
    for one in pairing["rejected"]:
        if one not in shown_elsewhere and (ranked or len(one["loops"]) <= _SPELT_OUT):
            loops = (
                _changes(one, ranked[0])
                if ranked and len(one["loops"]) > 4
                else loop_list(one["loops"])
            )
            blocks.append(f"Rejected: {loops} ({objection(one)}).")
    return blocks


def _legend(objective: str) -> str:
    cost = ", the sum of |1 / relative gain - 1| over the loops" if objective == "ria" else ""
    return f"Ranked by {objective}{cost}. Lower is better. The index is Niederlinski's."


def objection(candidate: Json) -> str:
    """Why a pairing is refused, or nothing if only its objective forbids it."""
    loops = zip(candidate["relative_gains"], candidate["loops"].items())
    relative, (output, valve) = min(loops, key=lambda loop: round(loop[0], 9))
    if relative < 0:
        return (
            f"relative gain {figure(relative)}: the gain of {output}-{valve} changes sign when "
            f"the other {'loop closes' if len(candidate['loops']) == 2 else 'loops close'}"
        )
    if relative == 0:
        return f"{output}-{valve} has a relative gain of 0"
    for name, verdict in candidate["checks"].items():
        if verdict["status"] == "fail":
            return f"fails {name}: {verdict['reason']}" if verdict["reason"] else f"fails {name}"
    return ""


def audit(result: Json) -> list[Block]:
    pairing = result["stages"]["pairing"]
    if not pairing["audit"]:
        return []
    current, best, blocks = pairing["audit"]["current"], pairing["audit"]["best"], list[Block]()
    if not pairing["ranked"]:
        blocks += [f"Refused ({why})."] if (why := objection(current)) else []
        blocks += _explained(result, "current")
    if best is None:
        proved = pairing["audit"]["status"] == "infeasible"
        return [
            *blocks,
            "No other pairing is safe either." if proved else "No safe pairing was found.",
        ]
    if best["loops"] == current["loops"]:
        return blocks
    now, then = (dict(zip(one["loops"], one["relative_gains"])) for one in (current, best))
    rows = [
        (
            name,
            current["loops"].get(name, "-"),
            shown(now.get(name)),
            best["loops"].get(name, "-"),
            shown(then.get(name)),
        )
        for name in result["outputs"]
        if name in now or name in then
    ]
    proof = "" if pairing["audit"]["status"] == "optimal" else " It is not proved best and safe."
    if len(result["inputs"]) != len(result["outputs"]):
        proof += " Subplants are ranked by their smallest singular value first, and then by cost."
    return [
        *blocks,
        TextTable(
            ("output", "present input", "rel. gain", "best input", "rel. gain"), rows, "llrlr"
        ),
        f"By the objective {pairing['objective']}, the present scheme costs "
        f"{shown(current['cost'], 4, 'infinity')} and the best {shown(best['cost'], 4)}.{proof}",
    ]


def fallback(result: Json) -> list[Block]:
    pairing = result["stages"]["pairing"]
    if not (one := pairing["fallback"]) or pairing["audit"]:
        return []
    index = one["checks"].get("ni", {}).get("value")
    explained = _explained(result, "fallback")
    opening = (
        f"Not recommended: {'this pairing' if explained else loop_list(one['loops'])} has positive "
        f"relative gains{f' and a Niederlinski index of {figure(index)}' if index else ''}, "
        f"but {objection(one)}."
    )
    return [opening, *explained]


def remedy(result: Json) -> list[Block]:
    remedy = result["stages"]["remedy"]
    if not remedy["loops"] or not remedy["given_up"]:
        return [remedy["advice"]]
    caveat = f" (not checked for {listed(remedy['unchecked'])})" if remedy["unchecked"] else ""
    stages, count = result["stages"], len(remedy["loops"])
    gained = "is safe and well conditioned" if count == 1 else "are safe and well conditioned"
    offer = (
        f"If {listed(remedy['given_up'], 12)} can be left uncontrolled, "
        f"{counted(count, 'loop')} {gained}{caveat}."
    )
    square = len(result["inputs"]) == len(result["outputs"])
    if count < stages["structure"]["rank"] - (square and not stages["structure"]["singular"]):
        offer += " A larger such set may exist."
    if drifting := integrating(result, remedy["given_up"]):
        offer += f" But {drifting} will drift with no loop."
    return [
        offer,
        TextTable(("output", "input"), list(remedy["loops"].items()), "ll"),
        remedy["advice"],
    ]


def outages(result: Json) -> list[Block]:
    """What happens when each loop alone is put in manual."""
    loops = result["stages"]["explanation"]["loops"]
    if len(loops) < 2 or not any(loop["manual_hits"] for loop in loops):
        return []
    note = ""
    if len(loops) > MOST_ROWS:
        note = f"These are the {_WORST} that matter most. The rest are in the JSON."
        loops = sorted(loops, key=_mildness)[:_WORST]
    rows = [
        (
            loop["output"],
            shown(loop["manual_index"]),
            loop["manual_hits"] or "none",
            shown(loop["manual_factor"]),
        )
        for loop in loops
    ]
    header = ("loop in manual", "index of the rest", "loop most affected", "gain multiplier")
    reading = (
        "Each row puts one loop in manual. It gives the Niederlinski index of the remaining loops, "
        "and the factor by which the gain of the most affected loop changes."
    )
    return [TextTable(header, rows, "lrlr"), reading, note]


def _mildness(loop: Json) -> float:
    """1 for an outage that no loop feels, down to 0 for one that destroys another's gain."""
    factor = loop["manual_factor"] if loop["manual_hits"] else 1
    return min(factor, 1 / factor) if factor and factor > 0 else 0


def _explained(result: Json, subject: str) -> list[Block]:
    explanation = result["stages"].get("explanation")
    if not explanation or explanation["subject"] != subject:
        return []
    blocks: list[Block] = [loop_table(explanation)]
    if subject == "current":
        blocks += meanings(explanation)
    if not (breakdown := explanation["breakdown"]):
        return blocks
    if 0 < len(breakdown["smallest_set"]) < len(explanation["loops"]):
        found = "" if breakdown["smallest_proved"] else " found"
        loops = listed(breakdown["smallest_set"], 12)
        blocks.append(
            f"The smallest unstable set of loops{found}: {loops}, with the rest in manual."
        )
    if breakdown["outages"]:
        more = "" if breakdown["outages_complete"] else " There may be more."
        sets = "; ".join(listed(outage, 12) for outage in breakdown["outages"])
        blocks.append(
            f"An interlock must keep these loops from being in manual together: {sets}.{more}"
        )
    return blocks


def _changes(candidate: Json, best: Json) -> str:
    loops = candidate["loops"]
    return loop_list(
        {name: loops[name] for name in loops if loops[name] != best["loops"].get(name)}
    )


def _caveat(candidate: Json) -> str:
    return f" ({undecided(candidate)} undecided)" if undecided(candidate) else ""
