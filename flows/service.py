"""What a running `tsdep serve` tells the other commands, through a file in the home."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim
from filelock import Timeout
from pydantic import BaseModel

from tsdep_core.errors import InputError
from warehouse.files import write_atomically
from warehouse.home import Home, is_held


class ServedStudy(BaseModel):
    file: Path
    schedule: str
    timezone: str
    webhook: str | None = None
    """Kept here so that a study file that no longer loads can still be reported."""
    deployment_id: str | None = None

    def next_run(self, after: datetime) -> datetime:
        return next(CronSim(self.schedule, after.astimezone(ZoneInfo(self.timezone))))


class Service(BaseModel):
    api_url: str | None = None
    """None while the server starts."""
    studies: dict[str, ServedStudy] = {}
    workers: int | None = None
    dask: str | None = None

    def save(self, home: Home) -> None:
        write_atomically(_path(home), self.model_dump_json(indent=1))


def last_service(home: Home) -> Service | None:
    """What was served last, whether or not it still is."""
    try:
        return Service.model_validate_json(_path(home).read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def running_service(home: Home) -> Service | None:
    service = last_service(home)
    return service if service and is_held(home.lock("serve")) else None


@contextmanager
def sole_service(home: Home) -> Iterator[None]:
    lock = home.lock("serve")
    try:
        lock.acquire(timeout=2)  # `tsdep status` takes it for an instant.
    except Timeout:
        raise InputError(
            f"`tsdep serve` is already running on {home.root}. Stop it, and start it again with "
            "all the study files."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _path(home: Home) -> Path:
    return home.root / "service.json"
