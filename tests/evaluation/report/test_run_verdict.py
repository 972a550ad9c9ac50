import dataclasses

import numpy as np
import pytest

from flexmarket.baselines import reference_policy
from flexmarket.evaluation import evaluate
from flexmarket.evaluation.experiments import Experiment
from flexmarket.evaluation.report.formatting import percent
from flexmarket.evaluation.report.run_verdict import overall_verdict
from flexmarket.evaluation.statistics import summarise


@pytest.mark.parametrize(
    ("role", "shift", "options", "tone", "words"),
    [
        ("operator", 0.0, {}, "good", "is close to the equilibrium"),
        ("operator", 0.4, {}, "poor", "is far from the equilibrium"),
        ("operator", 0.0, {"types": "hidden"}, "good", "tracks better than prices for the nominal"),
        ("operator", -1.0, {"types": "hidden"}, "poor", "tracks no better than prices"),
        ("bidder", 0.0, {}, "good", "close to the best response"),
        ("bidder", -1.0, {"home": "all"}, "poor", "far from the best response"),
        ("bidder", -2.0, {"feedback": True}, "poor", "on one seed, which gives no interval"),
        ("reporter", -0.9, {}, "poor", "though a search finds lies"),
        ("reporter", 0.0, {"mechanism": "vcg"}, "good", "does not prove"),
        ("reporter", 0.9, {"mechanism": "vcg"}, "poor", "reporter loses"),
        ("reporter", 0.0, {"home": "all"}, "poor", "NashConv"),
    ],
)
def test_the_verdict_follows_the_play(stand_in, scored, week, role, shift, options, tone, words):
    verdict = overall_verdict(scored(stand_in(role, week, shift, options=options)))
    assert (verdict.tone, words in verdict.headline) == (tone, True), verdict.headline
    assert "one training seed, so there is no interval" in " ".join(verdict.details)


def test_the_headline_quotes_the_scores(stand_in, scored, week):
    (experiment,) = scored(stand_in("operator", week, 0.05))
    own = experiment.policies[0].evaluations[0]
    figures = (
        f"{percent(own.flexibility_error)} flexibility error and {percent(own.imbalance_error)}"
    )
    assert figures in overall_verdict([experiment]).headline


def test_an_operator_cannot_hide_a_deficit_in_capped_rounds(stand_in, scored, week):
    tight = week.with_settings({"market": {"max_markup": 0.3}})
    run = stand_in("operator", tight)
    env = run.make_env("test", None)
    capped = iter(evaluate(reference_policy(env), env).rounds["regime"] == "capped")

    class Spendthrift:
        def check_env(self, env):
            self.reference = reference_policy(env)

        def __call__(self, observation):
            action = self.reference.predict(observation)[0]
            return np.ones_like(action) if next(capped) else action

    run.policy = Spendthrift
    (experiment,) = scored(run)
    own = experiment.policies[0].evaluations[0]
    assert max(own.tracking_error, own.budget_imbalance) < 1e-4
    assert abs(own.operator_deficit_usd_per_day) > 10
    assert overall_verdict([experiment]).tone == "poor"


def test_a_reporters_verdict_says_which_lies_were_searched(stand_in, scored, week):
    verdict = overall_verdict(scored(stand_in("reporter", week, options={"mechanism": "vcg"})))
    assert "by one home at a time, about γ, with consistent bids" in " ".join(verdict.details)


def test_one_poor_policy_is_not_hidden_by_a_good_one(stand_in, scored, week):
    runs = stand_in("operator", week), stand_in("operator", week, 0.4, algo="sac")
    verdict = overall_verdict(scored(*runs))
    assert (verdict.tone, verdict.headline) == ("poor", "2 learned policies: 1 good, 1 poor.")


def test_with_feedback_only_an_interval_clear_of_zero_decides(stand_in, scored, week):
    runs = [stand_in("bidder", week, -0.1 * n, n, {"feedback": True}) for n in (1, 2)]
    (experiment,) = scored(*runs)
    policy = experiment.policies[0]
    gains = [each["utility_over_reference_usd_per_day"] for each in policy.evaluations]
    assert experiment.advantage(policy).values == pytest.approx(gains)

    for values, words in (
        ([1, 2], "beats"),
        ([-1, 9], "cannot be told"),
        ([-1, -2], "falls short"),
    ):

        class Fixed(Experiment):
            def advantage(self, policy, values=values):
                return summarise(values, "higher")

        fields = (getattr(experiment, each.name) for each in dataclasses.fields(experiment))
        assert words in overall_verdict([Fixed(*fields)]).headline
