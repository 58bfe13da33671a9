"""Run a pipeline from the command line: check its input, find a server, run it as a flow."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from flows.options import DEFAULT_HOME
from flows.output.console import results
from flows.runtime.deadline import TIMED_OUT, RunTimedOut
from flows.runtime.server.connection import connected_to, server_for_a_run
from flows.runtime.server.environment import configure_prefect
from flows.runtime.workers import Workers
from flows.study.model import Study
from tsdep_core.errors import InputError
from warehouse.readers import find_files
from warehouse.storage.home import Home

if TYPE_CHECKING:
    from flows.pipeline.ingestion import Inputs
    from flows.runtime.context import Run

Result = TypeVar("Result")
# When the first study fails or is stopped, the run beside it gets so long to record its own end.
GUEST_SECONDS = 10


class Summary(Protocol):
    def show(self) -> None: ...


Pipeline = Callable[["Run"], Summary]
# A flow is sent to Dask's workers with its parameters and its closure, and a run cannot be.
_in_progress: ContextVar[tuple[Pipeline, "Run"]] = ContextVar("in_progress")


def run_studies(
    home: Home,
    studies: Sequence[Study],
    workers: Workers,
    *,
    ad_hoc: bool = False,
    pipeline: Pipeline | None = None,
) -> None:
    """Run the studies on one server, and show their findings in order.

    The default pipeline is that of `tsdep run`. The later studies use the processes that the first
    leaves idle or, if it has none, follow it.
    """
    if not home.exists:  # A mistyped file name should not leave a home behind.
        for study in studies:
            for source in study.sources:
                if source.kind == "file":
                    find_files(source.address, study.folder)
    home.create()
    configure_prefect(home)
    first, *later = studies
    with server_for_a_run(home) as when_ready, ExitStack() as stack, closing(workers):
        from flows.pipeline.stages import begin_stationarising
        from flows.pipeline.study_flow import run_study

        def run_later(study: Study, workers: Workers) -> tuple[Summary, "Run"]:
            with _checked_run(home, study, workers, ad_hoc) as (run, _):
                return _as_flow(pipeline or run_study, run), run

        with _checked_run(home, first, workers, ad_hoc) as (run, inputs):
            if inputs and not pipeline:
                begin_stationarising(run, inputs)
            with run.stages.during("Start Prefect"):
                stack.enter_context(connected_to(when_ready()))
            guest = workers.for_a_guest()
            rest: list[Callable[[], tuple[Summary, Run]]]
            rest = [partial(run_later, study, guest or workers) for study in later]
            if guest:
                rest = stack.enter_context(_meanwhile(rest))
            summary = _as_flow(pipeline or run_study, run)
        _show(summary, run)
        for outcome in rest:
            _show(*outcome())
    results.print(f"The tables are in {home.catalog}.")
    option = "" if home.root == DEFAULT_HOME.resolve() else f" --home {shlex.quote(str(home.root))}"
    results.print(f'Ask for more with, for example: tsdep sql "SHOW TABLES"{option}')


@contextmanager
def _checked_run(
    home: Home, study: Study, workers: Workers, ad_hoc: bool
) -> Iterator[tuple["Run", "Inputs | None"]]:
    from flows.pipeline.ingestion import check_inputs
    from flows.runtime.context import recorded_run, sole_run

    with sole_run(home, study.name), recorded_run(home, study, workers, ad_hoc) as run:
        try:
            inputs = check_inputs(run)
        except InputError:
            # A mistyped command should not be a study that needs attention for ever.
            run.worth_recording = run.previous is not None
            raise
        yield run, inputs


@contextmanager
def _meanwhile(jobs: Sequence[Callable[[], Result]]) -> Iterator[list[Callable[[], Result]]]:
    """Do the jobs in turn on another thread, and give the functions that wait for them."""
    thread = ThreadPoolExecutor(1)
    futures = [thread.submit(copy_context().run, job) for job in jobs]
    try:
        yield [partial(_outcome, future) for future in futures]
    finally:
        thread.shutdown(wait=False, cancel_futures=True)
        wait([future for future in futures if not future.cancelled()], GUEST_SECONDS)


def _outcome(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], 1)  # On Windows not even Ctrl-C ends a wait without a timeout.
    return future.result()


def _show(summary: Summary, run: "Run") -> None:
    summary.show()
    if run.report:
        results.print(f"Open the report: {run.report}\n")


def _as_flow(pipeline: Pipeline, run: "Run") -> Summary:
    from prefect import flow

    _in_progress.set((pipeline, run))
    name = run.study.name.replace("{", "{{").replace("}", "}}")  # Prefect formats it.
    as_flow = flow(name="tsdep", flow_run_name=name, persist_result=False)(_run_pipeline)
    state: Any = as_flow(return_state=True)
    if state.name == TIMED_OUT:
        raise RunTimedOut(state.message)
    return state.result()


def _run_pipeline() -> Any:
    from prefect.states import Failed

    pipeline, run = _in_progress.get()
    try:
        with run.workers_started():
            return pipeline(run)
    except RunTimedOut as error:  # Prefect would call it a crash.
        error.heeded = True
        return Failed(name=TIMED_OUT, message=str(error))
