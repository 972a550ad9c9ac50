"""The manual's Python examples run, and its links lead somewhere."""

import re
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: [^\n]+ -->\n)?^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def _text(page):
    return page.read_text(encoding="utf-8")


def _anchors(page):
    headings = re.findall(r"^#+ (.+)$", _text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


# test_tutorial.py runs the tutorial, as a notebook.
WITH_EXAMPLES = [p for p in PAGES if BLOCK.search(_text(p)) and p.name != "tutorial.md"]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    from flexmarket.core.market import mechanism

    module = types.ModuleType(f"manual_{page.stem}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(mechanism, "_REGISTERED", dict(mechanism._REGISTERED))
    for block in BLOCK.finditer(_text(page)):
        padding = "\n" * _text(page).count("\n", 0, block.start(2))
        brief = block[2].replace(".learn(300_000)", ".learn(1)")  # benchmarks/stock.py runs it all.
        code = compile(padding + brief, str(page), "exec")
        if not block[1]:
            exec(code, vars(module))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", _text(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in _anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in _text(PAGES[0])] == []
