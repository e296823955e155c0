"""Reading the rows under a header into columns, a block at a time."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise, repeat

import numpy as np

from rgaflow.errors import InputError
from rgaflow.model.wording import counted
from rgaflow.readers.tables.cell_types import COMMENT_MARKS, extent, is_comment, is_value
from rgaflow.readers.tables.numbers import is_number
from rgaflow.readers.tables.splitting import separated_rows
from rgaflow.readers.tables.table import Body, TextColumn, TextGrid

_BLOCK_CELLS = 4_000
_LOOK_CLOSER = frozenset({"", " ", "\t", *(mark[0] for mark in COMMENT_MARKS)})


@dataclass(frozen=True)
class BodyLayout:
    """A body starts at row `start`. Its rows have from `needed` to `width` cells.

    In a `keyed` table each row starts with a time or a number, so one that does not is a note.
    Most rows have `length` cells, and nothing after the first `filled`. `named` have a header.
    """

    start: int
    width: int
    needed: int
    keyed: bool
    length: int
    filled: int
    named: int


def read_body(grid: TextGrid, shape: BodyLayout, columns: Sequence[int], most: int | None) -> Body:
    """These columns, of the first `most` rows or of all."""
    reader = _Reader(grid, shape)
    blocks: dict[int, list[str]] = {j: [] for j in columns}
    numbers = [np.empty(0, np.int32)]
    for cells in filter(None, reader.blocks(most)):
        for j, column in blocks.items():
            column.append("\n".join(cells[j :: shape.width]))
        numbers.append(np.array(reader.numbers, np.int32))
        reader.numbers.clear()
    texts = {j: TextColumn(tuple(column)) for j, column in blocks.items()}
    return Body(np.concatenate(numbers), texts, tuple(reader.commented), reader.cut)


def ragged_row_error(origin: str, row: int, found: int | None, width: int) -> InputError:
    cells = "too few cells" if found is None else counted(found, "cell")
    advice = "Give every row the same number of cells."
    if found is not None and found > width:
        advice += " Quote a cell that holds the separator, such as a decimal comma."
    return InputError(f"{origin}, row {row} has {cells}, where the table has {width}. {advice}")


@dataclass
class _Reader:
    grid: TextGrid
    shape: BodyLayout
    numbers: list[int] = field(default_factory=list)
    commented: list[int] = field(default_factory=list)
    cut: int | None = None

    @property
    def _has_spare(self) -> bool:
        return self.grid.separator == "," and self.shape.filled < self.shape.width

    def blocks(self, most: int | None) -> Iterator[list[str]]:
        """The cells of a few hundred rows at a time, row after row."""
        number, size = self.shape.start, max(50, _BLOCK_CELLS // self.shape.width)
        if self.grid.lines and most is None:
            source = islice(self.grid.lines(), number - 1, None)
            while lines := list(islice(source, size)):
                yield self._cells(lines, number)
                number += len(lines)
        else:
            rows = islice(self._rows(islice(self.grid.rows(), number - 1, None), number), most)
            while cells := list(chain.from_iterable(islice(rows, size))):
                yield cells

    def _cells(self, lines: list[str], first: int) -> list[str]:
        """Lines with nothing unusual are split all at once, which is several times quicker."""
        separator, text = self.grid.separator, "".join(lines).removesuffix("\n")
        if (
            set(map(str.count, lines, repeat(separator))) == {self.shape.width - 1}
            and {line[0] for line in lines}.isdisjoint({*_LOOK_CLOSER, separator, "\n"})
            and max(map(len, lines)) <= csv.field_size_limit()
            and not (self.cut or self._has_spare or f"{separator} " in text)
        ):
            self.numbers += range(first, first + len(lines))
            return text.replace("\n", separator).split(separator)
        rows = separated_rows(lines, separator, self.grid.origin, first)
        return list(chain.from_iterable(self._rows(rows, first)))

    def _rows(self, rows: Iterable[list[str]], first: int) -> Iterator[list[str]]:
        """Rows of the full width. Only the last may stop short, as when a logger is killed."""
        width, has_spare = self.shape.width, self._has_spare
        for number, row in enumerate(rows, first):
            if has_spare and any(row[self.shape.filled :]):
                self._refuse_spill(row, number)
            if len(row) != width or row[0][:1] in _LOOK_CLOSER or self.cut:
                row = self._fitted(row, number)
                if not row:
                    continue
            self.numbers.append(number)
            yield row

    def _refuse_spill(self, row: list[str], number: int) -> None:
        """Refuse a row in which a comma inside a number pushed a value into an unused column."""
        shape = self.shape
        is_unusual = len(row) > shape.length or 0 < shape.named <= shape.filled
        if not is_unusual or not is_number(row[shape.filled]) or is_comment(row):
            return
        pairs = (f"{whole},{part}" for whole, part in pairwise(row[: shape.filled + 1]))
        if split := [pair for pair in pairs if re.fullmatch(r"[-+]?\d+,\d+(\.\d+)?", pair)]:
            raise InputError(
                f'{self.grid.origin}, row {number} has a number too many, and "{split[-1]}" '
                "is ambiguous: it could be one number or two. Write the numbers with a decimal "
                "point and no thousands marks, and give every column a name."
            )

    def _fitted(self, row: list[str], number: int) -> list[str]:
        """An unusual row at the full width, or nothing if it is to be passed over."""
        if not "".join(row).strip(" \t\u00a0\x1a"):
            return []
        if is_comment(row):
            if len(row) == self.shape.width > 1 and is_value(row[-1].strip()):
                self.commented.append(number)
            return []
        origin, width = self.grid.origin, self.shape.width
        if self.cut:
            raise ragged_row_error(origin, self.cut, None, width)
        if len(row) == width:
            return row
        valued = [is_value(cell.strip()) for cell in row]
        worded = row[0].strip() and not valued[0]
        if not any(valued) or (worded and (self.shape.keyed or ": " in row[0])):
            return [" ".join(row).strip()] + [""] * (width - 1)
        if extent(row) > width or (len(row) > width and any(valued[self.shape.needed :])):
            raise ragged_row_error(origin, number, max(extent(row), width + 1), width)
        if len(row) < self.shape.needed:
            self.cut = number
            return []
        return row[:width] + [""] * (width - len(row))
