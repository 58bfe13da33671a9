"""Results of tasks, stored by key: a folder of Parquet frames with a manifest of their digests."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.storage.atomic import file_digest, has_digest

MANIFEST = "manifest.json"
# The rows in each group of a frame that is read a range at a time.
RANGE_ROWS = 4096


@dataclass(frozen=True)
class Entry:
    """A reference to a stored result. Tasks and workers pass these, never frames."""

    folder: Path
    digest: str
    """Of the content. What depends on a result is not redone when it comes out the same."""
    cached: bool = field(compare=False)

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def cache(self) -> "Cache":
        return Cache(self.folder.parent)

    @property
    def facts(self) -> dict[str, Any]:
        return self._manifest()["facts"]

    @property
    def frame_names(self) -> list[str]:
        return list(self._manifest()["frames"])

    @property
    def part_keys(self) -> list[str]:
        return self._manifest()["parts"]

    def frame(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame:
        return self.table(name, columns).to_pandas()

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.parquet"

    def table(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        with pq.ParquetFile(self.path(name)) as file:
            return file.read(columns, use_threads=False, use_pandas_metadata=True)

    def between(self, name: str, column: str, least: int, greatest: int) -> pa.Table:
        """The rows of a `ranged` frame whose `column` is in this range. Few others are read."""
        # PyArrow's own filters take longer to set up than so few rows take to read.
        with pq.ParquetFile(self.path(name)) as file:
            place = file.schema_arrow.get_field_index(column)
            groups = range(file.num_row_groups if file.metadata.num_rows else 0)
            ranges = {at: file.metadata.row_group(at).column(place).statistics for at in groups}
            near = [at for at, each in ranges.items() if each.min <= greatest and each.max >= least]
            if not near:  # Older versions of PyArrow fail when asked for no group.
                return file.schema_arrow.empty_table()
            rows = file.read_row_groups(near, use_threads=False)
        first, stop = rows[column].to_numpy().searchsorted([least, greatest + 1])
        return rows[first:stop]

    def fingerprint(self) -> str:
        return self.digest

    def _manifest(self) -> dict[str, Any]:
        return json.loads((self.folder / MANIFEST).read_bytes())


@dataclass(frozen=True)
class Output:
    """What a task returns. A frame that is named after a table is published in it."""

    frames: Mapping[str, pd.DataFrame | pa.Table] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Anything small that JSON can hold."""
    parts: Sequence[Entry] = ()
    """Finer entries that this one was put together from, to be kept as long as it is."""
    ranged: Collection[str] = ()
    """The frames that are sorted by a column, to be read by `Entry.between`."""


@dataclass(frozen=True)
class Cache:
    root: Path

    def get(self, key: str) -> Entry | None:
        """The entry, marked as used now; None if it is absent or any of its files is damaged."""
        folder = self.root / key
        try:
            os.utime(folder)
            manifest = json.loads((folder / MANIFEST).read_bytes())
            whole = manifest["digest"] == _content_digest(manifest) and all(
                has_digest(folder / f"{name}.parquet", digest)
                for name, digest in manifest["frames"].items()
            )
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        return Entry(folder, manifest["digest"], cached=True) if whole else None

    def put(self, key: str, task: str, output: Output) -> Entry:
        draft = self.root / f"{key}.{uuid.uuid4().hex}"
        draft.mkdir(parents=True)
        try:
            digest = _write(draft, task, output)
            while not _moved(draft, self.root / key):
                # Another run stored it meanwhile and may be reading it, or it is damaged.
                if theirs := self.get(key):
                    return Entry(theirs.folder, theirs.digest, cached=False)
                shutil.rmtree(self.root / key)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return Entry(self.root / key, digest, cached=False)


def gather_frames(entries: Sequence[Entry], name: str) -> pd.DataFrame:
    """One frame from the pieces that the blocks of a stage made."""
    pieces = [entry.frame(name) for entry in entries]
    return pd.concat([piece for piece in pieces if len(piece)] or pieces[:1], ignore_index=True)


def repeating_columns(schema: pa.Schema) -> list[str]:
    """Those worth a dictionary. One of measured numbers takes time to build, and saves nothing."""
    return [column.name for column in schema if not pa.types.is_floating(column.type)]


def _write(folder: Path, task: str, output: Output) -> str:
    frames = {}
    for name, frame in output.frames.items():
        path = folder / f"{name}.parquet"
        table = frame if isinstance(frame, pa.Table) else pa.Table.from_pandas(frame, nthreads=1)
        group = RANGE_ROWS if name in output.ranged else None
        pq.write_table(table, path, group, use_dictionary=repeating_columns(table.schema))
        frames[name] = file_digest(path)
    manifest: dict[str, Any] = {
        "task": task,
        "frames": frames,
        "facts": json.loads(json.dumps(dict(output.facts))),
        "parts": [part.key for part in output.parts],
    }
    manifest["digest"] = _content_digest(manifest)
    (folder / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")
    return manifest["digest"]


def _content_digest(manifest: Mapping[str, Any]) -> str:
    content = json.dumps([manifest["frames"], manifest["facts"]], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _moved(draft: Path, folder: Path) -> bool:
    try:
        draft.rename(folder)
    except OSError:
        if not folder.exists():
            raise
        return False
    return True
