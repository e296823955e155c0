"""Detect tables that could be read as a gain matrix but may hold something else."""

import re
from collections.abc import Sequence
from itertools import pairwise

from rgaflow.errors import InputError
from rgaflow.model.arrays import Floats
from rgaflow.model.findings import Finding
from rgaflow.readers.tables.cell_types import counts_up
from rgaflow.readers.tables.header_words import is_label_header, is_trial_header, is_unit, letters
from rgaflow.readers.tables.numbers import number
from rgaflow.readers.tables.table import Body, Table, as_texts

_ANNOTATED = re.compile(r"(?:[-+\u2212]?\d+[.,]\d+|[-+\u2212]\d+) *(.*)")
_MISTYPED = re.compile(
    r"(?=.*\d)(?:[\W_]*[\dOolI]*[.,]+[\dOolI.,]+\D{0,3}|[^\w\s#]+\d+\W*|\d[\dOol]*[^\w\s]*)"
)
"""A number with a stray mark, or with a letter that looks like a digit."""
_WHOLE = re.compile(r"[-+\u2212]?\d+")
_INPUTS_FIRST = re.compile(
    r"(?i)(inputs?|mvs?|manipulated( variables?)?)( *[\\/|].*)?|(u|in) *\\.*"
)


def inputs_are_rows(table: Table, label: int) -> bool:
    """Whether the names are u1.. down the side and y1.. along the top, or MV1.. and CV1..

    A corner such as "Input" could head the column below it or the row beside it.
    """
    side = table.first_cells(label)
    top = [header for j, header in enumerate(table.headers) if header and j != label]

    def named(names: Sequence[str], pattern: str) -> bool:
        return bool(names) and all(re.match(rf"(?i)({pattern})[ _(]?\d", name) for name in names)

    inputs, outputs = "u|mv|input", "y|cv|pv|output"
    if named(top, inputs) or named(side, outputs):
        return False
    if named(side, "input") or (named(side, inputs) and named(top, outputs)):
        return True
    sign = side[0] if named(side, "mv") else table.headers[label]
    if named(side, "mv") or _INPUTS_FIRST.fullmatch(sign):
        raise InputError(
            f'{table.origin}: "{sign}" is ambiguous: the inputs could be the rows '
            f'or the columns. Name them, as in --inputs "{",".join(side[:4])}" or '
            f'--inputs "{",".join(top[:4])}".'
        )
    return False


def holds_trials(table: Table, label: int | None) -> bool:
    """Whether the first columns repeat a few nearby settings and the others never repeat."""
    if label is not None and all(map(is_trial_header, table.first_cells(label))):
        return True
    used = [j for j in table.used_columns() if j != label]
    used = used[1:] if used and counts_up(table.first_cells(used[0])) else used
    if len(table.sample) < 3 or not 4 <= len(used) <= 2 * len(table.sample):
        return False

    def values(j: int) -> list[float]:
        return [number(row[j]) for row in table.sample]

    count = next((k for k, j in enumerate(used) if not _is_setting(values(j))), len(used))
    return 2 <= count <= len(used) - 2 and all(_is_measured(values(j)) for j in used[count:])


def _is_setting(column: Sequence[float]) -> bool:
    levels = set(column)
    near = all(level > 0 for level in levels) and max(levels) / 2 <= min(levels)
    coded = levels == {-1, 1} and len(column) >= 4
    return 1 < len(levels) <= min(3, len(column) - 1) and (near or coded)


def _is_measured(column: Sequence[float]) -> bool:
    one_sign = all(value > 0 for value in column) or all(value < 0 for value in column)
    return one_sign and len(set(column)) == len(column)


def refuse_odd_names(origin: str, rows: Sequence[str], headers: Sequence[str]) -> None:
    """Refuse names that look like trials, or like gains written with a unit or a margin."""
    if len(headers) > 1 and all(map(is_trial_header, headers)):
        raise InputError(
            f'{origin} looks like trials with one to a column ("{headers[0]}"...). Transpose it, '
            "and give --inputs and --outputs. If it holds gains, head each column with its input."
        )
    for name in (*headers, *rows):
        match = _ANNOTATED.fullmatch(name)
        if match and (len(match[1]) < 2 or match[1][0] in "±+" or is_unit(match[1])):
            raise InputError(
                f'{origin}: "{name}" is ambiguous: it could be a name or a gain. Write gains as '
                "plain numbers, or start the name with a letter."
            )


def refuse_mistyped_gains(table: Table, body: Body, label: int) -> None:
    """Refuse a column of names that could be gains with a typo in every cell."""
    if any(table.headers) and is_label_header(table.headers[label]):
        return
    for row, text in zip(body.rows.tolist(), map(str.strip, as_texts(body.columns[label]))):
        if _MISTYPED.fullmatch(text):
            raise InputError(
                f'{table.place(row, label)}: "{text}" is ambiguous: it could be a name or a '
                "mistyped gain. Correct it, or put a header with a blank corner over the names."
            )


def refuse_gaps(table: Table, body: Body, columns: Sequence[int], label: int | None) -> None:
    """Refuse a blank row or column that could be missing gains, or could separate two matrices."""
    blank = [j for j in body.columns if j != label and j not in columns]
    if len(blank) == 1 and len(body.rows) == len(columns) + 1:
        raise InputError(
            f"{table.origin}: {table.title(blank[0])} is blank, and a blank is not a gain. "
            "Fill it in, or remove it if the plant has more outputs than inputs."
        )
    short, long = sorted((body.rows.tolist(), list(columns)), key=len)
    gaps = [k for k, (before, after) in enumerate(pairwise(long), 1) if after > before + 1]
    if len(long) == 2 * len(short) > 2 and gaps == [len(short)]:
        line = "row" if len(columns) == len(short) else "column"
        raise InputError(
            f"{table.origin} is ambiguous: it could hold one matrix or two, with a gap in the "
            f"middle. Keep the gains alone, or remove the blank {line}."
        )


def refuse_counters(table: Table, columns: Sequence[int], gains: Floats) -> None:
    """Refuse a first row or column that counts up, and so could be labels, as pandas writes."""
    height, width = gains.shape
    if min(height, width) < 2:
        return
    top, side = [table.sample[0][j] for j in columns], table.first_cells(columns[0])
    bare = not any(table.headers)
    if bare and counts_up(top) and height > 2:
        tops_square, over_decimals = height == width + 1, bool((gains[1:] % 1).any())
        by_pandas = top[0] == "0" and (height > width or over_decimals)
        if by_pandas or (tops_square and over_decimals):
            raise _labels_or_gains(table.origin, "row", top)
    if width == height + 1 and counts_up(side):
        first, second = (letters(table.headers[j]) for j in columns[:2])
        if (first != second and len(first) > 1) or (bare and (gains[:, 1:] % 1).any()):
            raise _labels_or_gains(table.origin, "column", side)


def _labels_or_gains(origin: str, line: str, cells: Sequence[str]) -> InputError:
    return InputError(
        f"{origin}: the first {line} ({', '.join(cells[:3])}...) is ambiguous: it could "
        "hold labels or gains. Remove it if it holds labels, or else name the rows and columns."
    )


def split_numbers(table: Table, body: Body, columns: Sequence[int]) -> tuple[Finding, ...]:
    """Detect decimal commas that were taken for separators, in a table with no header."""
    if table.separator != ",":
        return ()
    advice = "Write the numbers with a decimal point and no thousands marks."
    rows = [[row[j] for j in columns] for row in table.sample]
    for row in rows:
        for whole, part in pairwise(row):
            if _WHOLE.fullmatch(whole) and re.fullmatch(r"0\d[\d.]*", part):
                raise InputError(
                    f'{table.origin}: "{whole},{part}" is ambiguous: it could be one number or '
                    f"two. {advice}"
                )
    if len(columns) != 2 * len(body.rows) or len(rows) < 2:
        return ()
    if not all(
        _WHOLE.fullmatch(w) and p.isdecimal() for r in rows for w, p in zip(r[::2], r[1::2])
    ):
        return ()
    message = (
        f"{table.origin} was read as {len(columns)} columns of whole numbers. If "
        f'"{rows[0][0]},{rows[0][1]}" is one number, this result is wrong. {advice}'
    )
    return (Finding("ambiguous-table", message),)
