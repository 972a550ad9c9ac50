"""Each HTML report in a real browser, at a desktop's width and a phone's. See `make test-browser`.

FLEXMARKET_BROWSER names a Chromium or Chrome that is not on the PATH.
"""

import base64
import os
import shutil
from dataclasses import dataclass, field

import pytest
from matplotlib.figure import Figure

import flexmarket
from flexmarket.evaluation import audit, audit_programmes
from flexmarket.evaluation.auditing import quick_audits
from flexmarket.evaluation.report.page import Page, Picture, Section, Verdict
from flexmarket.evaluation.report.run_page import evaluation_page

playwright = pytest.importorskip("playwright.sync_api", reason="the `browser` extra is missing")

DESKTOP, PHONE = 1280, 360
BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# Boxes that reach beyond the window, and boxes whose content is wider than they are.
CUT_OFF = """() => [...document.querySelectorAll("html, body *")].filter(each => {
    const box = each.getBoundingClientRect();
    const outside = box.left < 0 || box.right > document.documentElement.clientWidth + 0.5;
    const overflows = each.clientWidth > 0 && each.scrollWidth > each.clientWidth + 1;
    return box.width > 0 && (outside || overflows);
}).map(each => `${each.tagName}: ${(each.alt ?? each.innerText).slice(0, 60)}`)"""

# Figures that did not load, take no room, or are all of one colour.
NOT_DRAWN = """() => [...document.images].filter(image => {
    if (!image.naturalWidth || image.width < 200 || image.height < 50) return true;
    const canvas = new OffscreenCanvas(200, 100).getContext("2d");
    canvas.drawImage(image, 0, 0, 200, 100);
    return new Set(new Uint32Array(canvas.getImageData(0, 0, 200, 100).data.buffer)).size < 2;
}).map(image => image.alt)"""

# The browser sets a figure's text in its own fonts, so only it knows whether a label fits.
LABELS_CUT_OFF = """drawings => drawings.flatMap(drawing => {
    document.body.innerHTML = drawing;
    const frame = document.querySelector("svg").getBoundingClientRect();
    return [...document.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        return Math.max(frame.left - box.left, box.right - frame.right,
                        frame.top - box.top, box.bottom - frame.bottom) > 1;
    }).map(text => text.textContent);
})"""


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, BROWSERS))
    path = os.environ.get("FLEXMARKET_BROWSER") or next(found, None)
    if not path:
        pytest.skip("there is no Chromium or Chrome on the PATH, or in FLEXMARKET_BROWSER")
    with playwright.sync_playwright() as driver:
        # Playwright itself turns off the browser's updates, sync and other background requests.
        launched = driver.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield launched
        launched.close()


@dataclass
class Faults:
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)
    not_drawn: list = field(default_factory=list)
    cut_off: list = field(default_factory=list)
    labels_cut_off: list = field(default_factory=list)


def visit(browser, path):
    """Open a file, and give what is wrong with it and how many figures it has."""
    faults = Faults()

    def record(request):
        if request.url != path.as_uri() and not request.url.startswith("data:"):
            faults.requests.append(request.url)

    def note(message):
        if message.type in ("error", "warning"):
            faults.errors.append(message.text)

    with browser.new_context(offline=True) as context:
        tab = context.new_page()
        tab.on("request", record)
        tab.on("console", note)
        tab.on("pageerror", lambda error: faults.errors.append(str(error)))
        tab.goto(path.as_uri())
        for width in (DESKTOP, PHONE):
            tab.set_viewport_size({"width": width, "height": 800})
            faults.cut_off += [f"{width} px, {each}" for each in tab.evaluate(CUT_OFF)]
            faults.not_drawn += tab.evaluate(NOT_DRAWN)
        sources = tab.evaluate("[...document.images].map(image => image.src)")
        drawings = [base64.b64decode(s.split(",")[1]).decode() for s in sources if "base64," in s]
        tab.goto("about:blank")
        faults.labels_cut_off = tab.evaluate(LABELS_CUT_OFF, drawings)
    return faults, len(sources)


@pytest.fixture
def run_report(stand_in, scored, week, tmp_path):
    """With every section that `flexmarket demo` writes, and intervals over seeds."""
    experiments = scored(*(stand_in("operator", week, 0.01 * (1 + n), n) for n in range(2)))
    page = evaluation_page(experiments, quick_audits(experiments), flexmarket.simulate(week))
    return page.write(tmp_path / "report.html")


@pytest.fixture
def homes_report(stand_in, scored, odd_names, tmp_path):
    runs = [stand_in(role, odd_names, -0.1) for role in ("bidder", "reporter")]
    return evaluation_page(scored(*runs), []).write(tmp_path / "report.html")


@pytest.fixture
def probe_report(week, tmp_path):
    found = audit(week, ["uniform", "vcg"], channels=["gamma", "baseline"], bidding="consistent")
    return found.write(tmp_path)


@pytest.fixture
def metered_report(week, tmp_path):
    terms = {"days": 5, "event_probability": 0.5}
    return audit_programmes(week, split="all", homes=[0], terms=terms).write(tmp_path)


@pytest.mark.parametrize("kind", ["run", "homes", "probe", "metered"])
def test_a_report_is_whole_silent_and_offline(browser, request, kind):
    faults, figures = visit(browser, request.getfixturevalue(f"{kind}_report"))
    assert faults == Faults()
    assert figures > 0


def test_each_fault_would_be_noticed(browser, tmp_path):
    blank, clipped = Figure(figsize=(4, 3)), Figure(figsize=(4, 3))
    clipped.text(0.9, 0.5, "over the edge")
    pictures = [Picture(blank, "blank"), Picture(clipped, "clipped")]
    html = Page("Faulty", Verdict("Faulty"), [Section("Figures", pictures)]).html()
    html = html.replace("Content-Security-Policy", "none").replace(
        "<footer>",
        '<p style="width: 500px">wide</p><link rel="stylesheet" href="elsewhere.css">'
        '<script>throw new Error("thrown")</script><footer>',
    )
    (path := tmp_path / "faulty.html").write_text(html, encoding="utf-8")
    faults, _ = visit(browser, path)
    assert "thrown" in faults.errors
    assert faults.requests == [(tmp_path / "elsewhere.css").as_uri()]
    assert set(faults.not_drawn) == {"blank"}
    assert f"{PHONE} px, P: wide" in faults.cut_off
    assert faults.labels_cut_off == ["over the edge"]
