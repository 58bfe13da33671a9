"""Where tasks run: on threads, on local processes, or on someone's Dask cluster."""

import importlib.util
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from flows.output.console import tell
from flows.runtime.worker_processes import WorkerProcesses
from tsdep_core.compute.system import free_memory
from tsdep_core.compute.threads import core_count
from tsdep_core.errors import InputError
from warehouse.wording import counted

if TYPE_CHECKING:
    from flows.runtime.pools import Pool
    from tasks.caching import Call

# A process takes about three seconds to start. With this many values, or this many forecasts,
# threads would wait longer than that for their turns in Python.
MIN_VALUES = 20_000
MIN_FORECASTS = 3
# The libraries and a forecast of years of hours.
BYTES_PER_PROCESS = 600_000_000
# That allows for this much of a study's data.
MIN_DATA_BYTES = 50_000_000


@dataclass
class Workers:
    """What the user asked for. With neither, a study's size chooses threads or processes."""

    processes: int | None = None
    scheduler: str | None = None
    is_guest: bool = False
    """Whether the local processes are another run's, which always has the use of one."""
    _local: WorkerProcesses = field(default_factory=WorkerProcesses, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.processes and self.scheduler:
            raise InputError(
                "Give --workers for local processes or --dask for a cluster, not both."
            )
        if self.scheduler and not importlib.util.find_spec("prefect_dask"):
            raise InputError("--dask needs Dask. Install tsdep with its `dask` extra.")

    @cached_property
    def count(self) -> int:
        """How many tasks run at once on this machine."""
        return self.processes or max(min(core_count(), free_memory() // BYTES_PER_PROCESS), 1)

    def make_room(self, data_bytes: int) -> None:
        """Unless a number was asked for, use no more workers than can each hold this much too."""
        if self.processes or self.scheduler or self._local.in_use:
            return
        fitting = max(free_memory() // (BYTES_PER_PROCESS + data_bytes), 1)
        if fitting < self.count and data_bytes >= MIN_DATA_BYTES:
            tell(f"There is memory for {counted(fitting, 'worker')} only, not {self.count}.")
            self.count = fitting

    def expect(self, *, values: int = 0, forecasts: int = 0, at_once: int = 0) -> None:
        """Change from threads to processes, if the work that is coming will repay their start.

        One starts now for each task that will run `at_once`, and any other when a task needs it.
        """
        is_large = values >= MIN_VALUES or forecasts >= MIN_FORECASTS
        if (is_large or self.processes) and self.count > 1 and not self.scheduler:
            self._local.use(self.count)
            self._local.start_ahead(min(at_once, self.count))

    def for_a_guest(self) -> "Workers | None":
        """The same processes, for a run beside this one. None if tasks do not run in processes."""
        return replace(self, processes=self.count, is_guest=True) if self._local.in_use else None

    def begin(self, calls: Iterable["Call"]) -> None:
        """Start on calls that will be submitted later, if processes are waiting for work."""
        self._local.begin(calls)

    def has_begun(self, call: "Call") -> bool:
        return self._local.has_begun(call)

    @contextmanager
    def pool(self) -> Iterator["Pool"]:
        """Start the workers. This needs a Prefect flow."""
        from flows.runtime.pools import ClusterPool, LocalPool

        self.expect()
        pool: Pool
        if self.scheduler:
            pool = ClusterPool(self.scheduler)
        else:
            count = max(self.count - self.is_guest, 1)
            pool = LocalPool(count, self._local, is_guest=self.is_guest)
        with pool.started():
            yield pool

    def close(self) -> None:
        """End the local processes, which otherwise serve one study after another."""
        self._local.close()
