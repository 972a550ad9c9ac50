"""Each score against its definition, worked out from `info` where no constant is 0 or 1."""

import numpy as np
import pandas as pd
import pytest

from flexmarket import equilibrium, simulate
from flexmarket.baselines import reference_policy
from flexmarket.envs import make_env
from flexmarket.evaluation import SCORES, evaluate
from flexmarket.evaluation.scores import Term

HOURS, MARGIN, CAP, DAYS = 0.5, 0.013, 0.37, 2


def _played(env, policy):
    """Every round's info and reward, as arrays with a row a round."""
    infos = []
    for date in env.scenario.dates:
        observation, done = env.reset(options={"date": date})[0], False
        while not done:
            observation, reward, done, _, info = env.step(policy(observation))
            infos.append(info | {"reward": reward})
    return pd.Series({name: np.array([info[name] for info in infos]) for name in infos[0]})


def _truthful(r):
    setpoint = r.baseline_kw.sum(axis=1) + r.request_kw
    by_home = r.baseline_kw, r.headroom_kw, r.gamma
    footroom = r.get("footroom_kw")
    return equilibrium(*by_home, setpoint, r.lem_price, CAP, margin=MARGIN, footroom=footroom)


def _definitions(r, homes):
    best, moves = _truthful(r), r.bids_kw - r.baseline_kw
    moved, ideal = moves.sum(axis=1), (best.bids - r.baseline_kw).sum(axis=1)
    capped, ideal_sum = best.regime == "capped", best.energy_price + best.flex_price
    assert 0.05 < capped.mean() < 0.95
    paid_moves = r.bids_kw - r.get("reported_baseline_kw", r.baseline_kw)
    payment = (r.flex_price[:, None] * paid_moves + r.energy_price[:, None] * r.bids_kw) * HOURS
    owed, suffered = r.get("shortfall_usd", 0 * moves), r.gamma * moves**2 * HOURS
    utility = payment - suffered - owed
    deficit = payment.sum(axis=1) - r.lem_price * r.bids_kw.sum(axis=1) * HOURS
    unbalanced, missed = abs(deficit + MARGIN * abs(moved) * HOURS), abs(moved - r.request_kw)
    income = (r.energy_price + r.flex_price)[:, None] * paid_moves * HOURS
    worth = ideal_sum * r.request_kw * HOURS
    return {
        "flexibility_error": abs(moved - ideal).sum() / abs(ideal).sum(),
        "imbalance_error": unbalanced.sum() / (ideal_sum * ideal * HOURS).sum(),
        "tracking_error": missed[~capped].sum() / abs(r.request_kw[~capped]).sum(),
        "budget_imbalance": unbalanced[~capped].sum() / worth[~capped].sum(),
        "capped_tracking_error": missed[capped].sum() / abs(r.request_kw[capped]).sum(),
        "capped_share": capped.mean(),
        "energy_price_error": abs(r.energy_price - best.energy_price).mean(),
        "flex_price_error": abs(r.flex_price - best.flex_price).mean(),
        "return_per_day": r.reward.sum() / DAYS,
        "utility_usd_per_day": utility[:, homes].sum() / DAYS,
        "bill_usd_per_day": (owed - payment)[:, homes].sum() / DAYS,
        "flexibility_income_usd_per_day": income[:, homes].sum() / DAYS,
        "operator_deficit_usd_per_day": deficit.sum() / DAYS,
        "disutility_usd_per_day": suffered.sum() / DAYS,
        "welfare_usd_per_day": (utility.sum() - deficit.sum()) / DAYS,
    }


def _wavy(*action):
    """A policy that is wrong by different amounts through the day."""
    return lambda seen: np.array(action) + 0.3 * np.sin(5 * seen[..., :1])


def _check(result, expected):
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("request_rule", ["headroom", "two_way"])
def test_an_operators(awkward, request_rule):
    scenario = awkward.with_settings({"market": {"request": request_rule}})
    env, policy = make_env("operator", scenario=scenario, split="all"), _wavy(-0.2, 0.6)
    r, result = _played(env, policy), evaluate(policy, env)
    assert abs(r.energy_price - r.lem_price).max() == pytest.approx(CAP)
    _check(result, _definitions(r, slice(None)))
    assert result.distance == pytest.approx(result.flexibility_error + result.imbalance_error)


@pytest.mark.parametrize(
    ("request_rule", "feedback"), [("headroom", False), ("two_way", False), ("headroom", True)]
)
def test_a_bidders(awkward, request_rule, feedback):
    objective = "bill" if request_rule == "two_way" else "paper"
    changes = {"market": {"request": request_rule}, "planning": {"objective": objective}}
    scenario = awkward.with_settings(changes)
    env = make_env("bidder", scenario=scenario, split="all", home=1, feedback=feedback)
    policy, reference = _wavy(0.1), reference_policy(env)
    r, result = _played(env, policy), evaluate(policy, env)
    expected = _definitions(r, [1])

    price_sum, gamma = r.energy_price + r.flex_price, r.gamma[:, 1]
    lowest = -r.footroom_kw[:, 1] if request_rule == "two_way" else 0
    best = np.clip(price_sum / (2 * gamma), lowest, r.headroom_kw[:, 1])
    gains = [
        (price_sum * x - gamma * x**2).sum() for x in ((r.bids_kw - r.baseline_kw)[:, 1], best)
    ]
    expected["bidding_regret"] = 1 - gains[0] / gains[1]

    # A home that stays out runs the plan that no sale has moved, and pays π for it.
    plans = simulate(scenario, days=DAYS).homes.query("home == 'home_2'")["baseline_kw"]
    assert (abs(plans - r.baseline_kw[:, 1]).max() > 0.1) == feedback
    staying_out = (r.lem_price * plans).sum() * HOURS / DAYS
    expected["participation_gain_usd_per_day"] = expected["utility_usd_per_day"] - staying_out
    if feedback:
        expected["shortfall_usd_per_day"] = r.shortfall_usd[:, 1].sum() / DAYS
        assert expected["shortfall_usd_per_day"] > 0.1
    _check(result, expected)

    over = (r.utility_usd - _played(env, reference).utility_usd)[:, 1].sum() / DAYS
    assert result.utility_over_reference_usd_per_day == pytest.approx(over, rel=1e-5)


@pytest.mark.parametrize("feedback", [False, True])
def test_a_reporters(awkward, feedback):
    options = {"home": 0, "channels": ("gamma", "baseline"), "feedback": feedback}
    env, policy = make_env("reporter", scenario=awkward, split="all", **options), _wavy(0.2, -0.5)
    r, result = _played(env, policy), evaluate(policy, env)
    best = _truthful(r)
    moved, price_sum = (best.bids - r.baseline_kw)[:, 0], best.energy_price + best.flex_price
    honest = price_sum * moved + best.energy_price * r.baseline_kw[:, 0] - r.gamma[:, 0] * moved**2
    in_round = (r.utility_usd + r.get("shortfall_usd", 0))[:, 0]
    gain = in_round.sum() - honest.sum() * HOURS
    expected = {
        "misreport_gain_usd_per_day": gain / DAYS,
        "misreport_gain_share": gain / ((price_sum * moved).sum() * HOURS),
    }
    _check(result, _definitions(r, [0]) | expected)


def test_a_false_baseline_delivers_nothing(awkward):
    env = make_env("reporter", 3, scenario=awkward, split="all", home="all", channels=("baseline",))
    result = evaluate(lambda seen: np.full((3, 1), -1.0), env)
    against_reports = abs(result.rounds["cleared_kw"] - result.rounds["setpoint_kw"])
    assert against_reports.median() < 1e-9
    assert min(result.tracking_error, result.flexibility_error) > 1


def test_a_deficit_in_capped_rounds_shows_in_the_headline(awkward):
    env = make_env("operator", scenario=awkward, split="all")
    reference = reference_policy(env)
    capped = iter(_played(env, reference).regime == "capped")
    result = evaluate(lambda seen: [1, 1] if next(capped) else reference(seen), env)
    assert max(result.tracking_error, result.budget_imbalance) < 1e-4
    assert min(result[name] for name in result.headline) > 0.1


def test_what_is_better_agrees_with_the_reference(awkward):
    """No score calls a careless operator better than the equilibrium at being the equilibrium."""
    env = make_env("operator", 2, scenario=awkward, split="all")
    best, careless = evaluate(reference_policy(env), env), evaluate(_wavy(-0.2, 0.6), env)
    for name in [*(n for n in best.scores if n.endswith(("error", "imbalance"))), "return_per_day"]:
        assert (best[name] < careless[name]) == (SCORES[name].better == "lower"), name


def test_there_is_no_share_of_a_gain_that_is_not_positive():
    def share(bottom, of_a_gain):
        return Term(np.array([1.0, 2.0]), np.array([bottom, 0.0]), of_a_gain).over(slice(None), 7)

    assert [share(4, True), share(-4, True), share(-4, False)] == [0.75, None, -0.75]
