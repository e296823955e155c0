"""Plain lines are split a block at a time. That must give what reading row by row gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rgaflow.errors import InputError
from rgaflow.readers.files.delimited import grid_from_text
from rgaflow.readers.tables.body import BodyLayout, read_body
from rgaflow.readers.tables.numbers import number, values_of
from rgaflow.readers.tables.table import TextColumn

UNUSUAL = [
    "",
    " ",
    "#5,6,7",
    "# a remark",
    "Operator: Jones",
    "5, 6,  7",
    " 5,6,7",
    ",6,7",
    ",,",
    "5,6",
    "5,6,7,",
    "5,6,7,8",
    "5,Bad Input,7",
]


def outcome(grid, filled):
    try:
        body = read_body(grid, BodyLayout(2, 3, 3, True, 3, filled, 3), range(3), None)
    except InputError as error:
        return str(error)
    columns = [list(column) for column in body.columns.values()]
    return body.rows.tolist(), columns, body.commented, body.cut


@pytest.mark.parametrize("separator", ",;\t")
@given(
    changes=st.dictionaries(st.integers(1300, 1500), st.sampled_from(UNUSUAL), max_size=3),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    last=st.sampled_from(["", "1,2,3", "1,2"]),
    filled=st.sampled_from([3, 3, 3, 2]),
)
def test_blocks_of_lines_read_as_single_rows_do(separator, changes, newline, last, filled):
    lines = ["time,u,y", *(changes.get(k, f"{k},{k % 7},{k / 8}") for k in range(1500)), last]
    text = newline.join(lines).replace(",", separator)
    grid = grid_from_text(text.encode(), "log.csv")
    assert grid.lines
    assert outcome(grid, filled) == outcome(replace(grid, lines=None), filled)


@pytest.mark.parametrize("start", ["5,6,", "5, 6,"])
def test_an_overlong_cell_is_refused_wherever_it_is(start):
    lines = ["time,u,y", *(f"{k},1,2" for k in range(20_000)), start + "x" * 200_000]
    grid = grid_from_text("\n".join(lines).encode(), "log.csv")
    assert "line 20002: " in outcome(grid, 3)
    assert outcome(grid, 3) == outcome(replace(grid, lines=None), 3)


CELLS = [
    "",
    " ",
    " 2 ",
    "1_0",
    "1,5",
    "1d5",
    "0x10",
    "1e-3",
    "+.5",
    "5.",
    "nan",
    "#1",
    '"1"',
    "1 2",
]


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("around", ["{}", "{}\n0.1", "0.1\n{}", "0.1\n{}\n7"])
def test_a_block_of_cells_has_the_values_of_its_single_cells(cell, around):
    block = around.format(cell).replace("0.1", "\n".join(["0.1"] * 200))
    expected = [number(one) for one in block.split("\n")]
    np.testing.assert_array_equal(values_of(TextColumn((block,))), expected)
