"""All that tsdep asks of Linux or of POSIX, each with a fallback that needs neither.

`TSDEP_PORTABLE=1` chooses the fallbacks on any system, which is how they are tested.
"""

import _thread
import contextlib
import ctypes
import math
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
from functools import cache
from pathlib import Path
from typing import Any

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
REPLACE_PATIENCE_SECONDS = 60.0
M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD = -1, -2, -3
LARGEST_KEPT_BYTES, KEPT_BYTES = 2**25, 2**28


def is_posix() -> bool:
    """Whether the calls that only POSIX systems have may be used."""
    return os.name == "posix" and os.environ.get("TSDEP_PORTABLE") != "1"


def usable_cores() -> int:
    """The cores that this process may run on, or its container's quota if that is less."""
    if is_posix() and hasattr(os, "sched_getaffinity"):
        return min([len(os.sched_getaffinity(0)), *_cpu_quotas()])
    import psutil

    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def free_memory() -> int:
    """The bytes that can be had without swapping, or a container's limit if that is less."""
    import psutil

    limits = _cgroup_numbers("memory", ["memory.limit_in_bytes"], ["memory.max"])
    return min([psutil.virtual_memory().available, *(limit for (limit,) in limits)])


def keep_freed_memory() -> None:
    """Have glibc keep freed arrays for the next ones, where it would return them to the system.

    Getting those pages back, zeroed, is a tenth of a run's time. Only tsdep's own processes ask.
    """
    if is_posix() and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT_BYTES)
        mallopt(M_TRIM_THRESHOLD, KEPT_BYTES)
        mallopt(M_TOP_PAD, LARGEST_KEPT_BYTES)


def is_locked(path: Path) -> bool:
    """Whether a `filelock.FileLock` on the path is held. It needs no write access."""
    if not path.exists():
        return False
    if is_posix():
        import fcntl

        try:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except FileNotFoundError:
            return False
        except BlockingIOError:
            return True
        return False
    from filelock import FileLock

    try:
        with FileLock(path).acquire(blocking=False):
            return False
    except OSError:  # It is held, or this user cannot find out and should raise no false alarm.
        return True


def flush_to_disk(path: Path) -> None:
    """Make a file's content, or a folder's list of names, survive a power cut."""
    if not is_posix() and path.is_dir():
        return  # Windows cannot open a folder, and journals its names.
    descriptor = os.open(path, os.O_RDONLY if is_posix() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_file(draft: Path, path: Path) -> None:
    """Rename over a file. Windows refuses while any program has it open, so that is waited out."""
    give_up = time.monotonic() + (0 if is_posix() else REPLACE_PATIENCE_SECONDS)
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if is_posix():
                raise
            if time.monotonic() > give_up:
                raise PermissionError(f"{path} is in use. Close what has it open.") from error
            time.sleep(0.1)


def copy_file(source: Path, target: Path) -> None:
    """Where Linux can, as on XFS, Btrfs and NFS, the copy shares the source's blocks."""
    if is_posix() and hasattr(os, "copy_file_range"):
        with contextlib.suppress(OSError), source.open("rb") as old, target.open("wb") as new:
            while os.copy_file_range(old.fileno(), new.fileno(), 2**30):
                pass
            if target.stat().st_size == source.stat().st_size:
                return
    shutil.copyfile(source, target)


def is_unshared(path: Path) -> bool:
    """Whether the file is known to have no other name, and no process to have it open.

    Only Linux can tell: it grants a lease for writing on no other file.
    """
    if not is_posix():
        return False
    import fcntl

    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    try:
        with path.open("rb") as file:
            # A process that opens it meanwhile causes a signal, and the default one is fatal.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
            return os.fstat(file.fileno()).st_nlink == 1
    except OSError:
        return False


def beyond_ctrl_c() -> dict[str, Any]:
    """Options of `subprocess.Popen` for a child that the terminal's Ctrl-C does not reach."""
    if is_posix():
        return {"start_new_session": True}
    return {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


def alarm_signal() -> signal.Signals:
    """A signal that nothing else in tsdep or Prefect handles."""
    return getattr(signal, "SIGUSR1", None) or getattr(signal, "SIGBREAK")  # noqa: B009


def signal_main_thread(number: signal.Signals) -> None:
    """Have the main thread run a signal's handler. Only POSIX can wake it from a system call."""
    if is_posix():
        signal.pthread_kill(threading.main_thread().ident or 0, number)
    else:
        _thread.interrupt_main(number)


def place_kernel_cache() -> None:
    """Give numba a private temporary folder, if none of its own places can be written to.

    Without one, numba refuses to import a module that has a cached kernel.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).with_name("__pycache__")]
    if sys.platform == "linux":
        places.append(Path(user_cache, "numba"))
    if any(place and _is_writable(Path(place)) for place in places):
        return
    with contextlib.suppress(OSError):
        os.environ["NUMBA_CACHE_DIR"] = folder = str(_private_folder("tsdep-kernels"))
        if numba := sys.modules.get("numba"):
            numba.config.CACHE_DIR = folder


def _is_writable(folder: Path) -> bool:
    """Whether the folder can be written to, once it has been made."""
    nearest = next((each for each in (folder, *folder.parents) if os.access(each, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder(name: str) -> Path:
    """Kernels are code, so a folder that another user could have filled is never used."""
    if is_posix():
        folder = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        if (found.st_mode, found.st_uid) == (stat.S_IFDIR | 0o700, os.getuid()):
            return folder
    return Path(tempfile.mkdtemp(prefix=f"{name}-"))


@cache
def _cpu_quotas() -> list[int]:
    """In cores, rounded up."""
    quotas = _cgroup_numbers("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"], ["cpu.max"])
    return [math.ceil(quota / period) for quota, period in quotas if quota > 0]


def _cgroup_numbers(controller: str, version_1: list[str], version_2: list[str]) -> list[list[int]]:
    """The numbers in those files, for this process's control group and each group above it."""
    try:
        groups = [line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return []
    found = []
    for _, controllers, path in groups:
        if controllers and controller not in controllers.split(","):
            continue
        files = version_1 if controllers else version_2  # Version 2 names no controllers.
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # No such level, or "max".
                text = " ".join((CGROUPS / controllers / level / f).read_text() for f in files)
                found.append([int(word) for word in text.split()])
    return found
