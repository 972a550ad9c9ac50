import base64
import re
from xml.etree import ElementTree

import pytest

from flexmarket.evaluation.report import run_figures as figures
from flexmarket.evaluation.report.page import Picture
from flexmarket.evaluation.report.run_page import evaluation_page


def test_every_role_is_drawn_with_units_and_names_stay_text(stand_in, scored, odd_names):
    channels = {"channels": ["gamma", "range"]}
    runs = stand_in("bidder", odd_names, -0.1), stand_in("reporter", odd_names, -0.1, 0, channels)
    page = evaluation_page(scored(*runs), [])
    pictures = [b for each in page.sections for b in each.blocks if isinstance(b, Picture)]
    for axes in (picture.figure.axes[-1] for picture in pictures):
        assert axes.get_xlabel().endswith(")") or "time (h)" in axes.get_xlabel()
        assert axes.get_ylabel().endswith(")") or "=SUM" in str(axes.get_yticklabels())
    html = page.html()
    assert "<script>" not in html
    assert "&lt;script&gt;alert(1)&lt;/script&gt;" in html
    drawn = re.findall(r"svg\+xml;base64,([^\"]+)", html)
    texts = {t for svg in drawn for t in ElementTree.fromstring(base64.b64decode(svg)).itertext()}
    assert len(drawn) == len(pictures)
    assert odd_names.homes[1].name in texts


def test_the_days_drawn_are_the_median_and_the_worst(stand_in, scored, week):
    (experiment,) = scored(stand_in("operator", week, 0.05), split="all")
    evaluation = experiment.policies[0].evaluations[0]
    errors = evaluation.by_day["flexibility_error"]
    median, worst = figures.ranked_days(evaluation)
    assert (errors[median], errors[worst]) == (sorted(errors)[2], errors.max())

    power, _ = figures.day_figure(evaluation, worst).axes
    delivered, ideal = (patch.get_data().values for patch in power.patches[:2])
    assert abs(delivered - ideal).sum() / ideal.sum() == pytest.approx(errors.max())


def test_a_run_from_before_the_scores_of_every_round_keeps_its_curves(stand_in, scored, week):
    old = dict.fromkeys(["distance", "tracking_error", "budget_imbalance"], (0.9, 0.01))
    for changes, first in (({}, "Flexibility error"), ({"curve": old}, "Tracking error")):
        page = evaluation_page(scored(stand_in("operator", week, **changes)), [])
        assert page.sections[0].blocks[0].caption.startswith(first)
        assert len(page.sections[0].blocks) == 2
