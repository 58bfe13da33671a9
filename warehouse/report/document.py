"""Put a study's sections together, and write them as one file."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import duckdb
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tsdep_core.errors import InputError
from warehouse.files import write_atomically
from warehouse.home import Home, file_name
from warehouse.query import open_catalog
from warehouse.report import charts, overview
from warehouse.report.blocks import Finding
from warehouse.report.decomposition import decomposed_names, decomposition_section, make_up
from warehouse.report.graph import draw_graph
from warehouse.report.link_matrix import draw_matrix
from warehouse.report.links import links_section
from warehouse.report.pairs import read_pairs
from warehouse.report.provenance import provenance_section
from warehouse.report.results import Results
from warehouse.report.series import series_section
from warehouse.report.targets import forecasts_section, target_names
from warehouse.report.words import instant, text_width

TEMPLATES = Path(__file__).parent / "templates"


def write_report(home: Home, study: str, output: Path | None = None) -> Path:
    """Write the report of a study's latest run, by default in the home, and return its path."""
    with open_catalog(home) as catalog:
        try:
            page = _render(_contents(Results(catalog, study)))
        except duckdb.CatalogException:
            raise InputError(
                f"{home.catalog} lacks a table that the report needs. `tsdep rebuild` adds it."
            ) from None
    path = output or home.root / "reports" / f"{file_name(study)}.html"
    write_atomically(path, page)
    return path


def _contents(results: Results) -> dict[str, Any]:
    run = overview.this_run(results)
    common = {
        "study": results.study,
        "run_id": run.run_id,
        "run_time": instant(run.started_at),
        "scope": overview.scope(results),
        "problems": overview.problems(results, run),
        "screened": bool(results.series),
    }
    if not results.series:
        return common | {
            "findings": [Finding(make_up(results, name)) for name in decomposed_names(results)],
            "sections": [decomposition_section(results), provenance_section(results)],
        }
    targets = target_names(results)
    pairs = read_pairs(results, targets)
    forecasts, outlooks = forecasts_section(results, targets)
    return common | {
        "findings": overview.link_findings(results, pairs),
        "lesser": overview.lesser_findings(pairs),
        "outlooks": outlooks,
        "changes": overview.changes(results, run),
        "picture": draw_graph(results, pairs, targets) or draw_matrix(results.clock, pairs),
        "sections": [
            forecasts,
            links_section(results, pairs),
            series_section(results, pairs, targets),
            provenance_section(results),
        ],
    }


def _render(contents: dict[str, Any]) -> str:
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["charts"] = charts
    templates.filters["text_width"] = text_width
    script = (TEMPLATES / "report.js").read_text(encoding="utf-8")
    return templates.get_template("page.html").render(
        contents,
        style=(TEMPLATES / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
