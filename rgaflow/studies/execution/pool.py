"""Worker processes, which keep a crash or a hang to the one plant that caused it.

A shared process pool cannot do that: one death breaks all its tasks, and none can be stopped. So
the threads of an executor, here or on a Dask worker, each hand their batch to a process of its own.
"""

import io
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

from rgaflow.errors import RgaflowError
from rgaflow.processes import send, start_worker
from rgaflow.studies.execution.tasks import TICK, Reply, Task, TaskFailure

_LONGEST_SLEEP = 0.05  # seconds


class _Died(Exception):
    """The process ended without an answer."""


class _Hung(_Died):
    """The process was ended by the hard limit."""


class WorkerPool:
    """Starts a process whenever a thread brings a batch and none is idle."""

    def __init__(self, config: bytes) -> None:
        self._config = config
        self._lock = threading.Lock()
        self._processes: set[_Process] = set()
        self._idle: list[_Process] = []
        self._shut_down = False

    def run(self, batch: Sequence[Task], second_try: bool = False) -> Reply:
        """A task whose process dies gets a new one, since the cause may lie outside it."""
        with self._lock:
            idle = self._idle.pop() if self._idle and not (second_try or self._shut_down) else None
        process, start = idle or self._started(), time.monotonic()
        try:
            outcomes = process.answer(batch, len(batch))
        except _Died as death:
            self._discard(process)
            outcomes = self._recovered(batch, min(process.ticks, len(batch) - 1), death, second_try)
        else:
            with self._lock:
                self._idle.append(process)
        return Reply(outcomes, time.monotonic() - start)

    def _recovered(
        self, batch: Sequence[Task], suspect: int, death: _Died, second_try: bool
    ) -> list[Any]:
        """The outcomes up to the task at which a process died. The earlier ones died with it."""
        outcomes: list[Any] = []
        while len(outcomes) < suspect:
            outcomes += self.run(batch[len(outcomes) : suspect]).outcomes
        if isinstance(death, _Hung):
            return [*outcomes, TaskFailure(str(death))]
        if second_try:
            return [*outcomes, TaskFailure(f"Its worker died twice ({death}). {_SUSPECTS}")]
        return [*outcomes, *self.run([batch[suspect]], second_try=True).outcomes]

    def shutdown(self) -> None:
        """End every process, whatever it is doing."""
        with self._lock:
            self._shut_down = True
            for process in self._processes:
                process.kill()
            for process in self._idle:
                process.close()

    def _started(self, second_try: bool = False) -> "_Process":
        with self._lock:
            if self._shut_down:
                raise RgaflowError("The study has ended.")
            process = _Process()
            self._processes.add(process)
        try:
            refusal = process.answer(self._config)
        except _Died as death:
            self._discard(process)
            if second_try:
                raise RgaflowError(f"A worker process could not start ({death}).") from None
            return self._started(second_try=True)
        if refusal:
            self._discard(process)
            raise RgaflowError(refusal.message)
        return process

    def _discard(self, process: "_Process") -> None:
        process.close()
        with self._lock:
            self._processes.discard(process)


_SUSPECTS = "Suspect a lack of memory, or a plugin's compiled code."


class _Process:
    def __init__(self) -> None:
        try:
            self._child = start_worker("rgaflow.studies.execution.worker")
        except OSError as error:
            raise RgaflowError(
                f"A worker process could not start ({error}). Lower --jobs."
            ) from None
        self._requests = cast(io.BufferedWriter, self._child.stdin)
        self._replies = cast(io.BufferedReader, self._child.stdout)
        self.ticks = 0

    def answer(self, request: object, tasks: int = 0) -> Any:
        """If the process dies, `ticks` is the number of the request's tasks that it got through."""
        self.ticks, start = 0, time.monotonic()
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            send(request, self._requests)
            while (waiting := self._replies.peek(1)).startswith(TICK):
                self.ticks += len(self._replies.read(len(waiting) - len(waiting.lstrip(TICK))))
                # Waking for every tick would take a twentieth of the workers' time.
                left = (time.monotonic() - start) / self.ticks * (tasks - self.ticks)
                time.sleep(min(left / 2, _LONGEST_SLEEP))
            if waiting.startswith(pickle.PROTO):
                return pickle.load(self._replies)
        raise self._death(self._replies.read().decode(errors="replace"))

    def kill(self) -> None:
        if sys.platform != "win32" and self._child.returncode is None:
            with suppress(OSError):  # and any program that a plugin is waiting for
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()

    def close(self) -> None:
        self.kill()
        self._replies.close()
        with suppress(OSError):
            self._requests.close()

    def _death(self, output: str) -> _Died:
        """At the hard limit, `faulthandler` writes that limit and each thread's stack."""
        if timeout := re.match(r"Timeout \((\d+):(\d+):([\d.]+)\)", output):
            limit = 3600 * int(timeout[1]) + 60 * int(timeout[2]) + float(timeout[3])
            main_thread = output.rpartition("\nThread ")[2]
            place = re.search(r'([^"/\\]+)", line (\d+)', main_thread)
            where = f" in {place[1]}, line {place[2]}" if place else ""
            return _Hung(
                f"It was stopped at the hard limit of {limit:g} s{where}. "
                "Raise --hard-limit if it is only slow."
            )
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout=5)
        code = self._child.returncode
        signals = {-number.value: number.name for number in signal.Signals}
        return _Died(signals.get(code, f"exit code {code}"))
