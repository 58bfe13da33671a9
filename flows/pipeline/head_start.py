"""Publish the screen's tables on the workers, while the rest of a large run is computed.

Those tables grow with the pairs, and are complete long before the run ends. Left to its end, they
would be written and loaded by one process while every worker waited.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from flows.runtime.context import Job, Run
from tasks.caching import CachedTask
from tasks.publishing import draft_catalog, draft_table, draw_report
from warehouse.storage.cache import Entry
from warehouse.storage.catalog_contents import Begun

# So much Parquet takes about a second to publish, which repays the extra tasks.
MIN_BYTES = 10_000_000


@dataclass
class HeadStart:
    """Its steps do nothing for a run that is small or has one worker."""

    run: Run
    is_taken: bool = False
    _writing: dict[str, tuple[list[Entry], Job]] = field(default_factory=dict)
    _loading: Job | None = None

    def write_tables(self) -> None:
        """Have a worker write each table that the tasks so far hold, the largest first."""
        due = {
            name: each for name, each in self.run.unwritten().items() if name not in self._writing
        }
        sizes = {name: sum(each.path(name).stat().st_size for each in due[name]) for name in due}
        has_help = self.run.workers.count > 1 or bool(self.run.workers.scheduler)
        self.is_taken |= has_help and sum(sizes.values()) >= MIN_BYTES
        if self.is_taken:
            for name in sorted(due, key=lambda name: -sizes[name]):
                job = self._submit(draft_table, name, name=name, holders=due[name])
                self._writing[name] = due[name], job

    def load_catalog(self) -> None:
        """Wait for those tables, and have a worker begin the next catalog with them."""
        for name, (holders, job) in self._writing.items():
            draft = self.run.wait(job).facts
            self.run.adopt(name, holders, self.run.home.root / draft["path"], draft["digest"])
        if self.is_taken:
            self._loading = self._submit(draft_catalog, "the screen's tables")

    def commit(self) -> None:
        """Commit the run, with the catalog that was begun and the workers to draw its report."""
        if self._loading:
            begun = Begun.model_validate(self.run.wait(self._loading).facts)
            self.run.commit(begun, self._draw_report)
        else:
            self.run.commit()

    def _draw_report(self, parts: Sequence[str]) -> list[dict[str, Any]]:
        jobs = [self._submit(draw_report, part, part=part) for part in parts]
        return [self.run.wait(job).facts for job in jobs]

    def _submit(self, task: CachedTask, label: str, **arguments: Any) -> Job:
        record = self.run.record.model_copy(deep=True)  # It changes while the task waits its turn.
        return self.run.submit(
            task, label, home=str(self.run.home.root), record=record, **arguments
        )
