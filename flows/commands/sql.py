"""`tsdep sql`."""

from typing import Annotated, Literal

import typer

from flows.commands.options import DEFAULT_HOME, HomeOption


def sql(
    query: Annotated[str, typer.Argument(help='Such as "SHOW TABLES" or "FROM links".')],
    format: Annotated[
        Literal["table", "csv", "json"], typer.Option(case_sensitive=False, help="How to print.")
    ] = "table",
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Run a read-only query on the results."""
    from flows.query_output import PRINTERS
    from warehouse.home import Home
    from warehouse.query import run_query

    with run_query(Home.at(home), query) as result:
        PRINTERS[format](result)
