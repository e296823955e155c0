import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import rgaflow
from tests import plants
from tests.plants import WOOD_BERRY, seeds


def words(result):
    return " ".join(str(result).split())


def test_the_answer_comes_first_and_then_the_evidence():
    source = {"name": "Column", "gain": WOOD_BERRY}
    text = str(rgaflow.analyze(source, ["reflux", "steam"], ["xD", "xB"]))
    assert text.splitlines()[:5] == [
        "Column: pair xD with reflux and xB with steam. Best of 2, proved.",
        "",
        "  output   input    rel. gain   gain alone   others closed   controller",
        "  xD       reflux        2.01         12.8            6.37   reverse",
        "  xB       steam         2.01        -19.4           -9.65   direct",
    ]
    later = ["Niederlinski index 0.498", "Gains", "[2.009]", "Rejected: xD-steam, xB-reflux"]
    assert sorted(later, key=text.index) == later


@pytest.mark.parametrize(
    ("relative", "said"),
    [
        (-1, "changes sign"),
        (0, "acts only through the other loops"),
        (0.25, "multiplies the loop's gain by 4"),
        (0.5, "doubles the loop's gain"),
        (0.8, "multiplies the loop's gain by 1.25"),
        (1, "hardly change"),
        (3, "3 times as high with the other loops in manual"),
        (40, "divides the loop's gain by 40"),
    ],
)
def test_each_range_of_relative_gain_is_explained(relative, said):
    gain = [[1, 1], [1 - 1 / relative, 1]] if relative else [[1, 1], [1, 0]]
    fix = {"y1": "u1", "y2": "u2"}
    assert said in words(rgaflow.analyze(gain, fix=fix))


def test_a_skipped_safety_check_is_admitted_in_the_headline():
    assert "proved, but not checked for integrity" in words(
        rgaflow.analyze(WOOD_BERRY, skip="integrity")
    )


def test_an_output_that_integrates_is_not_said_to_be_safe_in_manual():
    result = rgaflow.analyze({"transfer": [["1/s", "0.2/s"], ["1", "-1"]]})
    assert "is put in manual, but y1 will drift" in words(result)


def test_integrity_is_not_said_to_guarantee_stability():
    text = words(rgaflow.analyze(plants.definite(3, 0)))
    assert "index stays positive whichever loops" in text
    assert "Stability also depends on the tuning" in text


def test_a_set_of_loops_as_large_as_the_rank_is_not_said_to_leave_room():
    assert "larger such set" not in words(rgaflow.analyze([[1, 2], [2, 4]]))


@given(st.integers(1, 5), st.integers(1, 5), seeds, st.booleans())
def test_any_outcome_is_ascii_in_80_columns_and_survives_json(rows, columns, seed, audit):
    rng = np.random.default_rng(seed)
    gain = plants.in_other_units(rng.integers(-2, 3, (rows, columns)), rng, 9)
    fix = {f"y{k + 1}": f"u{k + 1}" for k in range(min(rows, columns) if audit else 0)}
    result = rgaflow.analyze(gain, fix=fix, with_="compare")
    text, stored = str(result), json.dumps(result.to_dict(), allow_nan=False)
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    assert str(rgaflow.Result.from_dict(json.loads(stored))) == text


@pytest.mark.parametrize("name", ["overhead temperature " * 5, "塔頂温度" * 9, "x" * 200])
def test_long_and_wide_names_stay_within_80_columns(name):
    inputs, outputs = ([f"{name}{c}{k}" for k in range(5)] for c in "uy")
    text = str(rgaflow.analyze(plants.definite(5, 0), inputs, outputs))
    assert max(map(cell_len, text.splitlines())) <= 80


def test_a_name_cannot_drive_the_terminal():
    text = str(rgaflow.analyze(WOOD_BERRY, ["a\x1b[2Jb", "c\u202ed"], ["[bold]e", "{f}"]))
    assert all(line.isprintable() for line in text.split("\n"))
    assert "[bold]e" in text


def test_a_large_plant_lists_every_loop_and_no_matrix():
    text = str(rgaflow.analyze(plants.dominant(100, 0)))
    assert "y100     u100" in text
    assert len(text.splitlines()) < 150
