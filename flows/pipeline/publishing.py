"""Write a run's tables, bring forward what outlives each run, and commit."""

from flows.output.news import News, changes_news
from flows.pipeline.head_start import HeadStart
from flows.runtime.context import Run
from warehouse.history.links import LINK_VERDICTS, VERDICT_COLUMNS, follow_links
from warehouse.history.published_forecasts import extend_ledger, score_ledger, with_actuals


def publish(run: Run, head_start: HeadStart) -> None:
    with run.stages.during("Publish"):
        run.write_tables()
        _write_links(run)
        _write_published_forecasts(run)
        head_start.commit()
    if len(changes := run.read("changes")):
        run.announce(changes_news(run.study.name, changes))


def _write_links(run: Run) -> None:
    before = run.read_previous("links")
    standing = [(name, "in", list(before[name].unique())) for name in ("driver", "target")]
    found = [("verdict", "in", LINK_VERDICTS)]
    same_method = run.previous and run.previous.screen_method == run.record.screen_method
    wanted = [found, standing] if same_method and len(before) else found
    links, changes = follow_links(
        before,
        run.read("dependencies", wanted, VERDICT_COLUMNS),
        run.record.started_at.replace(tzinfo=None),
        run.study.screen.alpha,
    )
    run.write("links", links)
    run.write("changes", changes if same_method else changes.iloc[:0])
    if run.previous and not same_method:
        text = (
            f"This version of tsdep judges links by a new method, so {run.study.name} has "
            f"{len(links):,} links where it had {len(before):,}. The differences are not "
            "reported as changes; those of the next runs will be."
        )
        run.note("screen", text, level="warning")
        run.announce(News("method_changed", text))


def _write_published_forecasts(run: Run) -> None:
    earlier = run.read_previous("published_forecasts")
    if not run.read_previous("series")["frequency"][:1].equals(run.read("series")["frequency"][:1]):
        earlier = earlier.iloc[:0]  # The forecast of an hour is no forecast of that day.
    ledger = extend_ledger(
        earlier,
        run.read("forecasts"),
        run.record.run_id,
        run.record.started_at.replace(tzinfo=None),
    )
    if len(ledger):
        targets = [("series", "in", list(ledger["target"].unique()))]
        ledger = with_actuals(ledger, run.read("observations", targets))
        run.write("published_forecasts", ledger)
        run.write("published_scores", score_ledger(ledger))
