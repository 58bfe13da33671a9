"""Put a study's sections together, and write them as one file."""

import base64
import functools
import hashlib
from pathlib import Path

import duckdb
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tsdep_core.errors import InputError
from warehouse.report.body import Body, RenderParts, cached_body, render_body
from warehouse.report.drawing import charts
from warehouse.report.results import Results
from warehouse.report.sections import overview
from warehouse.report.sections.anomalies import anomalies_section, read_episodes
from warehouse.report.sections.provenance import provenance_section
from warehouse.report.words import instant, text_width
from warehouse.storage.atomic import write_atomically
from warehouse.storage.cache import Cache
from warehouse.storage.home import Home, file_name
from warehouse.storage.query import open_catalog

TEMPLATES = Path(__file__).parent / "templates"


def write_report(
    home: Home,
    study: str,
    output: Path | None = None,
    *,
    reuse: bool = False,
    render_parts: RenderParts | None = None,
) -> Path:
    """Write the report of a study's latest run, by default in the home, and return its path.

    With `reuse`, the charts are kept in the home's cache for as long as the results stay the same.
    If they are not there, `render_parts` may share out the calls of `render_part`.
    """
    with open_catalog(home) as catalog:
        try:
            results = Results(catalog, study)
            if reuse:
                body = cached_body(results, _templates(), Cache(home.cache), render_parts)
            else:
                body = render_body(results, _templates())
            page = _page(results, body)
        except duckdb.CatalogException:
            raise InputError(
                f"{home.catalog} lacks a table that the report needs. `tsdep rebuild` adds it."
            ) from None
    path = output or home.root / "reports" / f"{file_name(study)}.html"
    write_atomically(path, page)
    return path


def render_part(home: Home, study: str, part: str) -> Body:
    """One of the parts of the body of a study's latest report."""
    with open_catalog(home) as catalog:
        return render_body(Results(catalog, study), _templates(), [part])


@functools.cache
def _templates() -> Environment:
    """Compiling them takes longer than filling them."""
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["charts"] = charts
    templates.filters["text_width"] = text_width
    return templates


def _page(results: Results, body: Body) -> str:
    templates = _templates()
    script = (TEMPLATES / "report.js").read_text(encoding="utf-8")
    run, episodes = overview.this_run(results), read_episodes(results)
    return templates.get_template("page.html").render(
        study=results.study,
        run_id=run.run_id,
        run_time=instant(run.started_at),
        scope=overview.scope(results),
        problems=overview.problems(results, run),
        screened=bool(results.series),
        changes=overview.changes(results, run) if results.series else None,
        unusual=overview.unusual(results, episodes),
        anomalies=anomalies_section(results, episodes) if episodes else None,
        provenance=provenance_section(results),
        body=body,
        style=(TEMPLATES / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
