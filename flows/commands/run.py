"""`tsdep run`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.commands.options import (
    DEFAULT_HOME,
    DaskOption,
    HomeOption,
    HorizonOption,
    TargetsOption,
    WorkersOption,
)


def run(
    files: Annotated[list[Path], typer.Argument(help="Data files, or one study.toml.")],
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's name. Default: the file's.")
    ] = None,
    target: TargetsOption = None,
    horizon: HorizonOption = None,
    workers: WorkersOption = None,
    dask: DaskOption = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Screen every pair of series, compare forecasts, and publish the tables."""
    from flows.launch import run_studies
    from flows.study_file import load_study
    from flows.workers import Workers
    from warehouse.home import Home

    loaded = load_study(files, name=study, targets=target, horizon=horizon)
    run_studies(Home.at(home), [loaded], Workers(workers, dask), ad_hoc=bool(target or horizon))
