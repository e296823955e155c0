"""The first line says whether to wire the pairing or to test again, wherever it is shown."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import rgaflow
from rgaflow import api
from rgaflow.examples import example_path
from rgaflow.model.findings import Finding
from rgaflow.model.gains import Gains
from rgaflow.result import result_of
from rgaflow.studies.storage.summary import Attention, summarise_result
from tests.report import kinds

GOOD = [[2.0, 1.0], [1.0, 2.0]]


def fitted(matrix, error, *codes, skip=None, **fields):
    """The result for gains as a fit would give them, with these warnings."""
    matrix, job, registry = np.array(matrix), api.make_job(skip=skip), api.registry_with()
    samples = matrix + np.random.default_rng(0).normal(0, error, (200, *matrix.shape))
    gains = Gains(matrix, "step test", *np.quantile(samples, [0.025, 0.975], 0), samples=samples)
    plant = api.read(matrix, job, registry)
    analysis = api.Analysis(api.plan_for(job, registry), plant)
    analysis.results["gain"] = replace(gains, **fields)
    analysis.findings += [Finding(code, "Seen in the fit.", stage="gain") for code in codes]
    analysis.run()
    return result_of(analysis)


def words(result):
    return " ".join(str(result).split())


def assert_opens_with(result, action, attention):
    assert words(result).startswith(action)
    assert f"<p>{action}" in result.to_html()
    digest = summarise_result(result.to_dict())
    assert digest.attention == attention
    assert digest.message.startswith(action) or attention == Attention.NONE


def test_doubt_that_cannot_change_the_pairing_is_a_note():
    result = fitted(GOOD, 0.05, "uncertain-gain", "not-settled", "nonlinear")
    assert_opens_with(result, "Ready to wire.", Attention.NONE)
    assert [finding.severity for finding in result.findings] == ["info"] * 3
    assert "Best of 2, proved" in words(result)


def test_doubt_that_can_make_the_pairing_unsafe_comes_first():
    result = fitted([[1, 0.97], [1, 1]], 0.05, "uncertain-gain")
    assert_opens_with(result, "Test again before wiring", Attention.LOW_CONFIDENCE)
    assert {finding.severity for finding in result.findings} == {"warning"}
    assert ("proved" in words(result), result.status) == (False, "optimal")


def test_a_fit_with_warnings_must_be_safe_in_more_plausible_plants():
    samples = np.array([GOOD] * 97 + [[[1, 2], [2, 1]]] * 3, float)
    assert words(fitted(GOOD, 0.1, samples=samples)).startswith("Ready to wire")
    warned = fitted(GOOD, 0.1, "not-settled", samples=samples)
    assert words(warned).startswith("Test again")
    assert warned["uncertainty"].next_test


def test_a_toss_up_between_safe_pairings_can_be_wired():
    result = fitted([[1, 1], [-0.98, 1]], 0.05)
    assert_opens_with(result, "Safe to wire, though", Attention.LOW_CONFIDENCE)
    assert "proved" not in words(result)


@pytest.mark.parametrize("code", ["poor-fit", "closed-loop-data"])
def test_plausible_plants_from_a_wrong_model_settle_nothing(code):
    result = fitted(GOOD, 0.01, code)
    assert_opens_with(result, "Test again before wiring", Attention.LOW_CONFIDENCE)
    assert "proved" not in words(result)


@pytest.mark.parametrize("skip", [None, "uncertainty"])
def test_no_confidence_is_stated_for_a_model_that_the_data_do_not_support(skip):
    result = fitted(GOOD, 0.01, "closed-loop-data", skip=skip, unsupported="no set point was moved")
    assert_opens_with(result, "Test again before wiring", Attention.LOW_CONFIDENCE)
    assert "no set point was moved" in words(result)
    assert "proved" not in words(result)
    if not skip:
        stage = result["uncertainty"]
        assert (stage.confidence, stage.safety) == (None, None)
        assert stage.next_test.advice in words(result)


@pytest.mark.parametrize("code", ["poor-fit", "closed-loop-data"])
def test_gains_that_may_be_wrong_altogether_are_not_interpreted(code):
    text = words(fitted(GOOD, 0.01, code, unsupported="no set point was moved"))
    assert "do not rely on" in text
    assert ("can be put in manual" in text, "Check its tuning" in text) == (False, False)
    assert "do not rely on" not in words(fitted([[1, 0.97], [1, 1]], 0.05, "uncertain-gain"))


def test_a_plant_with_one_loop_left_is_not_described_as_interacting():
    model = {"transfer": [["2/(s+1)", "1/(s+1)"], ["1/(s+1)", "2/(s+1)"]]}
    result = rgaflow.analyze(model, close="y2=u2")
    assert "keeping y2 in automatic. It is the only pairing." in words(result)
    assert ("Condition number" in words(result), "RGA number" in words(result)) == (False, False)
    assert "with y2 in automatic and the other loops open" in result.to_html()


def test_a_refusal_on_an_unsupported_model_asks_for_a_test_too():
    result = fitted([[1.0, 2], [2, 4]], 0.01, unsupported="no set point was moved")
    assert_opens_with(result, "Test again", Attention.NO_PAIRING)


def test_estimated_gains_with_no_confidence_prove_nothing():
    text = words(fitted(GOOD, 0.01, low=None, high=None, samples=None))
    assert ("proved" in text, "to wire" in text) == (False, False)
    assert "Confidence: unknown" in text


def test_a_pairing_that_is_unsafe_elsewhere_in_the_test_is_for_the_starting_point():
    far = (("with u1 low", np.array(GOOD)), ("with u1 high", np.array([[2, 3.0], [2, 2]])))
    result = fitted(GOOD, 0.01, "nonlinear", elsewhere=far)
    assert_opens_with(result, "Wire it only if", Attention.LOW_CONFIDENCE)
    assert "it is unsafe with u1 high." in result.findings[0].message


def test_a_pairing_that_is_only_beaten_elsewhere_gets_a_note():
    result = fitted(GOOD, 0.01, elsewhere=(("with u1 high", np.array([[2, 3.0], [-2, 2]])),))
    assert_opens_with(result, "Ready to wire.", Attention.NONE)
    assert "with u1 high the best one has y1-u2 and y2-u1" in words(result)
    assert not fitted(GOOD, 0.01, elsewhere=(("with u1 high", 2 * np.array(GOOD)),)).findings


def test_a_determinant_of_the_other_sign_is_unsafe_even_with_the_checks_skipped():
    nominal = np.eye(3) + 0.1
    flipped = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1.0]])
    assert np.linalg.det(flipped) < 0 < np.diag(rgaflow.rga(flipped)).min()
    samples = np.array([nominal, flipped] * 10)
    result = fitted(nominal, 0.01, skip="ni,integrity", samples=samples)
    assert result["uncertainty"].safety == 0.5


def test_stability_that_is_only_assumed_leads_the_answer():
    result = fitted(GOOD, 0.01, "assumed-stable")
    assert_opens_with(result, "Check stability before wiring", Attention.LOW_CONFIDENCE)
    assert "proved" not in words(result)


def test_the_next_test_is_a_table_of_moves():
    document = fitted([[1, 0.97], [1, 1]], 0.05).to_dict()
    document |= {"units": {"u1": "kg/h"}, "time_unit": "min"}
    document["stages"]["uncertainty"]["next_test"] |= {
        "moves": {"u1": 2.5, "u2": -4},
        "duration": 90,
    }
    result = rgaflow.Result.from_dict(document)
    assert (
        "input at 0 min at 90 min at 180 min u1 (kg/h) rest + 2.5 rest - 2.5 rest "
        "u2 rest - 4 rest + 4 rest Keep logging until 270 min."
    ) in words(result)
    assert "rest + 2.5</td>" in result.to_html()


def test_the_fitted_models_lead_with_gain_time_constant_and_dead_time():
    document = copy.deepcopy(kinds.result("step-test").to_dict())
    first, second = document["stages"]["gain"]["fit"]["channels"][0]
    first |= {"form": "first order", "fopdt": {"gain": 12, "time_constant": 16, "dead_time": 1}}
    second |= {"form": "integrator", "fopdt": {"gain": -3, "time_constant": None, "dead_time": 2}}
    text = words(rgaflow.Result.from_dict(document))
    assert "xD reflux 12 16 1 first order xD steam -3 ramp 2 integrator" in text
    assert (first["expression"] in text, second["expression"] in text) == (False, True)


def test_excluded_periods_and_dropped_inputs_are_marked():
    document = kinds.result("step-test").to_dict()
    (trace,) = document["stages"]["gain"]["fit"]["traces"]
    trace |= {"excluded": [[100, 150], [300, None]], "dropped_inputs": [[], [40, 41]]}
    output, _, first, second = rgaflow.Result.from_dict(document).plot("fit").axes[:4]
    spans = [
        patch.get_patch_transform().transform(patch.get_path().vertices) for patch in output.patches
    ]
    assert [(s[:, 0].min(), s[:, 0].max()) for s in spans] == [(100, 150), (300, trace["time"][-1])]
    assert (len(first.lines), list(second.lines[-1].get_xdata())) == (1, [40, 41])


@pytest.fixture(scope="module")
def designed():
    design = ["tuning", "decoupler", "simulation"]
    return rgaflow.analyze(example_path("wood-berry"), with_=design).to_dict()


def with_findings(document, *codes):
    added = [
        {"code": code, "message": "Seen.", "severity": "warning", "stage": "gain"} for code in codes
    ]
    return copy.deepcopy(document) | {"findings": added}


@pytest.mark.parametrize("code", ["poor-fit", "closed-loop-data"])
def test_nothing_is_to_be_built_on_a_model_that_the_data_do_not_support(designed, code):
    document = with_findings(designed, code, "uncertain-pairing")
    document["stages"]["uncertainty"]["confidence"] = None
    result = rgaflow.Result.from_dict(document)
    assert words(result).count("DO NOT USE THIS on the plant") == 3
    assert "Do not pair by it" in result.to_html()
    assert "DO NOT USE" not in words(rgaflow.Result.from_dict(designed))


def test_the_models_and_settings_of_a_curved_plant_are_said_to_be_local(designed):
    curved = words(rgaflow.Result.from_dict(with_findings(designed, "nonlinear")))
    straight = words(rgaflow.Result.from_dict(designed))
    for phrase in ("The fit includes the plant's curvature", "settings are for the starting point"):
        assert (phrase in curved, phrase in straight) == (True, False)
