"""Split lines of text into cells at a separator."""

import csv
import re
from collections.abc import Iterable, Iterator

from rgaflow.errors import InputError


def separated_rows(
    lines: Iterable[str], separator: str, origin: str, first: int = 1
) -> Iterator[list[str]]:
    """`first` is the number in the file of the first of these lines."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num != done + 1 or (row and row[-1][-1:] == "\n"):
                # A quoted cell may span lines, but not swallow a row of numbers.
                if any(re.search(rf"\n.*\d *[{separator}] *-?\d", cell) for cell in row):
                    raise csv.Error
                row = [" ".join(cell.split()) for cell in row]
            done = reader.line_num
            yield row
    except csv.Error:
        raise InputError(
            f"{origin}, line {first + done}: a quotation mark is never closed, or a cell is too "
            "long. Close or remove the mark."
        ) from None
