"""Where workers put the files that a run in progress may take from them.

Each attempt has a folder of its own, so a worker that dies, or outlives its run, spoils nothing.
"""

import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from warehouse.storage.home import Home
from warehouse.storage.runs import RunRecord


def new_draft(home: Home, run: RunRecord, name: str) -> Path:
    """A path for a file with this name, in a folder that does not exist yet."""
    return _folder(home) / run.run_id / uuid.uuid4().hex / name


def clear_drafts(home: Home, records: Iterable[RunRecord]) -> None:
    """Delete all but those of the runs in progress. The caller holds the catalog's lock."""
    running = {run.run_id for run in records if run.status == "running"}
    for folder in _folder(home).glob("*"):
        if folder.name not in running:
            shutil.rmtree(folder, ignore_errors=True)


def _folder(home: Home) -> Path:
    return home.root / ".drafts"
