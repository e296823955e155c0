from itertools import permutations

import numpy as np
import pytest
import rgaflow_interaction as plugin
from rgaflow_interaction.effective import bandwidth
from rgaflow_interaction.ranking import MU_INTERACTION

import rgaflow
from rgaflow.testing import assert_conforms, evaluate, sample_plants

WOOD_BERRY = sample_plants()["wood-berry"]


def mu_by_phases(gains):
    """μ of three loops from its definition: the largest spectral radius over the phases."""
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 60, endpoint=False))
    phases = np.stack(np.meshgrid(1, turns[:31], turns), axis=-1).reshape(-1, 3, 1)
    return np.abs(np.linalg.eigvals(phases * (gains / np.diag(gains) - np.eye(3)))).max()


def judged(gains, limit=1.0, pairing=None):
    return evaluate(plugin, "mu", gains, pairing, settings={"mu.limit": limit})


def test_conforms():
    assert_conforms(plugin)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-3exp(-2s)/(5s+1)", 1 / 5),
        ("1/(2e4s+1)^2", np.sqrt(np.sqrt(2) - 1) / 2e4),
        ("1/(s^2+s+1)", np.sqrt((1 + np.sqrt(5)) / 2)),
        ("(s+1)/(4s+1)", 1 / np.sqrt(14)),
        ("1+exp(-2s)", np.pi / 4),
        ("(s^2+1)/(s^2+0.001s+1)", np.sqrt(1 + 0.0005**2) - 0.0005),
        ("(3s+1)/(4s+1)", np.inf),
        ("2", np.inf),
        ("s/(s+1)^2", np.nan),
        ("0", np.nan),
    ],
)
def test_bandwidth(text, expected):
    channel = evaluate(plugin, "dynamics", {"transfer": [[text, "1/(s+1)"]]}).channels[0][0]
    assert bandwidth(channel) == pytest.approx(expected, rel=1e-8, nan_ok=True)


def test_erga_of_wood_berry():
    kappa = (18.9 / 21) * (6.6 / 10.9) / ((12.8 / 16.7) * (19.4 / 14.4))
    np.testing.assert_allclose(evaluate(plugin, "erga", WOOD_BERRY), [[kappa, 1e3], [1e3, kappa]])


def test_erga_prefers_the_fast_loops():
    plant = {"transfer": [["5/(100s+1)", "1/(10s+1)"], ["-5/(10s+1)", "5/(100s+1)"]]}
    assert rgaflow.analyze(plant).best.loops == {"y1": "u1", "y2": "u2"}
    best = rgaflow.analyze(plant, objective="erga", plugins=[plugin]).best
    assert (best.loops, best.cost) == ({"y1": "u2", "y2": "u1"}, pytest.approx(0.1))


def test_erga_warns_where_dead_time_dominates():
    result = rgaflow.analyze({"transfer": [["exp(-9s)/(s+1)"]]}, objective="erga", plugins=[plugin])
    assert "erga-dead-time" in [finding.code for finding in result.findings]


def test_erga_refuses_an_integrator():
    with pytest.raises(rgaflow.NotApplicable, match="never reaches"):
        evaluate(plugin, "erga", sample_plants()["integrating"])


def test_mu_of_two_loops_is_the_root_of_the_cross_ratio():
    mu = np.sqrt(18.9 * 6.6 / (12.8 * 19.4))
    kept, swapped = judged(WOOD_BERRY), judged(WOOD_BERRY, pairing=(1, 0))
    assert (kept.status, kept.value) == ("pass", pytest.approx(mu))
    assert (swapped.status, swapped.value) == ("fail", pytest.approx(1 / mu))


@pytest.mark.parametrize("seed", range(8))
def test_mu_of_three_loops_is_decided_within_one_percent(seed):
    gains = np.random.default_rng(seed).normal(size=(3, 3))
    mu = mu_by_phases(gains)
    assert [judged(gains, mu * margin).status for margin in (0.99, 1.01)] == ["fail", "pass"]


def test_one_way_interaction_is_none():
    verdict = judged([[1, 0, 0], [50, 1, 0], [-70, 90, 1]])
    assert (verdict.status, verdict.value) == ("pass", 0)


def test_the_search_under_mu_keeps_every_pairing_that_passes():
    gains, limit = np.random.default_rng(3).normal(size=(4, 4)), 2.5
    relative = rgaflow.rga(gains)
    passing = {
        order
        for order in permutations(range(4))
        if (relative[range(4), order] > 0).all() and judged(gains, limit, order).status != "fail"
    }
    options = {"with_": "mu", "skip": "ni,integrity", "settings": {"mu.limit": limit}}
    result = rgaflow.analyze(gains, top=24, plugins=[plugin], **options)
    found = {tuple(map(result.inputs.index, c.loops.values())) for c in result["pairing"].ranked}
    assert found == passing != set()


@pytest.mark.parametrize("seed", range(5))
def test_the_objective_is_mu_for_three_loops(seed):
    gains = np.random.default_rng(seed).normal(size=(3, 3))
    assert evaluate(plugin, "mu-interaction", gains) == pytest.approx(mu_by_phases(gains), rel=2e-3)


def test_the_objective_of_equal_interactions_is_their_row_sum():
    assert evaluate(plugin, "mu-interaction", np.eye(7) * 4 + 1) == pytest.approx(6 / 5)


def test_the_objective_refuses_a_large_plant():
    with pytest.raises(rgaflow.NotApplicable, match="at most 40 loops"):
        evaluate(plugin, "mu-interaction", np.eye(41))


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_skips_pairings_and_loses_none(seed):
    gains, scored = np.random.default_rng(seed).normal(size=(6, 6)), {"all": set(), "some": set()}

    def costs(name, bound):
        def score(context, pairing):
            scored[name].add(pairing)
            return MU_INTERACTION.score(context, pairing)

        objective = rgaflow.Objective(name, score, bound=bound)
        result = rgaflow.analyze(gains, objective=name, skip="ni,integrity", plugins=[objective])
        return [candidate.cost for candidate in result["pairing"].ranked]

    assert costs("some", MU_INTERACTION.bound) == costs("all", None) != []
    assert len(scored["some"]) < len(scored["all"])


def test_mu_over_frequency_follows_the_formula_for_two_loops():
    result = rgaflow.analyze(WOOD_BERRY, with_="mu-frequency", plugins=[plugin])
    (plot,) = result.to_dict()["plots"]
    lags = [np.hypot(1, lag * np.array(plot["x"])) for lag in (16.7, 14.4, 21, 10.9)]
    mu = np.sqrt(18.9 * 6.6 / (12.8 * 19.4) * lags[0] * lags[1] / (lags[2] * lags[3]))
    np.testing.assert_allclose(plot["series"][0]["y"], mu)
    assert result["mu-frequency"].pairings[0].reaches_1_at is None


def test_mu_over_frequency_finds_where_fast_cross_paths_take_over():
    # |g12 / g11| = 0.5 |10 s + 1| / |s + 1|, which is 1 where w^2 = 3 / 96.
    fast, slow = "0.5/(s+1)", "1/(10s+1)"
    plant = {"inputs": ["idle", "b", "a"], "transfer": [["0", fast, slow], ["0", slow, fast]]}
    first = evaluate(plugin, "mu-frequency", plant).pairings[0]
    assert 1 <= first.reaches_1_at / np.sqrt(3 / 96) < 1.13  # the next of the frequencies


def test_rdg_of_wood_berry():
    relative = 1 / (1 - 18.9 * 6.6 / (12.8 * 19.4))
    gains = evaluate(plugin, "rdg", WOOD_BERRY).gains
    assert gains["xD"]["feed"] == pytest.approx(relative * (1 - 4.9 * 18.9 / (3.8 * 19.4)))
    assert gains["xB"]["feed"] == pytest.approx(relative * (1 - 3.8 * 6.6 / (4.9 * 12.8)))


def test_rdg_follows_the_recommended_loops_of_a_wide_plant():
    plant = {
        "inputs": ["idle", "b", "a"],
        "disturbances": ["load"],
        "gain": [[0, 2, 1, 1], [0, 8, 3, 0]],
    }
    result = rgaflow.analyze(plant, with_="rdg", plugins=[plugin])
    # A load on one output alone is multiplied by that loop's relative gain.
    assert result.to_dict()["stages"]["rdg"]["gains"] == {
        "y1": {"load": pytest.approx(4)},
        "y2": {"load": None},
    }
    assert "rdg-large" in [finding.code for finding in result.findings]


def test_rdg_is_unknown_for_a_load_that_outgrows_the_valves():
    transfer = [["2/(s+1)", "1/(s+1)", "1/s", "1"], ["1/(s+1)", "2/(s+1)", "1", "0"]]
    plant = {"inputs": ["a", "b"], "disturbances": ["ramp", "load"], "transfer": transfer}
    assert rgaflow.analyze(plant, with_="rdg", plugins=[plugin]).to_dict()["stages"]["rdg"] == {
        "gains": {
            "y1": {"ramp": None, "load": pytest.approx(4 / 3)},
            "y2": {"ramp": None, "load": None},
        }
    }


def test_rdg_needs_disturbances_and_a_pairing():
    with pytest.raises(rgaflow.NotApplicable, match="--disturbances"):
        evaluate(plugin, "rdg", [[1]])
    singular = {"inputs": ["a", "b"], "disturbances": ["d"], "gain": [[1, 2, 1], [2, 4, 1]]}
    assert not evaluate(plugin, "rdg", singular).gains
