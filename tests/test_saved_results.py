"""A saved result as a source gives what its original source gives, or says what it lacks."""

import copy
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rgaflow
from rgaflow.examples import example_path
from rgaflow.model.saved import pack_samples, unpack_samples

OLD = Path(__file__).parent / "compatibility/0.1.0/result.json"
NAMES = {"inputs": "u1,u2,u3", "outputs": "y1,y2,y3"}
MODEL = {"transfer": [["2 exp(-s)/(5s+1)", "1/(3s+1) + 0.2/(s+1)"], ["1/(s (2s+1))", "-3/s"]]}
REACTOR = {"A": [[-2, -0.036], [209, 4.38]], "B": [[0.005, 0], [0, 2.09]], "C": np.eye(2)}
THREE_LAGS = {"state_space": {"A": -np.diag([1, 2, 3]), "B": np.eye(3) + 0.3, "C": np.eye(3) - 0.1}}
CLOSE = {"close": "y2=u2"}
RANGES = {"y1": 1, "y2": 1, "u1": 1, "u2": 0.01, "u3": 5}
TRIALS = np.column_stack(
    [moves := np.random.default_rng(1).uniform(40, 60, (8, 2)), moves @ [[1, 1], [1, -1.02]]]
) + np.random.default_rng(2).normal(0, 0.5, (8, 4))


def assert_same(found, expected, path=""):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), path
        for key in expected:
            assert_same(found[key], expected[key], f"{path}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), path
        for one, other in zip(found, expected):
            assert_same(one, other, path)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-9), path
    else:
        assert found == expected, path


def answer(result):
    document = result.to_dict()
    return {key: document[key] for key in document.keys() - {"provenance", "source"}}


def messages(result):
    return " ".join(finding.message for finding in result.findings)


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """Three first-order outputs. The first two have relative gains near 0.5, so are in doubt."""
    gains = np.array([[1.0, 1.0, 0.3], [-1.0, 1.01, 0.2], [0.0, 0.0, 2.0]])
    steps = [size * np.eye(3)[j] for j in range(3) for size in (1, -1)]
    inputs = np.repeat(np.cumsum([np.zeros(3), *steps], axis=0), 25, axis=0)
    time = np.arange(len(inputs), dtype=float)
    outputs = np.random.default_rng(0).normal(10, 0.05, inputs.shape)
    for start, step in zip(time[25::25], steps):
        outputs += np.outer(-np.expm1(-np.maximum(time - start - 1, 0) / 3), gains @ step)
    path = tmp_path_factory.mktemp("saved") / "test.csv"
    table = np.column_stack([time, inputs + 50, outputs])
    np.savetxt(path, table, delimiter=",", header="time,u1,u2,u3,y1,y2,y3", comments="")
    return path


@pytest.fixture(scope="module")
def from_log(log):
    """Analyses the log. Only the first call fits it, and the others are given that fit."""
    from rgaflow.identify import step_test

    fits, fit = [], step_test.fit_step_test

    def once(*arguments):
        if not fits:
            fits.append(fit(*arguments))
        return replace(fits[0][0], **changes), list(fits[0][1])

    def analyze(gains=(), **options):
        changes.clear()
        changes.update(gains)
        source = {"data": {"files": [str(log)]}, "ranges": {"u1": [48, 53], "u2": 4, "u3": 9}}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(step_test, "fit_step_test", once)
            return rgaflow.analyze(source, **NAMES | options)

    changes = {}
    return analyze


@pytest.fixture(scope="module")
def saved(from_log):
    return from_log()


def test_a_saved_fit_gives_the_same_result_and_can_be_saved_again(saved):
    assert saved["uncertainty"].next_test is not None
    again = rgaflow.analyze(rgaflow.analyze(saved))
    assert_same(answer(again), answer(saved))
    assert again.to_dict()["stages"]["gain"] == saved.to_dict()["stages"]["gain"]


@pytest.mark.parametrize(
    "question", [{"objective": "rnga", "forbid": "y1=u2", "with_": "tuning"}, {"close": "y3=u3"}]
)
def test_a_new_question_is_answered_as_from_the_log(saved, from_log, question):
    assert_same(answer(rgaflow.analyze(saved, **question)), answer(from_log(**question)))


def test_closed_loops_stay_closed(from_log):
    closed = from_log(close="y3=u3")
    assert_same(answer(rgaflow.analyze(closed)), answer(closed))


def test_far_points_and_the_reason_for_no_confidence_are_kept(saved, from_log):
    far = (("at the top", saved["gain"].matrix * [[1, 1, 1], [1, 1, 1], [1, 1, -1]]),)
    first = from_log({"elsewhere": far, "unsupported": "the model misfits"})
    again = rgaflow.analyze(first)
    assert again["uncertainty"].confidence is None
    assert "at the top" in messages(again)
    assert again.findings == first.findings


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (MODEL, {}),
        ({"transfer": [["1/(s-1)", "1/(s+1)"], ["1/(s+2)", "3/(s+1)"]]}, {}),
        ({"gain": [[1, 9, 2], [3, 1, 1]], "ranges": RANGES}, {}),
        ({"experiments": {"open": [[2, 1], [1, 2]], "closed": [[1.4, -3], [-3, 1.6]]}}, {}),
        (TRIALS, {"inputs": [1, 2], "outputs": [3, 4]}),
        (
            {
                "gain": [[2, 1, 0.5], [1, 3, 1], [0.2, 1, 4]],
                "controllers": {"y1": {"input": "u1", "gain": 2}},
            },
            {"inputs": "u1,y1.SP,u2,u3"},
        ),
        ({"experiments": {"open": [[2, 1], [1, 2]], "closed": [[1.5, -3], [-3, 1.5]]}}, CLOSE),
        (example_path("binary-column"), {}),
        ({"state_space": REACTOR}, CLOSE | {"inputs": "u1,y2.SP"}),
        ({"state_space": REACTOR, "controllers": {"y2": {"input": "u2", "gain": -4}}}, {}),
        (THREE_LAGS | {"gain_tolerance": 0.3}, CLOSE),
    ],
    ids=[
        *("model", "unstable", "ranges", "experiments", "trials", "set point"),
        *("closed experiments", "column", "stabilised", "not stabilised", "closed tolerances"),
    ],
)
def test_other_sources_give_the_same_result(source, options):
    first = rgaflow.analyze(source, **options)
    again = rgaflow.analyze(first)
    assert_same(answer(again), answer(first))
    assert_same(answer(rgaflow.analyze(again)), answer(first))


def test_a_model_that_was_saved_with_loops_closed_is_tuned_as_the_model_is():
    first = rgaflow.analyze(THREE_LAGS, **CLOSE)
    fresh = rgaflow.analyze(THREE_LAGS, **CLOSE, with_="tuning")
    assert_same(answer(rgaflow.analyze(first, with_="tuning")), answer(fresh))


def test_a_dead_time_inside_a_closed_loop_is_not_approximated_in_silence():
    first = rgaflow.analyze(example_path("wood-berry-model"), close="xB=steam")
    assert "not its dynamics" in messages(rgaflow.analyze(first))
    with pytest.raises(rgaflow.InputError, match="the saved result does not hold them"):
        rgaflow.analyze(first, objective="rnga")


def test_the_summary_of_a_study_is_told_from_a_result():
    with pytest.raises(rgaflow.InputError, match="rgaflow show FOLDER PLANT"):
        rgaflow.analyze({"schema": 1, "analyzed": 0, "reused": 0, "failed": 0, "groups": []})


def test_no_more_loops_of_a_saved_model_can_be_closed():
    with pytest.raises(rgaflow.InputError, match="Analyse the model itself"):
        rgaflow.analyze(rgaflow.analyze(MODEL), close="1=1")


def test_a_result_of_the_first_release_works_and_names_the_options_left_behind():
    result = rgaflow.analyze(OLD, settings={"uncertainty.samples": 50})
    assert result.best.loops == {"flow": "cold", "temperature": "hot"}
    assert result["gain"].low.tolist() == [[0.55, 0.55], [1.925, -2.175]]
    assert "--fix flow=hot" in messages(result)
    assert "uncertainty.samples" not in messages(result)


def test_an_old_fit_has_rounded_models_and_no_confidence(saved):
    document = saved.to_dict()
    del document["source"]
    result = rgaflow.analyze(document, objective="rnga")
    assert result["uncertainty"].confidence is None
    assert "no plausible plants" in messages(result)
    assert "four digits" in messages(result)
    assert str(result).startswith("Check the gains before wiring: their accuracy is not known.")
    assert "The next test" not in str(result)


def test_an_old_model_says_that_its_dynamics_are_missing():
    document = rgaflow.analyze(MODEL).to_dict()
    del document["source"]
    assert "not its dynamics" in messages(rgaflow.analyze(document))


@pytest.mark.parametrize(
    "option",
    [
        {"exclude": "1..5"},
        {"inputs": "u1,u2"},
        {"outputs": "y1,y2,y3,y4"},
        {"disturbances": "u3"},
        {"initial": "u1=50"},
        {"estimator": "output-error"},
        {"settings": {"gain.round_off": "keep"}},
    ],
)
def test_an_option_that_needs_a_new_fit_is_refused(saved, option):
    with pytest.raises(rgaflow.InputError, match="would need a new fit"):
        rgaflow.analyze(saved, **option)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_any_shell_saves_it(saved, tmp_path, encoding):
    (path := tmp_path / "saved.json").write_text(json.dumps(saved.to_dict()), encoding)
    result = rgaflow.analyze(path, **NAMES, skip="uncertainty")
    assert result.best.loops == saved.best.loops


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        ("schema", 2, "Upgrade"),
        ("stages", {}, "damaged"),
        ("inputs", ["u1"], "damaged"),
        ("stages.gain.matrix", [[None] * 3] * 3, "damaged"),
        ("stages.gain.fit.traces", [{}], "damaged"),
        ("source.samples", "AAAA", "damaged"),
        ("source.transfer", [[1]], "damaged"),
        ("source.ranges", {"u1": "wide"}, "damaged"),
    ],
)
def test_damage_and_a_newer_schema_are_bad_input(saved, path, value, said):
    part = document = copy.deepcopy(saved.to_dict())
    *parents, key = path.split(".")
    for parent in parents:
        part = part[parent]
    part[key] = value
    with pytest.raises(rgaflow.InputError, match=said):
        rgaflow.analyze(document)


def test_a_file_that_was_cut_short_is_bad_input(tmp_path):
    (path := tmp_path / "cut.json").write_bytes(OLD.read_bytes()[:500])
    with pytest.raises(rgaflow.InputError, match=r"cut\.json is damaged"):
        rgaflow.analyze(path)


def test_a_plugin_may_take_over_the_suffix():
    reader = rgaflow.Reader("mine", lambda path: [[7.0]], (".json",))
    assert rgaflow.analyze(OLD, plugins=[reader])["gain"].matrix.tolist() == [[7.0]]


def test_a_study_does_not_search_a_folder_for_results(tmp_path):
    (folder := tmp_path / "plants").mkdir()
    (folder / "saved.json").write_bytes(OLD.read_bytes())
    (folder / "plant.csv").write_text("2,1\n1,3\n")
    assert list(rgaflow.study(folder, out=tmp_path / "out", jobs=1)) == ["plant"]


def test_samples_survive_any_units():
    samples = np.random.default_rng(0).normal(size=(20, 1, 3)) * [1e-80, 0, 1e80]
    low, high = samples.min(axis=0), samples.max(axis=0)
    np.testing.assert_allclose(unpack_samples(pack_samples(samples, low, high), low, high), samples)
