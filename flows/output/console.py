"""Progress and warnings, on standard error. Users' text is never read as markup."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    Task,
    TextColumn,
    TimeElapsedColumn,
)
from rich.text import Text

from warehouse.wording import counted

# A log gets a line with the time left at most this often.
LOG_SECONDS = 300
# A stage's pace means little before it has run this long.
MIN_PACE_SECONDS = 5

errors = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def tell(message: str) -> None:
    errors.print(message, style="dim")


def warn(message: str) -> None:
    errors.print(f"Warning: {message}", style="yellow")


def rough_duration(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(max(round(seconds), 1), "second")


class TimeLeftColumn(ProgressColumn):
    """By the stage's pace so far. Rich's own looks back half a minute, less than a large block."""

    def render(self, task: Task) -> Text:
        return Text(_time_left(task), style="progress.remaining")


def _time_left(task: Task) -> str:
    if not task.remaining or (took := task.fields.get("took", 0)) < MIN_PACE_SECONDS:
        return ""
    whole = took * (task.completed + task.remaining) / task.completed
    left = whole - (task.elapsed or 0)
    return f"about {rough_duration(left)} left" if left > 0 else ""


class Stages:
    """A bar for each stage on a terminal; in a log, a line as each starts, and now and then."""

    def __init__(self, bars: Progress, *, shown: bool = True) -> None:
        self._bars, self._logged = bars, shown and bars.disable
        self._ids: dict = {}
        self._totals: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._logged_at = bars.get_time()

    def add(self, stage: str) -> None:
        with self._lock:
            self._totals[stage] += 1
            if stage not in self._ids:
                self._ids[stage] = self._bars.add_task(stage)
                if self._logged:
                    tell(f"{stage}...")
            self._bars.update(self._ids[stage], total=self._totals[stage])

    def advance(self, stage: str) -> None:
        with self._lock:
            [task] = (each for each in self._bars.tasks if each.id == self._ids[stage])
            self._bars.update(task.id, advance=1, took=task.elapsed)
            is_due = self._logged and self._bars.get_time() - self._logged_at >= LOG_SECONDS
            if is_due and (left := _time_left(task)):
                self._logged_at = self._bars.get_time()
                tell(f"{stage}: {task.completed:.0f} of {task.total:.0f} done, {left}.")

    @contextmanager
    def during(self, stage: str) -> Iterator[None]:
        self.add(stage)
        yield
        self.advance(stage)


@contextmanager
def progress(*, shown: bool = True) -> Iterator[Stages]:
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn()
    bars = Progress(
        *columns,
        TimeElapsedColumn(),
        TimeLeftColumn(),
        console=errors,
        transient=True,
        redirect_stdout=False,
        disable=not (shown and errors.is_terminal),
    )
    with bars:
        yield Stages(bars, shown=shown)
