"""The findings and the charts: the costly part of a report, which unchanged results can share."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment

from warehouse.report.blocks import Finding
from warehouse.report.drawing.graph import draw_graph
from warehouse.report.drawing.link_matrix import draw_matrix
from warehouse.report.effect_words import CAVEAT, read_sizes, scenario_findings
from warehouse.report.pairs import Pairs, read_pairs
from warehouse.report.results import Results
from warehouse.report.sections import overview
from warehouse.report.sections.decomposition import decomposed_names, decomposition_section, make_up
from warehouse.report.sections.diagnostics import diagnostics_section
from warehouse.report.sections.effects import effects_section
from warehouse.report.sections.links import links_section
from warehouse.report.sections.series import series_section
from warehouse.report.sections.targets import forecasts_section, target_names
from warehouse.storage.cache import Cache, Output
from warehouse.tables import TABLES

# These change with every run, or are large. The body must not read them, nor more of `links`
# than this.
UNREAD_TABLES = {
    "anomalies",
    "attributions",
    "ccm_tests",
    "cross_correlations",
    "effect_models",
    "granger_tests",
    "runs",
    "sources",
    "notes",
    "changes",
    "published_forecasts",
}
COLUMNS_READ = {"links": "driver, target, since"}
# In the order of the page. Each takes about as long, and can be rendered without the others.
PARTS = ("findings", "links", "series")

Body = dict[str, Any]
RenderParts = Callable[[Sequence[str]], Sequence[Body]]
"""Has each part rendered, as by workers."""


def render_body(results: Results, templates: Environment, parts: Sequence[str] = PARTS) -> Body:
    """`sections` as HTML and their `anchors`; with the first part, `outlook` and `findings` too."""
    contents = _contents(results, parts)
    section = templates.from_string('{% from "blocks.html" import section %}{{ section(each) }}')
    body = {
        "sections": "".join(section.render(each=each) for each in contents["sections"]),
        "anchors": [each.anchor for each in contents["sections"]],
    }
    if "findings" in parts:
        body["outlook"] = templates.get_template("outlook.html").render(contents).strip()
        body["findings"] = templates.get_template("findings.html").render(contents)
    return body


def cached_body(
    results: Results, templates: Environment, cache: Cache, render_parts: RenderParts | None
) -> Body:
    """`render_body`, unless this code has already rendered tables with the same content."""
    digest = hashlib.sha256(results.study.encode())
    folder = Path(__file__).parent
    for path in sorted([*folder.rglob("*.py"), *folder.glob("templates/*.html")]):
        digest.update(path.read_bytes())
    for name in sorted(TABLES.keys() - UNREAD_TABLES):
        columns = COLUMNS_READ.get(name, "* EXCLUDE (run_id)")
        rows = f'(SELECT {columns} FROM "{name}" WHERE study = {{study}}) AS each'
        digest.update(str(results.rows(f"SELECT sum(hash(each)) AS total FROM {rows}")).encode())
    key = digest.hexdigest()
    if entry := cache.get(key):
        return entry.facts
    body = _joined(render_parts(PARTS)) if render_parts else render_body(results, templates)
    return cache.put(key, "report", Output(facts=body)).facts


def _joined(parts: Sequence[Body]) -> Body:
    return parts[0] | {
        "sections": "".join(part["sections"] for part in parts),
        "anchors": [anchor for part in parts for anchor in part["anchors"]],
    }


def _contents(results: Results, parts: Sequence[str]) -> dict[str, Any]:
    if not results.series:
        return _of_decompositions(results) if "findings" in parts else {"sections": []}
    targets = target_names(results)
    pairs = read_pairs(results, targets)
    contents = _findings(results, pairs, targets) if "findings" in parts else {"sections": []}
    if "links" in parts:
        contents["sections"].append(links_section(results, pairs))
    if "series" in parts:
        contents["sections"].append(series_section(results, pairs, targets))
    return contents


def _of_decompositions(results: Results) -> dict[str, Any]:
    return {
        "screened": False,
        "findings": [Finding(make_up(results, name)) for name in decomposed_names(results)],
        "outlooks": [],
        "picture": None,
        "sections": [decomposition_section(results), *diagnostics_section(results)],
    }


def _findings(results: Results, pairs: Pairs, targets: list[str]) -> dict[str, Any]:
    forecasts, outlooks = forecasts_section(results, targets)
    return {
        "screened": True,
        "findings": overview.link_findings(results, pairs),
        "lesser": overview.lesser_findings(pairs),
        "caveat": CAVEAT if read_sizes(results) else None,
        "outlooks": outlooks,
        "scenarios": overview.Remarks(scenario_findings(results)),
        "picture": draw_graph(results, pairs, targets) or draw_matrix(results.clock, pairs),
        "sections": [forecasts, *filter(None, [effects_section(results)])],
    }
