"""The relative gains and the conditioning, in words and tables."""

from collections.abc import Mapping

from rgaflow.model.wording import counted, figure, listed
from rgaflow.report.advice import is_misfit
from rgaflow.report.blocks import (
    Block,
    Json,
    TextTable,
    estimated,
    matrix_table,
    shown,
    single_loop,
)


def relative_gains(result: Json) -> list[Block]:
    stages, outputs, inputs = result["stages"], result["outputs"], result["inputs"]
    matrix, ranked = stages["rga"]["matrix"], stages.get("pairing", {}).get("ranked")
    loops = ranked[0]["loops"] if ranked else {}

    def cell(i: int, j: int) -> str:
        value = matrix[i][j]
        text = (
            f"{value:.3f}" if 5e-4 <= abs(value) < 100 else shown(value, 3 if abs(value) > 1 else 1)
        )
        return f"[{text}]" if loops.get(outputs[i]) == inputs[j] else f"{text} "

    blocks = [matrix_table(outputs, inputs, cell)]
    if loops and isinstance(blocks[0], TextTable):
        blocks.append("Brackets mark the paired loops.")
    structure = stages["structure"]
    if len(structure["blocks"]) > 1 and not is_misfit(result):
        largest = max(map(len, structure["blocks"]))
        lead = "If the gains estimated as 0 are truly 0, the" if estimated(result) else "The"
        blocks.append(
            f"{lead} plant splits into {len(structure['blocks']):,} blocks that can be paired "
            f"separately. The largest has {counted(largest, 'loop')}."
        )
    elif not structure["blocks"]:
        pinv = result["provenance"]["options"]["set"].get("rga", {}).get("inverse") == "pinv"
        inverse = (
            "Moore-Penrose inverse, which depends on units" if pinv else "unit-consistent inverse"
        )
        own = " The loops above have the relative gains of their own square subplant."
        blocks.append(
            f"The matrix has no inverse, so these use the {inverse}.{own if loops else ''}"
        )
    return blocks


def conditioning(result: Json) -> list[Block]:
    if single_loop(result):
        return []
    svd = result["stages"]["svd"]
    values = [shown(value) for value in svd["singular_values"]]
    values[3:-3] = values[3:-3] if len(values) <= 8 else ["..."]
    numbers = [f"{shown(svd['min_condition_number'], missing='infinite')} with the best scaling"]
    if svd["range_condition_number"] is not None:
        numbers.append(f"{shown(svd['range_condition_number'])} scaled by the ranges")
    numbers.append(f"{shown(svd['condition_number'], missing='infinite')} in the units given")
    spread = listed(numbers) if svd["min_condition_number"] is not None else "infinite"
    blocks: list[Block] = [f"Condition number: {spread}. Singular values: {', '.join(values)}."]
    if moves := svd["weakest_inputs"]:
        effects = svd["weakest_outputs"]
        effect = f"changes {_by(effects)}" if any(effects.values()) else "changes no output"
        blocks.append(f"In the plant's weakest direction, moving {_by(moves)} {effect}.")
    return blocks


def _by(direction: Mapping[str, float]) -> str:
    return listed(
        f"{name} by {'+' if size > 0 else ''}{figure(size)}" for name, size in direction.items()
    )
