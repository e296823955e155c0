"""Choose the outputs' models side by side on the machine's cores.

The search is mostly Python, so threads would take turns. Worker processes take outputs from the
same queue as this process does. A worker that is slow to start, or that fails, only leaves more for
the others, and the models are the same whoever finds them.

This module imports the search only when it needs it. So the workers can be started first, and load
SciPy while this process does.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TYPE_CHECKING, BinaryIO, cast

from rgaflow.model.plant import StepTest
from rgaflow.processes import connect_to_parent, core_count, send, start_worker

if TYPE_CHECKING:
    from rgaflow.identify.data.grid import Series
    from rgaflow.identify.estimation.model_search import Choice

SMALL_TEST = 40_000
"""With fewer samples times channels than this, the fit ends about when a worker has started."""

MOST_SAMPLES = 4000
"""A longer log is averaged down to about this many samples before it is fitted."""

MOST_CORES = 8
"""The default limit, since each worker holds about 100 MB."""

Chooser = Callable[[Sequence["Series"], Callable[[float], None]], list["Choice"]]
"""Chooses each output's model, and reports the share that is done as it goes."""

_Tasks = SimpleQueue[tuple["Series", "Future[Choice | None]"] | None]
"""Each output with the place for its answer. None tells the thread of one worker to end."""


def cores_for(test: StepTest) -> int:
    """One for a small test, and in a process that is itself one of several workers."""
    first, rows = test.recordings[0], sum(len(one.time) for one in test.recordings)
    outputs = first.outputs.shape[1]
    size = min(rows, MOST_SAMPLES) * first.inputs.shape[1] * outputs
    if size < SMALL_TEST or multiprocessing.parent_process() or getattr(sys, "frozen", False):
        return 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    most = int(allowed) if allowed.isdecimal() else MOST_CORES
    return max(1, min(core_count(), outputs, most))


@contextmanager
def model_chooser(cores: int) -> Iterator[Chooser]:
    """The workers live until the block ends, so that a fit can search several times."""
    tasks: _Tasks = SimpleQueue()
    with ExitStack() as cleanup:
        for _ in range(cores - 1):
            with suppress(OSError):
                process = start_worker(__name__, stderr=subprocess.DEVNULL)
                cleanup.callback(process.wait)
                cleanup.callback(tasks.put, None)
                cleanup.callback(process.kill)
                Thread(target=_feed, args=(process, tasks), daemon=True).start()
        yield partial(_choose, tasks)


def _choose(
    tasks: _Tasks, outputs: Sequence[Series], report: Callable[[float], None]
) -> list[Choice]:
    from rgaflow.identify.closed_loop.estimation import choose_with_feedback

    answers: list[Future[Choice | None]] = [Future() for _ in outputs]
    for task in zip(outputs, answers):
        tasks.put(task)
    with suppress(Empty):
        for series, answer in iter(tasks.get_nowait, None):
            report(sum(one.done() for one in answers) / len(answers))
            answer.set_result(choose_with_feedback(series))
    return [one.result() or choose_with_feedback(series) for series, one in zip(outputs, answers)]


def _feed(process: subprocess.Popen[bytes], tasks: _Tasks) -> None:
    """Pass tasks to one worker, once it is ready. A task that it fails is answered with None."""
    requests, replies = cast(BinaryIO, process.stdin), cast(BinaryIO, process.stdout)
    with suppress(Exception), requests, replies:
        pickle.load(replies)
        for series, answer in iter(tasks.get, None):
            choice = None
            try:
                send(series, requests)
                choice = pickle.load(replies)
            finally:
                answer.set_result(choice)


def serve() -> None:
    """A worker's program. It says that it is ready, and then answers each output with its model."""
    inbox, replies = connect_to_parent()
    from rgaflow.identify.closed_loop.estimation import choose_with_feedback

    try:
        send(None, replies)
        while True:
            send(choose_with_feedback(inbox.get()), replies)
    finally:  # The parent repeats a fit that raised, and so raises the same error itself.
        os._exit(1)
