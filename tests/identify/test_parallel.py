"""The outputs of a large test are fitted side by side, with the very result that one core gives."""

import threading
from dataclasses import dataclass, field

import numpy as np
import pytest

from rgaflow import processes
from rgaflow.identify import parallel
from rgaflow.identify.closed_loop import estimation
from rgaflow.identify.structures.play import stem
from rgaflow.model.plant import StepTest
from tests.identify.simulated import ROW, fit, lags, noisy, one_at_a_time, recording, simulate

INPUTS = one_at_a_time()
STEMS = np.column_stack([stem(INPUTS[:, 0], 0.4, 0.0), INPUTS[:, 1]])
OTHER_ROW = [([0.7], lags(12, 5), 2), ([1.1], lags(9), 4)]
OUTPUTS = noisy(simulate(STEMS, [ROW, OTHER_ROW]), np.random.default_rng(0), 0.02)


@dataclass
class Spy:
    workers: list = field(default_factory=list)
    given: threading.Event = field(default_factory=threading.Event)
    kill: bool = False


@pytest.fixture
def spy(monkeypatch):
    """Holds the fit back until the worker has been given an output."""
    spy, send, choose = Spy(), parallel.send, estimation.choose_with_feedback

    def start(*arguments, **options):
        spy.workers.append(processes.start_worker(*arguments, **options))
        return spy.workers[-1]

    def sent(*arguments):
        if spy.kill:
            spy.workers[-1].kill()
        spy.given.set()
        send(*arguments)

    def chosen(series):
        assert spy.given.wait(60)
        return choose(series)

    monkeypatch.setattr(parallel, "start_worker", start)
    monkeypatch.setattr(parallel, "send", sent)
    monkeypatch.setattr(estimation, "choose_with_feedback", chosen)
    return spy


@pytest.fixture(scope="module")
def alone():
    return fit(INPUTS, OUTPUTS)


def assert_same(one, other):
    for part in ("matrix", "low", "high", "samples"):
        np.testing.assert_array_equal(getattr(one[0], part), getattr(other[0], part))
    assert one[1] == other[1]


@pytest.mark.parametrize("kill", [False, True], ids=["worker answers", "worker dies"])
def test_the_result_is_that_of_one_core(alone, spy, kill):
    spy.kill = kill
    assert "backlash" in alone[1]
    assert_same(fit(INPUTS, OUTPUTS, cores=2), alone)
    assert [worker.poll() is None for worker in spy.workers] == [False]


def test_a_worker_that_cannot_start_is_done_without(alone, spy, monkeypatch):
    monkeypatch.setattr(processes.sys, "executable", "/no/such/python")
    spy.given.set()
    assert_same(fit(INPUTS, OUTPUTS, cores=2), alone)
    assert not spy.workers


def test_an_interrupted_fit_leaves_no_worker(spy):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(INPUTS, OUTPUTS, progress=interrupt, cores=2)
    assert [worker.poll() is None for worker in spy.workers] == [False]


def log(size):
    return StepTest((recording(*np.zeros((2, 10_000, size))),))


@pytest.mark.parametrize(
    ("size", "cores", "limit", "used"),
    [(3, 4, "", 1), (5, 4, "", 4), (5, 64, "", 5), (20, 64, "", 8), (20, 64, "16", 16)],
)
def test_the_cores_that_a_test_gets(size, cores, limit, used, monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: cores)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert parallel.cores_for(log(size)) == used


def test_a_worker_of_a_study_keeps_to_one_core(monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 64)
    monkeypatch.setenv("OMP_NUM_THREADS", "16")
    monkeypatch.setattr(processes.subprocess, "Popen", lambda *_, env, **__: env)
    monkeypatch.setattr(parallel.os, "environ", processes.start_worker("any"))
    assert parallel.cores_for(log(20)) == 1
