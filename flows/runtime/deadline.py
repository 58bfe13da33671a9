"""Stop a run that takes too long, wherever it is stuck.

Three things try in turn, because each can be stuck where the next is not:

1. A signal raises `RunTimedOut` in the main thread, and the run ends as after any other error.
   A destructor or a library may drop what is raised in it, so the signal is repeated until heeded.
2. If Python cannot get to that, as in native code that holds the GIL, the interpreter's own
   watchdog ends the process with status 1.
3. If the process is suspended, its guard kills it. After 2 or 3 the guard records the failure.
"""

import faulthandler
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tsdep_core.compute.system import alarm_signal, signal_main_thread

GRACE_SECONDS = 30.0
"""How long a run that is told to stop may take to do so."""
REPEAT_SECONDS = 0.05
TIMED_OUT = "TimedOut"
"""The name of the Prefect state of such a run."""
UNITS = ((3600, "h"), (60, "min"))


class RunTimedOut(BaseException):
    """The run exceeded its `timeout`. Like Ctrl-C, no `except Exception` can swallow it."""

    heeded = False
    """To be set by code that catches it within the deadline, and ends the run another way."""


def timeout_message(seconds: float) -> str:
    size, unit = next((each for each in UNITS if seconds % each[0] == 0), (1, "s"))
    return (
        f"The run was stopped because it took longer than its timeout of {seconds / size:g}{unit}. "
        "If it needs longer, raise `timeout` in the study file."
    )


@contextmanager
def deadline(seconds: float, log: Path) -> Iterator[None]:
    """Raise `RunTimedOut` in the main thread after so long, and log where each thread was."""

    def expire(*_: object) -> None:
        if over.is_set() or _is_unwinding() or any(error.heeded for error in raised):
            return
        if not raised:
            faulthandler.dump_traceback(stacks)
        raised.append(RunTimedOut(timeout_message(seconds)))
        raise raised[-1]

    def ring() -> None:
        pause = seconds
        while not over.wait(pause):
            signal_main_thread(number)
            pause = REPEAT_SECONDS

    seconds = min(seconds, threading.TIMEOUT_MAX / 2)
    over, number = threading.Event(), alarm_signal()
    raised: list[RunTimedOut] = []
    with log.open("a", encoding="utf-8") as stacks:
        signal.signal(number, expire)  # It stays, since the default would kill the process.
        faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=stacks)
        try:
            threading.Thread(target=ring, daemon=True).start()
            yield
        finally:
            over.set()
            faulthandler.cancel_dump_traceback_later()


def _is_unwinding() -> bool:
    """Whether this thread is cleaning up after a `RunTimedOut`."""
    error = sys.exception()
    while error is not None and not isinstance(error, RunTimedOut):
        error = error.__context__
    return error is not None
