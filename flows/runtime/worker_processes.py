"""Local processes that compute tasks, out of reach of this process's GIL.

A task has a process to itself while it runs, so a worker's death costs only its own task.
Workers know nothing of Prefect's server and open no port.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from flows.output.failures import RunFailedError, describe_error
from flows.runtime.processes import end_with, kill_tree
from tsdep_core.compute.system import keep_freed_memory

if TYPE_CHECKING:
    from tasks.caching import Call
    from warehouse.storage.cache import Entry

# A task that kills two workers in a row is the cause, and would kill a third.
MAX_ATTEMPTS = 2


class WorkerProcesses:
    """A pool whose processes start as they are needed, and are killed when it closes."""

    def __init__(self) -> None:
        self.in_use = False
        """Whether tasks are to be sent here."""
        self._turns = threading.Semaphore(0)
        self._lock = threading.Lock()
        self._idle: list[Connection] = []
        self._started: list[Any] = []
        self._begun: dict[str, Future[Entry]] = {}
        self._closed = False

    def use(self, count: int) -> None:
        """Take tasks from now on, and compute at most so many at once."""
        if not self.in_use:
            self.in_use = True
            self._turns.release(count)

    def start_ahead(self, count: int) -> None:
        """Have so many processes load the mathematics now, while the run does something else."""
        self._idle += [self._start(ahead=True) for _ in range(count - len(self._started))]

    def begin(self, calls: Iterable["Call"]) -> None:
        """Have the processes that were started ahead work through calls before they are due."""
        if self._idle:
            threads = ThreadPoolExecutor(len(self._idle))
            self._begun |= {call.key: threads.submit(self._send, call) for call in calls}
            threads.shutdown(wait=False)

    def has_begun(self, call: "Call") -> bool:
        return call.key in self._begun

    def compute(self, call: "Call") -> "Entry":
        """Have a free worker compute the call, unless one has begun. Raise here what it raises."""
        if begun := self._begun.pop(call.key, None):  # A retry starts afresh.
            return begun.result()
        return self._send(call)

    def _send(self, call: "Call") -> "Entry":
        with self._turns:
            return self._exchange(call)

    def _exchange(self, call: "Call") -> "Entry":
        for attempt in range(MAX_ATTEMPTS):
            with self._lock:  # If one idle worker has died, so may the others.
                pipe = self._idle.pop() if self._idle and not attempt else None
            pipe = pipe or self._start()
            try:
                pipe.send(call)
                outcome = pipe.recv()
            except (EOFError, OSError):
                continue
            self._idle.append(pipe)
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
        raise RunFailedError(
            f"The worker process died each time it ran {call.task.title}: {call.label}. If the "
            "machine ran out of memory, try fewer --workers."
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            if process.is_alive():
                kill_tree(process.pid)
            process.join()

    def _start(self, *, ahead: bool = False) -> Connection:
        context = multiprocessing.get_context("spawn")  # A fork would copy other threads' locks.
        with self._lock:
            if self._closed:
                raise RunFailedError("The worker processes have been stopped.")
            ours, theirs = context.Pipe()
            process = context.Process(target=_work, args=(theirs, os.getpid(), ahead))
            process.start()
            theirs.close()
            self._started.append(process)
        return ours


def _work(pipe: Connection, parent: int, ahead: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    gc.set_threshold(50_000)  # By default, seconds go on the objects that imports make.
    keep_freed_memory()
    end_with(parent)
    if ahead:
        from tsdep_core import forecast, screen  # noqa: F401

        gc.freeze()
    with suppress(EOFError, OSError):
        while True:
            request = pipe.recv_bytes()
            try:
                outcome = pickle.loads(request).fetch()
            except Exception as error:
                outcome = _portable(error)
            pipe.send(outcome)


def _portable(error: Exception) -> Exception:
    """The error with its traceback as a note, in a form that survives the pipe."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(describe_error(error))
    error.add_note(f"In a worker process:\n{trace}")
    return error
