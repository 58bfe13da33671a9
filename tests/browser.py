"""Open a report in headless Chromium, and check what every report must satisfy."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP, PHONE = 1280, 360
PATIENCE_MS = 120_000
# A chart is drawn when a mark, other than the grid, covers some of the screen.
BLANK_CHARTS = """() => [...document.querySelectorAll(".plot svg")]
    .filter((svg) => svg.getBoundingClientRect().height < 50
        || ![...svg.querySelectorAll("path:not(.grid, .rule)")].some((path) =>
            path.getBBox().width + path.getBBox().height > 0))
    .map((svg) => svg.getAttribute("aria-label"))"""
DEAD_LINKS = """() => [...document.querySelectorAll("a")].map((a) => a.getAttribute("href"))
    .filter((href) => !href.startsWith("#") || !document.getElementById(href.slice(1)))"""
COLLIDING_TICKS = """() => [...document.querySelectorAll(".xs")].filter((axis) => {
    const boxes = [...axis.children].map((tick) => tick.getBoundingClientRect())
        .filter((box) => box.width);
    return boxes.slice(1).some((box, at) => box.left < boxes[at].right);
}).map((axis) => axis.textContent)"""


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("the report's browser tests need Chromium on PATH: apt-get install chromium")
    api = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def visit(browser, path, **options):
    """The page. Leaving it checks that it logged nothing and asked for nothing but itself."""
    complaints, requests = [], []
    page = browser.new_page(viewport={"width": DESKTOP, "height": 900}, **options)
    page.set_default_timeout(PATIENCE_MS)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def check_layout(page):
    """With every card open: charts drawn, links alive, and no overflow or overlap on a phone."""
    page.evaluate("document.querySelectorAll('.card').forEach((card) => { card.open = true })")
    assert page.locator(".plot").count() > 0
    assert page.evaluate(BLANK_CHARTS) == []
    assert page.evaluate(DEAD_LINKS) == []
    for width in (PHONE, DESKTOP):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(COLLIDING_TICKS) == []


def visible_column(page, section, column):
    return page.locator(
        f"#{section} > .panel > .listing tbody tr:not([hidden]) td:nth-child({column})"
    ).all_text_contents()
