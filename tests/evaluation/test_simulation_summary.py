import numpy as np
import pytest

from flexmarket.core.market import Rounds
from flexmarket.core.simulation import simulate
from flexmarket.evaluation.report.formatting import number
from flexmarket.evaluation.report.simulation_text import summary_rows
from flexmarket.evaluation.simulation_summary import check_paper, summarise


def rounds(*rows):
    """Each row is the baselines, the request and the upper market's price."""
    baseline, request, price = (np.array(column, float) for column in zip(*rows, strict=True))
    headroom, gamma = (np.tile(v, (len(rows), 1)) for v in ([2, 1.5, 2.5], [0.2, 0.4, 0.8]))
    return Rounds(baseline, headroom, gamma, request, price)


def test_the_papers_formula_on_worked_rounds():
    check = check_paper(
        rounds(
            ([-4, -3, -5], 1.75, 0.05),  # interior
            ([-4, -3, -5], 5, 0.05),  # its prices get 29/7 of the 5 kW
            ([-4, -3, -5], 0.1, 0.05),  # too small for a positive flexibility price
            ([-4, -3, -5], 1.75, -0.03),  # outside its premises
            ([2, -3, 1.1], 1.75, 0.05),  # an energy price of -6.075
            ([2, -3, 1], 1.75, 0.05),  # a baseline of zero
        )
    )
    assert (check.falls_short, check.undefined, check.premises_hold) == (1, 1, 4)
    assert (check.energy_condition_holds, check.flex_condition_holds) == (3, 3)
    assert check.mean_shortfall == pytest.approx(1 - 29 / 35)
    assert check.largest_markup == pytest.approx(6.125)


def test_no_figure_is_made_up_where_the_formula_is_never_defined():
    check = check_paper(rounds(([2, -3, 1], 1.75, 0.05)))
    assert (check.mean_shortfall, check.largest_markup, check.undefined) == (None, None, 1)


def test_the_formula_falls_short_in_just_the_saturated_rounds():
    summary = summarise(simulate({"market": {"max_markup": float("inf")}}, days=2))
    assert summary.paper.falls_short == summary.regimes["saturated"] > 0
    assert (summary.rounds, summary.missed_rounds, summary.shortfall_usd) == (48, 0, None)


def test_missed_setpoints_are_the_capped_rounds_and_count_in_kwh():
    simulation = simulate({"step_minutes": 30, "market": {"max_markup": 0.01}})
    summary, market = summarise(simulation), simulation.market
    assert summary.missed_rounds == summary.regimes["capped"] > 0
    missed_kw = (market["request_kw"] - market["flexibility_kw"]).abs().sum()
    assert summary.missed_kwh == pytest.approx(missed_kw / 2)
    assert summary.largest_imbalance_usd < 1e-9


def test_an_ev_that_cannot_reach_its_target_is_counted():
    ev = {"capacity_kwh": 60, "soc_start": 0.2, "power_kw": 1.4, "leaves": 9, "target_soc": 0.9}
    simulation = simulate({"step_minutes": 30, "homes": [{"ev": ev}, {"pv": {}}]})
    soc_at_nine = simulation.homes["ev_soc"].dropna().iloc[17]
    missed_kwh = summarise(simulation).missed_target_kwh
    assert missed_kwh == pytest.approx(60 * (0.9 - soc_at_nine))
    assert missed_kwh > 42 - 9 * 1.4
    assert number(missed_kwh) in dict(summary_rows(simulation))["Missed charge"]


def test_the_papers_formula_falls_short_downward_too():
    upward = rounds(([-4, -3, -5], 5, 0.05))
    check = check_paper(
        Rounds(
            -upward.baseline_kw,
            9 * upward.gamma,
            upward.gamma,
            -upward.request_kw,
            -upward.lem_price,
            upward.headroom_kw,
        )
    )
    assert (check.falls_short, check.premises_hold) == (1, 0)
    assert check.mean_shortfall == pytest.approx(1 - 29 / 35)


def test_a_two_way_summary_keeps_the_directions_apart_and_gives_the_upper_markets_bill():
    simulation = simulate({"market": {"request": "two_way", "mechanism": "pay_as_cleared"}})
    market, rows = simulation.market, dict(summary_rows(simulation))
    down = market[market["request_kw"] < 0]
    assert rows["Downward"].startswith(f"{len(down)} requests;")
    assert number((down["lem_price"] + down["flex_price"]).mean()) in rows["Downward"]
    each_kwh = market["flex_price"] @ market["request_kw"] / market["request_kw"].abs().sum()
    assert number(each_kwh) in rows["Upper market's bill"]
    assert summarise(simulation).paper.falls_short > 0
