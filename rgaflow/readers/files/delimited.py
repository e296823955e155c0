"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

from rgaflow.errors import InputError
from rgaflow.readers.decoding import lines, with_encoding
from rgaflow.readers.files.pasted import pasted_grid
from rgaflow.readers.tables.cell_types import COMMENT_MARKS, is_value
from rgaflow.readers.tables.splitting import separated_rows
from rgaflow.readers.tables.table import TextGrid

_SEPARATORS = "\t;|, "
_START = 1 << 16
_LONGEST_LINE = 1 << 22

_DECLARED = re.compile(r'"?sep=(.)"?\s*?\n', re.IGNORECASE)
_REMARK = re.compile(
    r"(\d[,;\t ]+-?\d*[.,/]?\d+(?:[eE][-+]?\d+)?) +(?:#|%|//) +[^\W\d][^;\t\n]*$", re.MULTILINE
)
_SPACED_CELL = re.compile(
    r'"(?P<quoted>[^"]*)"'
    r"|\d+[-/.]\w+[-/.]\d+ +\d+:[\d:.,+-]+(?: [AP]M\b)?|\d+:[\d:.,]+ [AP]M\b"
    r"|(?i:date time|bad input|no data|i/o timeout)(?!\S)"
    r"|[^\W\d]\S* (?:\([^\d()][^()]*\)|\[[^\[\]]*\])(?!\S)"
    r"|[^ \t\n]+"
)


def grid_from_text(data: bytes, origin: str, encoding: str | None = None) -> TextGrid:
    data, encoding = with_encoding(data, origin, encoding)
    text = lines(data, encoding)
    start = text.read(_START)
    start += text.readline(_LONGEST_LINE)
    if len(start) >= _START + _LONGEST_LINE:
        raise InputError(f"{origin} has a line of over 4 million characters. Is it a table?")
    if pasted := pasted_grid(start, text, origin):
        return pasted
    declared = _DECLARED.match(start)
    remarks = any(mark in start for mark in (" # ", " % ", " // ")) and _REMARK.search(start)
    sample = _sample(_REMARK.sub(r"\1", start) if remarks else start)
    separator = declared[1] if declared else _separator(sample)

    def rows() -> Iterator[list[str]]:
        source: Iterable[str] = lines(data, encoding)
        if remarks:
            source = (_REMARK.sub(r"\1", line) for line in source)
        if separator == " ":
            return _spaced_rows(source, sample)
        if separator == "|":
            source = (line.strip().removeprefix("|").removesuffix("|") for line in source)
        found = separated_rows(source, separator, origin)
        return _without_first(found) if declared else found

    is_plain = separator in ",;\t" and not (remarks or declared or b'"' in data)
    return TextGrid(origin, rows, separator, partial(lines, data, encoding) if is_plain else None)


def _without_first(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Replace the first row by a blank one, so that the others keep their numbers."""
    yield []
    yield from islice(rows, 1, None)


def _sample(start: str) -> list[str]:
    """The last lines with digits in the start of the file: those least likely to be titles."""
    found = (line for line in reversed(start.split("\n")) if any(map(str.isdigit, line)))
    return list(islice((line for line in found if not line.startswith(COMMENT_MARKS)), 12))


def _separator(sample: list[str]) -> str:
    """Of those that split many lines, the one that leaves the largest share of values."""
    bare = [re.sub(r'"[^"]*"', '""', line).strip(" ") for line in sample]
    uses = {mark: sum(mark in line for line in bare) for mark in _SEPARATORS}
    common = [mark for mark, count in uses.items() if count and 3 * count >= max(uses.values())]
    if len(common) < 2:
        return common[0] if common else ","

    def bad_cells(mark: str) -> int:
        cut = [line[:2000] for line in sample]
        rows = map(_spaced, cut) if mark == " " else (_split(line, mark) for line in cut)
        cells = (cell.strip() for row in rows if len(row) > 1 or uses[mark] < 2 for cell in row)
        return sum(any(map(str.isdigit, cell)) and not is_value(cell) for cell in cells)

    # A semicolon or a tab in every line is the separator, unless it follows another one.
    strong = [mark for mark in common if mark in "\t;" and uses[mark] == len(bare)]
    if strong and not any(re.search(rf"[,;]\t|{strong[0]}$", line) for line in bare):
        return strong[0]
    return min(common, key=lambda mark: (bad_cells(mark) + len(bare) - uses[mark], mark == " "))


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _spaced(line: str) -> list[str]:
    """Split at spaces, but not within quotes, between date and time, or before a unit."""
    return [match[match.lastgroup or 0] for match in _SPACED_CELL.finditer(line)]


def _spaced_rows(source: Iterable[str], sample: list[str]) -> Iterator[list[str]]:
    """Names may hold single spaces where the columns stand further apart than that."""
    counts = Counter(len(_wide_apart(line) or _spaced(line)) for line in sample)
    width = counts.most_common(1)[0][0] if counts else 0
    for line in source:
        row = line.split()
        if len(row) == width and row[0][0] in "0123456789-" and ":" not in line:
            yield row
        else:
            wide = _wide_apart(line)
            yield wide if len(wide) in (width - 1, width) and wide else _spaced(line)


def _wide_apart(line: str) -> list[str]:
    """The cells between runs of spaces, or none if that leaves two numbers in one cell."""
    cells = re.split(r"\s{2,}|\t", line.strip())
    joined = (cell for cell in cells if " " in cell and not is_value(cell))
    if (
        len(cells) < 2
        or '"' in line
        or any(re.search(r"\d +[-\d]| -?\d*[.,]\d", c) for c in joined)
    ):
        return []
    return [] if any(re.fullmatch(r"-?\d+( \d+)+([.,]\d+)?", cell) for cell in cells) else cells
