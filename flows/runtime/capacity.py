"""What a study's screen will cost, so that a long run says so and an impossible one never starts.

The constants of time and disk fit `python -m tests.benchmarks wide`; that of memory counts the
panel's arrays. All leave out what does not grow with the study, such as the forecasts.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path

from flows.output.console import rough_duration
from flows.runtime.workers import Workers
from tsdep_core.compute.system import free_memory
from tsdep_core.errors import InputError
from warehouse.storage.catalog import bytes_to_copy
from warehouse.storage.home import Home
from warehouse.wording import counted

# CPU seconds for each step of a series, of a target, and of a pair.
SERIES_SECONDS, TARGET_SECONDS, PAIR_SECONDS = 3.5e-5, 9e-5, 4e-8
# Ranking a pair and loading it into the catalog. Each is one task, which other tasks may run
# beside but more workers do not hasten.
SERIAL_PAIR_SECONDS = 1.1e-5
# Every worker holds every series, in all the forms that the tests need.
MEMORY_PER_VALUE = 150
# In the cache, the run's Parquet files and the catalog together.
DISK_PER_PAIR, DISK_PER_VALUE = 490, 250
# A need below this is lost among the fixed needs of any run, and is not checked.
MIN_BYTES = 10_000_000
LONG_SECONDS = 120


@dataclass(frozen=True)
class Size:
    series: int
    steps: int
    targets: int

    @property
    def pairs(self) -> int:
        return self.targets * (self.series - 1)

    @property
    def worker_bytes(self) -> int:
        return MEMORY_PER_VALUE * self.series * self.steps

    @property
    def disk_bytes(self) -> int:
        return DISK_PER_PAIR * self.pairs + DISK_PER_VALUE * self.series * self.steps

    @property
    def worker_seconds(self) -> float:
        each_step = SERIES_SECONDS * self.series + TARGET_SECONDS * self.targets
        return self.steps * (each_step + PAIR_SECONDS * self.pairs)

    def seconds(self, workers: int) -> float:
        return self.worker_seconds / workers + SERIAL_PAIR_SECONDS * self.pairs


def refuse_if_too_large(size: Size, workers: Workers, home: Path) -> None:
    """A cluster's memory is not known here, and is not checked."""
    study = f"Screening {size.pairs:,} pairs of {size.series:,} series and {size.steps:,} steps"
    free = shutil.disk_usage(home).free
    needed = size.disk_bytes + bytes_to_copy(Home(home))
    if needed > max(free, MIN_BYTES):
        raise InputError(
            f"{study} needs about {_bytes(needed)} of disk, and {home} has "
            f"{_bytes(free)} free. Make room, choose another --home, or name only the series "
            "to explain in `targets` of [screen]."
        )
    free = free_memory()
    if not workers.scheduler and size.worker_bytes * workers.count > max(free, MIN_BYTES):
        advice = "Give fewer series or steps"
        if workers.processes and size.worker_bytes <= free:
            advice = "Leave out --workers to get as many as fit"
        raise InputError(
            f"{study} needs at least {_bytes(size.worker_bytes * workers.count)} of memory on "
            f"{counted(workers.count, 'worker')}, and {_bytes(free)} is free. {advice}, or use "
            "a larger machine."
        )


def long_run_notice(size: Size, workers: Workers) -> str | None:
    """None for a run that will be short."""
    count = 1 if workers.scheduler else workers.count
    if (seconds := size.seconds(count)) < LONG_SECONDS:
        return None
    sharing = "shared among the cluster's workers"
    sharing = sharing if workers.scheduler else f"on {counted(count, 'worker')}"
    return (
        f"Screening {size.pairs:,} pairs will take roughly {rough_duration(seconds)}, {sharing}, "
        f"and {_bytes(size.disk_bytes)} of disk; less if results are cached."
    )


def _bytes(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
