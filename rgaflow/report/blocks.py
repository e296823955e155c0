"""The pieces that the text and the HTML page are both made of."""

import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rgaflow.model.wording import figure, listed

Json = Mapping[str, Any]

MOST_ROWS, MOST_COLUMNS = 30, 16
"""A larger matrix is left to the JSON."""


@dataclass(frozen=True)
class TextTable:
    """`align` has an "l" or an "r" for each column. A wide table repeats its first column."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str


Block = str | TextTable
"""A paragraph or a table. All text is plain: users' names are never markup."""


@dataclass(frozen=True)
class Section:
    """`key` is the stage that the section shows, or a word of its own."""

    key: str
    title: str
    blocks: Sequence[Block]


def shown(value: float | None, digits: int = 3, missing: str = "-") -> str:
    """A number from the JSON, where null stands for infinite or unknown."""
    return missing if value is None else figure(value, digits)


def estimated(result: Json) -> bool:
    """Whether the gains come from data, so that their intervals are 95% ones and not tolerances."""
    return result["stages"]["gain"]["method"] in ("trials", "step test")


def single_loop(result: Json) -> bool:
    return len(result["inputs"]) == len(result["outputs"]) == 1


def as_fitted(result: Json) -> Json:
    """The result with the variables of its fit, which was made before any loops were closed."""
    return {**result, **(result["stages"]["gain"].get("open_loop") or {})}


def integrating(result: Json, outputs: Iterable[str]) -> str:
    """Those of the outputs that drift when they have no loop."""
    drifting = set(result["stages"]["gain"]["integrating"])
    return listed(name for name in outputs if name in drifting)


def undecided(candidate: Json) -> str:
    """The checks that neither passed nor refuted a pairing."""
    return listed(name for name, v in candidate["checks"].items() if v["status"] == "undecided")


def loop_list(loops: Mapping[str, str], most: int = 6) -> str:
    """
    >>> loop_list({"xD": "reflux", "xB": "steam"})
    'xD-reflux, xB-steam'
    """
    pairs = [f"{output}-{loops[output]}" for output in loops]
    if len(pairs) > most + 1:
        pairs[most:] = [f"and {len(pairs) - most:,} more"]
    return ", ".join(pairs)


def matrix_table(
    rows: Sequence[str], columns: Sequence[str], cell: Callable[[int, int], str]
) -> Block:
    if len(rows) > MOST_ROWS or len(columns) > MOST_COLUMNS:
        return f"The {len(rows):,} x {len(columns):,} matrix is in the JSON (--format json)."
    cells = [(name, *(cell(i, j) for j in range(len(columns)))) for i, name in enumerate(rows)]
    return TextTable(("", *columns), cells, "l" + "r" * len(columns))


def pairing_label(result: Json, loops: Json) -> str:
    """The word "recommended", or else the loops in which a pairing differs from that one."""
    best = result["stages"]["pairing"]["ranked"][0]["loops"]
    changed = {output: valve for output, valve in loops.items() if best.get(output) != valve}
    return loop_list(changed) or "recommended"


def time_unit_of(result: Json) -> str:
    return result["time_unit"] or "the model's time unit"


def printable(text: str) -> str:
    """`text` with every control character spelt out, so that no name can drive a terminal."""
    if text.isprintable():
        return text
    unsafe = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in unsafe else c for c in text)
