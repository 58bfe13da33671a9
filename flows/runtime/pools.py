"""Submit calls as Prefect tasks and wait for them: on this machine, or on a Dask cluster."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, Protocol
from uuid import UUID

from prefect.client.schemas.objects import TaskRunResult
from prefect.futures import PrefectFuture
from prefect.task_runners import ThreadPoolTaskRunner

from flows.output.failures import RunFailedError
from flows.runtime.worker_processes import WorkerProcesses
from tasks.caching import Call
from tsdep_core.errors import InputError
from warehouse.storage.cache import Entry

CONNECT_TIMEOUT_SECONDS = 10
WORKER_TIMEOUT_SECONDS = 120
CHECK_SECONDS = 5


class Pool(Protocol):
    def started(self) -> AbstractContextManager[None]: ...

    def submit(self, call: Call, after: Collection[UUID]) -> PrefectFuture:
        """Start the call. `after` are the task runs that made its arguments, for the UI."""

    def result(self, future: PrefectFuture) -> Entry: ...


class LocalPool:
    """A thread for each worker runs the Prefect task, and computes it or has a process do so."""

    def __init__(self, workers: int, processes: WorkerProcesses, *, is_guest: bool = False) -> None:
        self._runner: ThreadPoolTaskRunner = ThreadPoolTaskRunner(max_workers=workers)
        self._processes, self._is_guest = processes, is_guest

    @contextmanager
    def started(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(self._runner)
            try:
                yield
            except BaseException as error:
                if not isinstance(error, Exception):
                    stack.pop_all()  # Whoever stops a run does not want to wait for its tasks.
                if not self._is_guest:
                    self._processes.close()
                raise

    def submit(self, call: Call, after: Collection[UUID]) -> PrefectFuture:
        if self._processes.in_use:
            call.computer = self._processes.compute
        return _submit(self._runner, call, after)

    def result(self, future: PrefectFuture) -> Entry:
        while True:
            try:  # On Windows no signal, not even Ctrl-C, ends a wait without a timeout.
                return future.result(timeout=1)
            except TimeoutError:
                if future.wrapped_future.done():  # type: ignore[attr-defined]
                    return future.result()


class ClusterPool:
    """The cluster's workers run the Prefect tasks. Stored results are not sent there."""

    def __init__(self, address: str) -> None:
        from prefect_dask import DaskTaskRunner

        self._address = address
        options = {"timeout": CONNECT_TIMEOUT_SECONDS, "set_as_default": False}
        self._runner = DaskTaskRunner(address=address, client_kwargs=options)
        self._local = LocalPool(1, WorkerProcesses())

    @contextmanager
    def started(self) -> Iterator[None]:
        with self._local.started(), self._runner:
            try:
                self._runner.client.wait_for_workers(1, timeout=WORKER_TIMEOUT_SECONDS)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask worker can be reached through {self._address}: {error}. Start the "
                    "scheduler and its workers, or leave out --dask."
                ) from None
            yield

    def submit(self, call: Call, after: Collection[UUID]) -> PrefectFuture:
        if call.stored:
            return self._local.submit(call, after)
        return _submit(self._runner, call, after)

    def result(self, future: PrefectFuture) -> Entry:
        """Dask would wait for ever for a worker to come back."""
        future.wait(CHECK_SECONDS)
        while not future.wrapped_future.done():  # type: ignore[attr-defined]
            try:
                self._runner.client.wait_for_workers(1, timeout=WORKER_TIMEOUT_SECONDS)
            except OSError:
                raise RunFailedError(
                    f"The Dask cluster at {self._address} has lost its last worker or its "
                    "scheduler. Start them again; the next run resumes from the cache."
                ) from None
            future.wait(CHECK_SECONDS)
        return future.result()


def _submit(runner: Any, call: Call, after: Collection[UUID]) -> PrefectFuture:
    inputs = {"call": {TaskRunResult(id=each) for each in after}}
    return runner.submit(call.task.prefect_task, {"call": call}, dependencies=inputs)
