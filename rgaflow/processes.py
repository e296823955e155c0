"""Start a Python process that serves this one through two pipes, and ends when this one does."""

import os
import pickle
import subprocess
import sys
import threading
from functools import partial
from queue import SimpleQueue
from typing import Any, BinaryIO

# The user's script is never imported, so it needs no `if __name__ == "__main__"`.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from {module} import serve; serve()"
)
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
}


def core_count() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def start_worker(module: str, stderr: int | None = None) -> "subprocess.Popen[bytes]":
    """Run this module's `serve` in a new process, which keeps to one core."""
    return subprocess.Popen(
        [sys.executable, "-c", _PROGRAM.format(module=module), *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | _ONE_THREAD,
        start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers
    )


def connect_to_parent() -> tuple[SimpleQueue[Any], BinaryIO]:
    """In a worker: the queue in which requests arrive, and the pipe for the replies."""
    requests, replies = _private_pipes()
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    return inbox, replies


def send(message: object, pipe: BinaryIO) -> None:
    """Pickle the whole message first, so that one which cannot be pickled leaves the pipe clean."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take over stdin and stdout, so that plugins read nothing and print to stderr."""
    requests, replies = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing if sys.stderr is None else 2, 1)
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):  # a plugin's child must not hide this process's death
        os.register_at_fork(after_in_child=partial(os.dup2, nothing, replies))
    return os.fdopen(requests, "rb"), os.fdopen(replies, "wb")


def _listen(requests: BinaryIO, inbox: SimpleQueue[Any]) -> None:
    """The pipe closes however the parent ends, even by `kill -9`, and this process ends with it."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)
