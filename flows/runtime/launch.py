"""Run a pipeline from the command line: check its input, find a server, run it as a flow."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, Protocol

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
    from flows.runtime.context import Run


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
    """Run each study in turn on one server. The default pipeline is that of `tsdep run`."""
    if not home.exists:  # A mistyped file name should not leave a home behind.
        for study in studies:
            for source in study.sources:
                if source.kind == "file":
                    find_files(source.address, study.folder)
    home.create()
    configure_prefect(home)
    with server_for_a_run(home) as when_ready, ExitStack() as connection, closing(workers):
        from flows.pipeline.ingestion import check_inputs
        from flows.pipeline.stages import begin_stationarising
        from flows.pipeline.study_flow import run_study
        from flows.runtime.context import recorded_run, sole_run

        for study in studies:
            with sole_run(home, study.name), recorded_run(home, study, workers, ad_hoc) as run:
                try:
                    inputs = check_inputs(run)
                except InputError:
                    # A mistyped command should not be a study that needs attention for ever.
                    run.worth_recording = run.previous is not None
                    raise
                if study is studies[0]:
                    if inputs and not pipeline:
                        begin_stationarising(run, inputs)
                    with run.stages.during("Start Prefect"):
                        connection.enter_context(connected_to(when_ready()))
                summary = _as_flow(pipeline or run_study, run)
            summary.show()
            if run.report:
                results.print(f"Open the report: {run.report}\n")
    results.print(f"The tables are in {home.catalog}.")
    option = "" if home.root == DEFAULT_HOME.resolve() else f" --home {shlex.quote(str(home.root))}"
    results.print(f'Ask for more with, for example: tsdep sql "SHOW TABLES"{option}')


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
        return Failed(name=TIMED_OUT, message=str(error))
