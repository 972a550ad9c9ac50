"""The tutorial's notebook is its page, runs, and gives the results that the page tells of."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "tutorial.md").read_text(encoding="utf-8")
NOTEBOOK = json.loads((DOCS / "tutorial.ipynb").read_text(encoding="utf-8"))
GAIN = "misreport_gain_usd_per_day"


@pytest.fixture(scope="module")
def tool():
    return SimpleNamespace(**runpy.run_path(str(DOCS / "tools" / "tutorial.py")))


def test_the_notebook_is_the_page(tool):
    assert tool.notebook(PAGE) == NOTEBOOK, "run python docs/tools/tutorial.py"


def test_the_notebook_runs_and_bears_out_the_text(tool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = ["".join(cell["source"]) for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]
    names = {}
    for code, step in zip(cells, tool.STEP.finditer(PAGE), strict=True):
        picture = tmp_path / Path(step["picture"]).name if step["picture"] else None
        printed = tool.run_cell(code, names, picture)
        assert picture is None or picture.exists()
        assert bool(printed) == bool(step["printed"])
        if "run" not in names:  # What follows from training depends on the processor.
            assert printed == (step["printed"] or "")

    # The round that the page and the diagram work by hand.
    best = names["best"]
    assert (best.energy_price, best.flex_price) == pytest.approx((0.12, 0.28))
    assert best.bids == pytest.approx([-4, -2.5, -5.75])
    assert (names["day"]["regime"] == "capped").sum() == 3
    splits = [len(names["scenario"].split_days(s)) for s in ("train", "validation", "test")]
    assert splits == [8, 2, 2]

    truth, fixed, learned = (result[GAIN] for result in names["results"].values())
    assert learned > fixed > truth == 0
    assert 0.7 < names["probe"].share_of_searched_gain <= 1
    assert names["under_vcg"][GAIN] < 0 < names["under_vcg"]["operator_deficit_usd_per_day"]
    gains = names["found"].set_index(["mechanism", "channel"])["gain_usd_per_day"]
    assert min(gains[:, "baseline"]) > gains["uniform", "gamma"] > gains["vcg", "gamma"] == 0
