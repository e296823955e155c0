"""Numbers as people write them: decimal commas, thousands marks, fractions, typeset signs."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rgaflow.errors import InputError
from rgaflow.model.arrays import Floats, Indices
from rgaflow.readers.tables.header_words import STATES
from rgaflow.readers.tables.table import Body, Cells, Table, TextColumn

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u2019'", " ")
    | {"\uff0e": ".", "\uff0c": ",", "\uff0b": "+", "\u2044": "/", "D": "e", "d": "e"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a", "")
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., ])\d{3}((?:\1\d{3})*(?:(?!\1)[.,]\d+)?)")
_HAS_DIGIT = re.compile(r"\d")
_MISSING = re.compile(
    r"[-+]?(nan|inf(inity)?)|#?n[./]a\.?|(?-i:NA|na)|null|none|nat|<na>|\?+|#[\w/]+[!?]|#nv|#{3,}"
    r"|bad( input)?|no data|i/o timeout",
    re.IGNORECASE,
)

_CELL = r"(?m)^[^\w\n.,]*(?:{})[^\w\n.,]*$"
_OTHER = {".": ",", ",": "."}
_AMBIGUOUS = {mark: _CELL.format(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in _OTHER}
_DECIMAL = {
    mark: _CELL.format(
        rf"(?![1-9]\d{{0,2}}[{mark}]\d{{3}}\b)(?:\d{{1,3}}(?:[^\w\n{mark}]\d{{3}})+|\d*)"
        rf"[{mark}]\d+(?:[eE][-+]?\d+)?"
    )
    for mark in _OTHER
}
_THOUSANDS = {
    mark: _CELL.format(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{mark}]\d{{3}}|[{other}]\d+)")
    for mark, other in _OTHER.items()
}
_IN_BRACKETS = r"(?m)^ *\(\d[\d.,]*\) *$"
_SHORT_BLOCK = 500  # characters, which Python converts in less time than a call of loadtxt takes


def number(text: str, decimal: str = ".") -> float:
    """The value of a cell, or NaN. `decimal` settles only what could be read both ways.

    >>> number("1.234,5"), number("1,234"), number("1,234", ","), number("3/4")
    (1234.5, 1234.0, 1.234, 0.75)
    """
    if "_" in text:  # Python would read the tag 101_2 as 1012.
        return math.nan
    if decimal == ".":
        try:
            return float(text)
        except ValueError:
            pass
    if not _HAS_DIGIT.search(text):
        return math.nan
    top, slash, bottom = text.translate(_PLAIN).partition("/")
    value = _decimal(top.strip(), decimal)
    return value / (_decimal(bottom.strip(), decimal) or math.nan) if slash else value


def _decimal(text: str, decimal: str) -> float:
    if text.endswith("-"):
        text = "-" + text[:-1]
    text = text.replace("- ", "-")
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[2] or grouped[1] != decimal):
        text = text.replace(grouped[1], "")
    try:
        return math.nan if text.endswith(",") else float(text.replace(",", "."))
    except ValueError:
        return math.nan


def is_number(text: str) -> bool:
    return not math.isnan(number(text.removesuffix("%")))


def is_missing(text: str) -> bool:
    """Whether this is a program's way of saying that there is no value."""
    return _MISSING.fullmatch(text) is not None


def read_numbers(
    table: Table, body: Body, columns: Sequence[int], beside: Sequence[int] = ()
) -> list[Floats]:
    """Each column's values, with NaN for all that is not a finite number.

    The columns `beside` them help to tell decimal marks from thousands marks.
    """
    texts = {j: cells for j in columns if isinstance(cells := body.columns[j], TextColumn)}
    evidence = (body.columns[j] for j in (*columns, *beside))
    blocks = [
        block for cells in evidence if isinstance(cells, TextColumn) for block in cells.blocks
    ]
    marks = dict.fromkeys(columns, ".")
    if table.separator == ";" or any("," in block for block in blocks):
        usage = _Marks(blocks, table.separator)
        marks |= {j: _decimal_mark(table, body, j, cells, usage) for j, cells in texts.items()}
    for j, cells in texts.items():
        if found := _first(_IN_BRACKETS, cells, "("):
            raise InputError(
                f'{table.place(body.rows[found[0]], j)}: "{found[1]}" could be a negative number '
                "or a positive one. Write it with its sign and no brackets."
            )
    return [values_of(body.columns[j], marks[j]) for j in columns]


def values_of(cells: Cells, decimal: str = ".") -> Floats:
    if isinstance(cells, TextColumn):
        parts = [_block_values(block, decimal) for block in cells.blocks]
        values = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])
    else:
        values = cells.astype(float) if cells.dtype.kind == "f" else np.full(len(cells), np.nan)
    values[np.isinf(values)] = np.nan
    return values


def with_states(cells: Cells, values: Floats, rows: Indices | slice = slice(None)) -> Floats:
    """The values in these rows, with OFF and ON as 0 and 1 if no other number is among them.

    Among a valve's positions, "Off" is a historian's word for a bad sample.
    """
    values = values[rows]
    unread = np.isnan(values)
    if (
        not isinstance(cells, TextColumn)
        or not unread.any()
        or ((values != 0) & (values != 1) & ~unread).any()
    ):
        return values
    texts, codes = cells.categories()
    states = np.array([STATES.get(text.casefold(), np.nan) for text in texts])
    return np.where(unread, states[codes[rows]], values)


def _block_values(block: str, decimal: str) -> Floats:
    if decimal == "," and "." not in block:
        block, decimal = block.replace(",", "."), "."
    if "%" in block and _all_percentages(block):
        block = block.replace("%", "")
    is_plain = decimal == "." and "," not in block and "\r" not in block
    if is_plain and len(block.strip()) > _SHORT_BLOCK:
        with suppress(ValueError):  # As one line, the cells need not become Python strings.
            return np.loadtxt([block.replace("\n", ",")], delimiter=",", comments=None, ndmin=1)
    return np.array([number(cell, decimal) for cell in block.split("\n")])


def _all_percentages(block: str) -> bool:
    """Whether every nonzero number has a % sign. Next to a bare 0.5, 45% could be 45 or 0.45."""
    return not re.search(r"(?m)^[^%\n]*[1-9][\d., ]*$", block)


@dataclass
class _Marks:
    """What the numbers of a whole table show about its points and commas."""

    blocks: Sequence[str]
    separator: str

    @cached_property
    def decimal(self) -> set[str]:
        return _marks(_DECIMAL, self.blocks)

    @cached_property
    def thousands(self) -> set[str]:
        return _marks(_THOUSANDS, self.blocks)

    @cached_property
    def doubtful(self) -> set[str]:
        return _marks(_AMBIGUOUS, self.blocks)

    def decimal_beside(self, mark: str) -> str | None:
        """The decimal mark, given a number such as 1.234 that is written with `mark`."""
        other = _OTHER[mark]
        if mark in self.decimal:
            return None if mark in self.thousands else mark
        if mark in self.thousands or (self.separator == mark and other in self.decimal):
            return other
        if other in self.decimal or other in self.doubtful:
            return None
        if mark == ",":
            return "," if self.separator == ";" else None
        hundreds = any(re.search(_CELL.format(r"\d{3}"), block) for block in self.blocks)
        return None if hundreds and self.separator == ";" else "."


def _decimal_mark(table: Table, body: Body, column: int, cells: TextColumn, usage: _Marks) -> str:
    """A column's own numbers decide if they can, and the rest of the table otherwise."""
    own = _marks(_DECIMAL, cells.blocks)
    decided = None
    for mark in _OTHER:
        if own != {mark} and (found := _first(_AMBIGUOUS[mark], cells, mark)):
            decimal = usage.decimal_beside(mark)
            if decimal is None or (decided or decimal) != decimal or own - {decimal}:
                row, text = found
                raise InputError(
                    f'{table.place(body.rows[row], column)}: "{text}" is ambiguous: "{mark}" '
                    "could mark decimals or thousands. Write the numbers with a decimal point "
                    f"and no thousands marks, this one as {text.replace(',', '.')}0 or "
                    f"{text.replace(mark, '')}."
                )
            decided = decimal
    return decided or ("," if own == {","} else ".")


def _marks(patterns: dict[str, str], blocks: Sequence[str]) -> set[str]:
    return {
        mark
        for mark, pattern in patterns.items()
        if any(mark in block and re.search(pattern, block) for block in blocks)
    }


def _first(pattern: str, cells: TextColumn, needed: str) -> tuple[int, str] | None:
    """The index and text of the first cell to match. Blocks without `needed` are passed over."""
    for count, block in enumerate(cells.blocks):
        if needed in block and (match := re.search(pattern, block)):
            before = sum(earlier.count("\n") + 1 for earlier in cells.blocks[:count])
            return before + block.count("\n", 0, match.start()), match[0].strip()
    return None
