"""Publish the tables that a large run already has on its workers, while the rest is computed.

The screen's tables grow with the pairs, and are complete long before the run ends. Left to its end,
they would be written and loaded by one process while every worker waited.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from flows.pipeline.stages import block_label
from flows.runtime.context import Job, Run
from tasks.caching import CachedTask
from tasks.publishing import draft_catalog, draft_tables, draw_report
from warehouse.storage.cache import Entry
from warehouse.storage.catalog_contents import Begun

# So much newly computed Parquet repays the extra tasks. A cached night starts no worker for them.
MIN_BYTES = 4_000_000
# Smaller tables share one task.
MIN_BYTES_ALONE = 2_000_000
# The report of fewer series is drawn in about the time that a worker needs to load its code.
MIN_SERIES_DRAWN = 50


@dataclass
class HeadStart:
    """Its steps do nothing while the run is small, or if it has one worker."""

    run: Run
    series: int
    _is_taken: bool = False
    _writing: list[Job] = field(default_factory=list)
    _loading: Job | None = None

    def write_tables(self) -> None:
        """Have the workers write the tables that the tasks so far hold, the largest first."""
        taken = {name for job in self._writing for name in job.call.arguments["holders"]}
        due = {name: each for name, each in self.run.unwritten().items() if name not in taken}
        new = sum(_bytes(name, [each for each in due[name] if not each.cached]) for name in due)
        if new >= MIN_BYTES and (self.run.workers.count > 1 or self.run.workers.scheduler):
            self._is_taken = True
        if not self._is_taken:
            return
        sizes = {name: _bytes(name, due[name]) for name in due}
        names = sorted(due, key=lambda name: (-sizes[name], name))
        groups = [[name] for name in names if sizes[name] >= MIN_BYTES_ALONE]
        for group in filter(None, [*groups, names[len(groups) :]]):
            holders = {name: due[name] for name in group}
            self._writing.append(self._submit(draft_tables, block_label(group), holders=holders))

    def load_catalog(self) -> None:
        """Write the tables so far, wait for them, and have a worker load them into a catalog."""
        self.write_tables()
        jobs, self._writing = self._writing, []
        for job in jobs:
            for name, draft in self.run.wait(job).facts.items():
                path = self.run.home.root / draft["path"]
                self.run.adopt(name, job.call.arguments["holders"][name], path, draft["digest"])
        if jobs:
            self._loading = self._submit(draft_catalog, "the tables so far", begun=self._begun())

    def commit(self) -> None:
        """Commit the run, with the catalog that was begun and the workers to draw its report."""
        is_wide = self._is_taken and self.series >= MIN_SERIES_DRAWN
        self.run.commit(self._begun(), self._draw_report if is_wide else None)

    def _begun(self) -> Begun | None:
        return Begun.model_validate(self.run.wait(self._loading).facts) if self._loading else None

    def _draw_report(self, parts: Sequence[str]) -> list[dict[str, Any]]:
        jobs = [self._submit(draw_report, part, part=part) for part in parts]
        return [self.run.wait(job).facts for job in jobs]

    def _submit(self, task: CachedTask, label: str, **arguments: Any) -> Job:
        record = self.run.record.model_copy(deep=True)  # It changes while the task waits its turn.
        return self.run.submit(
            task, label, home=str(self.run.home.root), record=record, **arguments
        )


def _bytes(table: str, holders: Sequence[Entry]) -> int:
    return sum(each.path(table).stat().st_size for each in holders)
