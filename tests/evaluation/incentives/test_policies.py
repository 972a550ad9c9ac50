import json

import numpy as np
import pytest

from flexmarket import InputError
from flexmarket.baselines import reference_policy
from flexmarket.envs import make_env
from flexmarket.evaluation import best_misreport, evaluate, nash_conv, nash_reports, score_reports
from flexmarket.evaluation.report.audit_page import learned_blocks


def played(scenario, role, policy=None, **options):
    envs = 3 if options.get("home") == "all" else 1
    env = make_env(role, envs, scenario=scenario, split="test", **options)
    return evaluate(policy or reference_policy(env), env)


def always(*action):
    return lambda observations: np.tile(np.float32(action), (len(observations), 1))


def in_turn(actions):
    """Plays the rows of an array of shape (rounds, agents)."""
    rows = iter(np.float32(actions))
    return lambda observations: next(rows)[:, None]


def arguments(truth):
    setpoint = truth.baseline_kw.sum(axis=1) + truth.request_kw
    return truth.baseline_kw, truth.headroom_kw, truth.gamma, setpoint, truth.lem_price


@pytest.mark.parametrize("gamma_report", ["round", "day"])
def test_the_searched_lie_played_in_the_environment_gets_all_of_the_gain(week, gamma_report):
    honest = played(week, "reporter", home=1, gamma_report=gamma_report)
    lie = best_misreport(*arguments(honest.truth), 1, max_markup=2, gamma_report=gamma_report)
    policy = in_turn(np.log10(lie.report / honest.truth.gamma[:, 1])[:, None])
    lying = played(week, "reporter", policy, home=1, gamma_report=gamma_report)

    assert score_reports(honest).share_of_searched_gain == pytest.approx(0, abs=1e-9)
    scores = score_reports(lying)
    assert scores.share_of_searched_gain == pytest.approx(1, abs=1e-4)
    assert scores.searched_gain_usd_per_day == pytest.approx(lie.gain.sum(), rel=1e-4)
    assert scores.learned_gain_usd_per_day == pytest.approx(lying["misreport_gain_usd_per_day"])
    assert nash_conv(lying).by_home[1] == pytest.approx(0, abs=1e-4)


def test_a_liar_only_loses_under_vcg(week):
    scores = score_reports(played(week, "reporter", always(0.5), mechanism="vcg"))
    assert scores.learned_gain_usd_per_day < 0
    assert scores.searched_gain_usd_per_day == pytest.approx(0, abs=1e-12)
    assert scores.share_of_searched_gain is None
    assert scores.to_truth.log_gamma == pytest.approx(0.5 * np.log(10))
    assert "does not prove" in scores.statement


def test_homes_that_play_the_nash_reports_are_found_there(week):
    honest = played(week, "reporter", home="all")
    nash = nash_reports(*arguments(honest.truth), max_markup=2, thorough=False)
    policy = in_turn(np.log10(nash.gamma / honest.truth.gamma))
    together = played(week, "reporter", policy, home="all")

    scores = score_reports(together)
    assert nash_conv(together).usd_per_day == pytest.approx(nash.nash_conv.sum(), abs=1e-4)
    assert scores.regret_usd_per_day == pytest.approx(nash.nash_conv.sum(), abs=1e-4)
    against = scores.against_nash
    assert against.rounds_found == nash.found.sum()
    assert against.learned_to_nash.log_gamma < 1e-3 < against.truth_to_nash.log_gamma
    assert against.learned.efficiency_loss == pytest.approx(nash.efficiency_loss, rel=1e-3)
    alone = [best_misreport(*arguments(honest.truth), h, max_markup=2).gain.sum() for h in range(3)]
    assert against.truthful_nash_conv_usd_per_day == pytest.approx(sum(alone), rel=1e-4)
    assert json.loads(json.dumps(scores.to_dict(), allow_nan=False))["learners"] == 3
    assert [len(table.rows) for table in learned_blocks(scores)[1:]] == [3, 3]


def test_other_channels_and_a_mechanism_from_outside(week, pay_as_bid):
    options = {"channels": ("baseline", "range"), "mechanism": pay_as_bid}
    result = played(week, "reporter", always(-0.3, 0.5), feedback=True, **options)
    scores = score_reports(result)
    assert scores.learned_gain_usd_per_day == pytest.approx(result["misreport_gain_usd_per_day"])
    assert scores.searched_gain_usd_per_day > max(scores.learned_gain_usd_per_day, 0)
    assert "later rounds" in scores.statement


def test_nash_conv_of_bidders_is_the_utility_that_they_leave(week):
    assert nash_conv(played(week, "bidder", home="all")).usd_per_day == pytest.approx(0, abs=1e-5)
    idle = played(week, "bidder", always(-1), home="all")
    lost = -idle.by_home["utility_over_reference_usd_per_day"]
    assert list(nash_conv(idle).by_home.values()) == pytest.approx(list(lost))
    assert lost.min() > 0


def test_a_sample_says_that_it_is_one(week):
    honest = played(week, "reporter", home="all")
    whole, part = nash_conv(honest), nash_conv(honest, sample=2)
    assert whole.standard_error is None
    assert part.standard_error > 0
    assert part.usd_per_day == pytest.approx(1.5 * sum(whole.by_home[h] for h in part.by_home))


def test_the_wrong_role_is_refused(week):
    with pytest.raises(InputError, match="not of the operator"):
        nash_conv(played(week, "operator"))
    with pytest.raises(InputError, match="not of the bidder"):
        score_reports(played(week, "bidder"))
