"""What was written against a release, or stored with it, still works."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import rgaflow
from tests.compatibility.surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "release"))


def test_the_interface_is_all_that_was_released_and_no_more(tmp_path):
    pinned = {
        line for path in RELEASES for line in (path / "interface.txt").read_text().splitlines()
    }
    present = surface(rgaflow.study(RELEASES[0] / "plants", out=tmp_path, jobs=1))
    assert sorted(pinned - present) == [], "a released name is gone"
    assert sorted(present - pinned) == [], "a new name is permanent: record it for the next release"


def test_a_stored_result_opens_whole(release):
    document = json.loads((release / "result.json").read_text(encoding="utf-8"))
    result = rgaflow.Result.from_dict(document)
    assert result.to_dict() == document
    assert result.best.loops == {"flow": "hot", "temperature": "cold"}
    np.testing.assert_allclose(result["rga"].matrix, [[0.3, 0.7], [0.7, 0.3]])
    assert "Mixing tee" in str(result)
    assert "<svg" in result.to_html()


def test_each_stored_plant_is_a_source(release):
    for then in rgaflow.Study(release / "study").values():
        now = rgaflow.analyze(then, fix=then.best.loops)
        assert now.best.relative_gains == pytest.approx(then.best.relative_gains)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("*/fit.json")), ids=lambda path: path.parent.name
)
def test_a_stored_fit_opens_whole_and_is_a_source(path):
    document = json.loads(path.read_text(encoding="utf-8"))
    then, now = rgaflow.Result.from_dict(document), rgaflow.analyze(path, with_="tuning")
    assert then.to_dict() == document
    assert "<svg" in then.to_html()
    assert (now.best.loops, now["tuning"].stable) == (then.best.loops, True)
    assert {one.code for one in then.findings} <= {one.code for one in now.findings}
    assert now["uncertainty"].confidence == then["uncertainty"].confidence
    np.testing.assert_allclose(now["uncertainty"].rga_low, then["uncertainty"].rga_low, rtol=1e-4)
    np.testing.assert_array_equal(now["gain"].low, then["gain"].low)
    assert len(now["gain"].elsewhere) == len(document["source"]["elsewhere"])


def test_a_stored_study_opens_whole(release):
    study = rgaflow.Study(release / "study")
    with (release / "study/summary.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == list(study)
    assert [row["pairing"] for row in rows] == [row["pairing"] for row in study.summary]
    assert all(name in str(study[name]) for name in study)
    assert "<svg" in study.to_html()


def test_the_plant_files_give_what_they_gave_and_the_study_goes_on(release):
    before = dict(rgaflow.Study(release / "study"))
    after = rgaflow.study(release / "plants", out=release / "fresh", jobs=1)
    assert list(after) == list(before)
    for name, then in before.items():
        assert (after[name].status, after[name].best.loops) == (then.status, then.best.loops)
        np.testing.assert_allclose(after[name]["gain"].matrix, then["gain"].matrix, atol=1e-12)
    again = rgaflow.study(release / "plants", out=release / "study", jobs=1)
    assert [row["pairing"] for row in again.summary] == [row["pairing"] for row in after.summary]
