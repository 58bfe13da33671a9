"""The run of a study, from its files to its findings."""

from prefect.artifacts import create_markdown_artifact

from flows.output.effect_news import tell_effects
from flows.output.findings import Findings, summarise
from flows.pipeline import effects, stages, subspaces
from flows.pipeline.decompose_flow import start_decompositions
from flows.pipeline.exporting import export_results
from flows.pipeline.head_start import HeadStart
from flows.pipeline.ingestion import ingest
from flows.pipeline.publishing import publish
from flows.pipeline.screening import screen
from flows.runtime.context import Run


def run_study(run: Run) -> Findings:
    inputs = ingest(run)
    pairs = subspaces.named_pairs(run, inputs.options)
    effects.read_scenarios(run, inputs)  # A slip in one is refused before any work is done.
    panel = stages.stationarise(run, inputs)
    head_start = HeadStart(run, len(inputs.options))
    verdicts = screen(run, panel, sorted(inputs.options), head_start)
    linked = verdicts.summary.frame("linked")
    targets = stages.choose_targets(run, inputs, linked)
    forecasts = stages.start_forecasts(run, inputs, targets, linked)
    head_start.load_catalog()
    fitting = effects.start_fits(run, inputs, panel, linked, targets)
    detailed = stages.in_detail(run, inputs, targets)
    decompositions = start_decompositions(run, inputs, detailed)
    scoring = effects.start_scores(run, fitting)
    subspaces.search(run, inputs, panel, verdicts, detailed, pairs)
    run.gather(decompositions)
    head_start.load_catalog()
    effects.finish(run, inputs, fitting, scoring, forecasts)
    publish(run, head_start)
    told = tell_effects(run)
    export_results(run)
    findings = summarise(run, inputs, verdicts.summary, told)
    create_markdown_artifact(findings.markdown(), key=findings.key, description="Findings")
    return findings
