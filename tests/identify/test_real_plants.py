"""Curved plants, sticky valves, borrowed steps and brief tests."""

import re

import numpy as np
import pytest

from rgaflow.identify.data.grid import make_grid, make_series
from rgaflow.identify.data.screening import screen
from rgaflow.identify.estimation.regression import Background, solve
from rgaflow.identify.estimation.solution import Model
from rgaflow.identify.estimation.starts import scan
from rgaflow.identify.structures.baseline import Baseline
from rgaflow.identify.structures.noise import Noise
from rgaflow.identify.structures.responses import ABSENT, FOPDT
from rgaflow.model.plant import Plant, StepTest
from tests.identify.simulated import (
    ROW,
    fit,
    fit_recordings,
    gains_of,
    holds,
    lags,
    noisy,
    one_at_a_time,
    ordinary,
    random_levels,
    recording,
    simulate,
)

INPUTS = one_at_a_time()
PLANT = [ROW, [([0.6], lags(9), 2), ([1.1], lags(17), 4)]]
TRUTH = gains_of(PLANT)


def measured(outputs, seed=0, share=0.02):
    return noisy(outputs, np.random.default_rng(seed), share)


def quoted_range(message, channel):
    return [float(end) for end in re.search(rf"{channel} \((\S+) to (\S+)\)", message).groups()]


def stuck(signal, width):
    """The stem of a valve that starts in the middle of its play."""
    stems = signal.copy()
    for k in range(1, len(signal)):
        stems[k] = np.clip(stems[k - 1], signal[k] - width / 2, signal[k] + width / 2)
    return stems


@pytest.mark.parametrize("sign", [1, -1])
def test_a_curved_valve_is_reported_with_its_range_of_gains(sign):
    inputs = sign * INPUTS
    gains, findings = fit(inputs, ordinary(0, inputs + [0.2, 0] * inputs**2, share=0.02)[1])
    assert gains.matrix == pytest.approx(TRUTH[:1], rel=0.02)
    assert quoted_range(findings["nonlinear"], "u1 on y1") == pytest.approx([0.9, 2.1], rel=0.05)
    assert "u2" not in findings["nonlinear"]
    # Stepped up first, a valve with a third of a step of play and a gain of 1.8 gives the same log.
    assert ("Backlash in u1" in findings["nonlinear"]) == (sign > 0)
    assert (gains.high[0, 0] > 1.75) == (sign > 0)


def test_one_sided_steps_give_the_gain_at_the_start_and_not_the_chord():
    inputs = np.repeat([[0.0, 0], [1, 0], [2, 0], [0, 0], [0, 1], [0, 2], [0, 0]], 120, axis=0)
    linear = simulate(inputs, PLANT)
    gains, findings = fit(inputs, measured(linear + 0.08 * linear**2, share=0.01))
    assert gains.matrix == pytest.approx(TRUTH, rel=0.03)
    assert holds(gains, TRUTH).sum() >= 3
    assert "nonlinear" in findings


@pytest.mark.parametrize("sign", [1, -1])
def test_larger_moves_that_cancel_do_not_hide_a_curved_process(sign):
    moves = [[0.0, 0], [1, 0], [-1, 0], [0, 0], [0, 1], [0, -1], [0, 0], [1.2, 1.2], [-1.2, -1.2]]
    inputs = np.repeat(sign * np.array([*moves, [0, 0]]), 100, axis=0)
    linear = simulate(inputs, [[([1], lags(12), 2), ([-0.9], lags(12), 2)]])
    gains, findings = fit(inputs, measured(linear + 0.15 * linear**2, share=0.01))
    assert quoted_range(findings["nonlinear"], "u1 on y1") == pytest.approx([0.7, 1.3], abs=0.05)
    far = dict(gains.elsewhere)
    assert far["with y1 at its lowest"][0] == pytest.approx([0.7, -0.63], abs=0.05)
    assert far["with y1 at its highest"][0] == pytest.approx([1.3, -1.17], abs=0.05)


@pytest.mark.parametrize("first", [0, 1])
def test_several_files_give_the_gains_where_the_first_starts(first):
    logs = []
    for level in (0.0, 1.5):
        inputs = one_at_a_time(hold=100) * 0.5 + [level, 0]
        felt = inputs + [0.2, 0] * inputs**2
        logs.append(recording(inputs, measured(simulate(felt, [ROW]) + 1.5 * felt[0, 0])))
    gains, _ = fit_recordings(logs[first], logs[1 - first])
    assert gains.matrix[0, 0] == pytest.approx(1.5 * (1 + 0.4 * 1.5 * first), rel=0.03)


def test_many_files_share_the_points_of_the_plots_and_keep_their_steps():
    inputs = [sign * one_at_a_time(hold=100) for sign in (1, -1) * 4]
    logs = [recording(u, measured(simulate(u, [ROW]), k)) for k, u in enumerate(inputs)]
    traces = fit_recordings(*logs)[0].fit.traces
    assert 1500 < sum(len(trace.time) for trace in traces) <= 1800
    assert all({99, 100, 599, 600} <= set(trace.time) for trace in traces)


def test_two_levels_give_the_slope_between_them():
    inputs = np.repeat([[0.0, 0], [1, 0], [0, 0], [0, 1], [0, 0]], 120, axis=0)
    gains, findings = fit(inputs, measured(simulate(inputs + 0.3 * inputs**2, [ROW])))
    assert gains.matrix == pytest.approx(1.3 * TRUTH[:1], rel=0.02)
    assert not findings


def test_far_gains_show_a_determinant_that_changes_sign():
    plant = [[([1], lags(12), 2), ([0.8], lags(15), 3)], [([1], lags(10), 1), ([1], lags(14), 2)]]
    outputs = simulate(INPUTS, plant)
    outputs[:, :1] += simulate(INPUTS**2 * [0, 0.3], plant[:1])
    far = dict(fit(INPUTS, measured(outputs))[0].elsewhere)
    assert far["with u2 at 1"] == pytest.approx(np.array([[1, 1.28], [1, 1]]), abs=0.05)
    assert np.linalg.det(far["with u2 at -1"]) > 0


@pytest.mark.parametrize(
    "inputs", [INPUTS, random_levels(np.random.default_rng(1))], ids=["in turn", "together"]
)
def test_backlash_is_measured_and_the_gains_are_those_of_a_moving_valve(inputs):
    stems = np.column_stack([inputs[:, 0], stuck(inputs[:, 1], 0.4)])
    gains, findings = fit(inputs, measured(simulate(stems, PLANT)))
    assert gains.matrix == pytest.approx(TRUTH, rel=0.03)
    assert holds(gains, TRUTH).sum() >= 3
    size = float(re.search(r"u2 \(([\d.]+)", findings["backlash"]).group(1))
    assert size == pytest.approx(0.4, abs=0.03)
    assert "u1" not in findings["backlash"]
    assert "nonlinear" not in findings


def test_a_measured_input_with_noise_has_no_backlash():
    logged = INPUTS + 0.02 * np.random.default_rng(1).normal(size=INPUTS.shape)
    assert "backlash" not in fit(logged, measured(simulate(INPUTS, PLANT)))[1]


def test_a_load_on_both_outputs_makes_their_gains_err_together():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(len(INPUTS), 1))
    outputs = simulate(INPUTS, PLANT) + 0.1 * shared + 0.02 * rng.normal(size=(len(INPUTS), 2))
    samples = fit(INPUTS, outputs)[0].samples
    assert np.corrcoef(samples[:, 0, 0], samples[:, 1, 0])[0, 1] > 0.5


def test_a_repeated_test_borrows_no_steps():
    row = [*ROW, ([0.7], lags(25), 9)]
    inputs = np.tile(one_at_a_time(3, hold=100), (10, 1))
    gains, _ = fit(inputs, measured(simulate(inputs, [row]), share=0.05))
    assert gains.matrix == pytest.approx(gains_of([row]), rel=0.01)
    assert max(one.dead_time for one in gains.fit.channels[0]) < 15


@pytest.mark.parametrize("dead_times", [(4, 130), (95, 90)])
def test_a_dead_time_longer_than_the_hold_is_still_found(dead_times):
    row = [(*one[:2], dead_time) for one, dead_time in zip(ROW, dead_times)]
    inputs = np.pad(one_at_a_time(hold=60), ((0, 150), (0, 0)))
    gains, _ = fit(inputs, measured(simulate(inputs, [row])))
    assert gains.matrix == pytest.approx(TRUTH[:1], rel=0.03)
    assert [one.dead_time for one in gains.fit.channels[0]] == pytest.approx(dead_times, abs=2)


def test_a_brief_test_doubts_the_gains_that_it_extrapolates():
    row = [([2.0 * 60, 2.0], lags(600, 40), 0), ([-1.5], lags(500), 0)]
    inputs = one_at_a_time(hold=60)
    gains, findings = fit(inputs, measured(simulate(inputs, [row])))
    assert "not-settled" in findings
    assert ((gains.high - gains.low) > np.abs(gains.matrix)).all()


def test_the_scan_finds_the_long_dead_time_of_a_quick_response():
    inputs = random_levels(np.random.default_rng(2), 1, hold=3, moves=300, levels=(-1.0, 1.0))
    logs = [recording(inputs, measured(simulate(inputs, [[([2.0], lags(2), 203)]])))]
    plant = Plant("test", "test.csv", inputs=("u",), outputs=("y",), source=StepTest(tuple(logs)))
    series = make_series(make_grid(logs), logs, 0, screen(plant, logs, 0))
    empty = solve(series, Model((ABSENT,), Baseline(False, frozenset(), ()), Noise(1.0)))
    assert scan(Background.around(empty, 0), 0, [FOPDT])[0].delay == pytest.approx(203, abs=3)
