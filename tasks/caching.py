"""Turn a function into a Prefect task whose result is stored under a key.

The key covers the arguments' content and the code. Prefect's own cache is not used: it hashes
paths by name, misses a changed helper, and trusts a result whose file has gone.
"""

import dataclasses
import errno
import hashlib
import importlib
import json
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import BaseModel

from tasks.code_digest import code_digest, core_imports
from tsdep_core.compute.threads import single_blas_thread
from tsdep_core.errors import InputError
from warehouse.storage.cache import Cache, Entry, Output

if TYPE_CHECKING:  # A worker process computes without Prefect.
    from prefect import Task
    from prefect.states import State

RETRY_DELAYS_SECONDS = [1.0, 2.0, 4.0, 8.0]
# What a network file system reports when it falters.
PASSING_ERRNOS = (errno.EIO, errno.ESTALE, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT)
# Two threads that enter a package by different modules can each wait for the other. Python then
# hands one of them a module that is half loaded, so tasks take turns to load their mathematics.
_importing = threading.Lock()


class UnsettledInputError(InputError):
    """The input is not usable now, but may be in a moment."""


@dataclass(frozen=True)
class CachedTask:
    title: str
    function: Callable[..., Output]

    def fetch(self, cache: Cache, **arguments: Any) -> Entry:
        """The stored result, computed here and now if need be, with no Prefect run."""
        key = self.key(arguments)
        if entry := cache.get(key):
            return entry
        with _importing:
            for module in core_imports(self.function.__module__):
                importlib.import_module(module)
        with single_blas_thread():
            return cache.put(key, self.function.__name__, self.function(**arguments))

    def stored(self, cache: Cache, **arguments: Any) -> Entry | None:
        return cache.get(self.key(arguments))

    def key(self, arguments: Mapping[str, Any]) -> str:
        module, name = self.function.__module__, self.function.__name__
        described = json.dumps([module, name, code_digest(module), _fingerprint(arguments)])
        return hashlib.sha256(described.encode()).hexdigest()

    @cached_property
    def prefect_task(self) -> "Task":
        return retried_task(_perform, self.title, "{call.task.title}: {call.label}")

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker imports the task, and so digests the code that it really runs.
        return _import_task, (self.function.__module__, self.function.__name__)


class Call:
    """A task with its arguments. Not a dataclass, which Prefect would search for futures."""

    def __init__(
        self, task: CachedTask, cache: Cache, label: str, arguments: Mapping[str, Any]
    ) -> None:
        self.task, self.cache, self.label, self.arguments = task, cache, label, arguments
        self.stored: Entry | None = None
        """The result, if it is known already."""
        self.computer: Callable[[Call], Entry] = Call.fetch
        """Computes the call, in this process or in another."""

    @cached_property
    def key(self) -> str:
        return self.task.key(self.arguments)

    def fetch(self) -> Entry:
        return self.task.fetch(self.cache, **self.arguments)

    def inputs(self) -> Iterator[Entry]:
        """The other tasks' results among the arguments."""
        return _entries(self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.task, self.cache, self.label, self.arguments)


def cached_task(title: str) -> Callable[[Callable[..., Output]], CachedTask]:
    """Declare a task. `title` names it in the progress bars and in Prefect's UI.

    Arguments may be entries, pandas series, plain values, pydantic models, dataclasses, and
    lists and dicts of those. Import the mathematics inside the function, so that a cached run
    does not load it.
    """
    return lambda function: CachedTask(title, function)


def retried_task(function: Callable[..., Any], name: str, run_name: str) -> "Task":
    """A Prefect task that is tried again after a passing fault, and after nothing else."""
    from prefect import Task
    from prefect.cache_policies import NO_CACHE

    return Task(
        function,
        name=name,
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=_failed_in_passing,
    )


def is_passing(error: object) -> bool:
    if isinstance(error, OSError):
        return error.errno in PASSING_ERRNOS
    return isinstance(error, UnsettledInputError)


def _failed_in_passing(task: Any, task_run: Any, state: "State") -> bool:
    return is_passing(state.data)


def _perform(call: Call) -> "Entry | State":
    from prefect.states import Completed

    entry = call.stored or call.computer(call)
    return Completed(name="Cached", data=entry) if entry.cached else entry


def _import_task(module: str, name: str) -> CachedTask:
    return getattr(importlib.import_module(module), name)


def _entries(value: Any) -> Iterator[Entry]:
    if isinstance(value, Entry):
        yield value
    elif isinstance(value, Mapping):
        yield from _entries(list(value.values()))
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _entries(each)
    elif dataclasses.is_dataclass(value):
        yield from _entries(vars(value))


def _fingerprint(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_fingerprint(each) for each in value]
    if isinstance(value, Mapping):
        return {key: _fingerprint(value[key]) for key in sorted(value)}
    if isinstance(value, pd.Series):
        rows = pd.util.hash_pandas_object(value).to_numpy().tobytes()
        grid = [str(value.index.dtype), getattr(value.index, "freqstr", None)]
        return [value.name, *grid, hashlib.sha256(rows).hexdigest()]
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if hasattr(value, "fingerprint"):
        return value.fingerprint()
    if dataclasses.is_dataclass(value):
        return _fingerprint(vars(value))
    raise TypeError(f"A {type(value).__name__} cannot be part of a cache key.")
