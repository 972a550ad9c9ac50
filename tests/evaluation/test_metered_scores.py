"""A metered home's scores and tallies, worked out from `info` where no constant is 0 or 1."""

import numpy as np
import pandas as pd
import pytest

from flexmarket.baselines import baseline_policy, reference_policy
from flexmarket.envs import make_env
from flexmarket.envs.seeding import date_seed
from flexmarket.evaluation import evaluate

HOURS, PRICE, DAYS, EPISODES, GAMMA = 0.5, 0.37, 3, 2, 0.4
WINDOW = slice(34, 40)
TERMS = {"days": DAYS, "baseline_days": 2, "event_probability": 0.6, "flex_price": PRICE}


@pytest.fixture(scope="module")
def make(awkward):
    def make(**options):
        arguments = {"scenario": awkward, "split": "all", "home": 1, "window_hours": (17, 20)}
        return make_env("metered-home", **arguments, **TERMS, **options)

    return make


def played(env, policy):
    """Each entry of `info`, and each field observed before it, by episode, day and step."""
    rows = []
    for date in env.scenario.dates:
        observation, _ = env.reset(seed=date_seed(env.scenario, date), options={"date": date})
        for _ in range(env.episode_steps):
            seen = env.read(observation)
            observation, reward, _, _, info = env.step(policy(observation))
            rows.append(seen | info | {"reward": reward})
    columns = {name: np.reshape([row[name] for row in rows], (-1, DAYS, 48)) for name in rows[0]}
    return pd.Series(columns)


def swinging(env):
    """A policy that cuts more on an event's day."""
    return lambda seen: [0.6 * env.read(seen)["event"] + 0.3 * np.sin(9 * seen[0])]


@pytest.mark.parametrize("penalty", [True, False])
def test_its_scores(make, penalty):
    env = make(penalty=penalty, rule="adjusted")
    own, honest = played(env, swinging(env)), played(env, baseline_policy("honest", env))
    assert 0 < own.event.mean() < 1
    unprompted = np.clip(own.lem_price / (2 * GAMMA), -own.footroom_kw, own.headroom_kw)
    paid_kwh, real_kwh = (
        HOURS * (own.event * (own.metered_kw - below))[..., WINDOW].sum(axis=2)
        for below in (own.estimated_baseline_kw, own.baseline_kw + unprompted)
    )
    payment_usd = PRICE * (paid_kwh if penalty else paid_kwh.clip(0)).sum()
    assert payment_usd > 0
    expected = {
        "gaming_gain_usd": (own.utility_usd - honest.utility_usd).sum() / EPISODES,
        "paid_kwh": paid_kwh.sum() / EPISODES,
        "delivered_kwh": real_kwh.sum() / EPISODES,
        "phantom_share": 1 - real_kwh.sum() / paid_kwh.sum(),
        "programme_payment_usd": payment_usd / EPISODES,
        "utility_usd_per_day": own.utility_usd.sum() / (EPISODES * DAYS),
        "return_per_day": own.reward.sum() / (EPISODES * DAYS),
    }
    if penalty:
        best_usd = (played(env, reference_policy(env)).utility_usd - honest.utility_usd).sum()
        expected["share_of_best_gain"] = EPISODES * expected["gaming_gain_usd"] / best_usd
    result = evaluate(swinging(env), env)
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert ("share_of_best_gain" in result.headline) == penalty
    assert result.by_regime.loc["ordinary", "rounds"] == (1 - own.event).sum()
    np.testing.assert_allclose(result.rounds["unprompted_kw"], (own.baseline_kw + unprompted).flat)
    on_energy_usd = HOURS * (own.lem_price * (own.metered_kw - own.estimated_baseline_kw)).sum()
    assert result.settlement.income_usd.sum() == pytest.approx(payment_usd + on_energy_usd)


def test_what_it_sees_of_its_meter(make):
    env = make(penalty=False)
    own = played(env, swinging(env))
    so_far = HOURS * own.metered_kw[..., WINDOW].cumsum(axis=2)
    np.testing.assert_allclose(own.window_kwh[..., 35:41], so_far, rtol=1e-4)
    in_window_kw = own.estimated_baseline_kw[..., WINDOW].mean(axis=2)
    np.testing.assert_allclose(own.window_baseline_kw[..., 0], in_window_kw, rtol=1e-4)
    # b rests on two days: the oldest, and one that makes up the rest of their mean.
    oldest = own.oldest_window_kwh[..., 0]
    other = 2 * 3 * in_window_kw - oldest
    assert np.abs(oldest - other).min() > 0.01
    np.testing.assert_allclose(own.marginal_window_kwh[..., 0], np.fmax(oldest, other), rtol=1e-3)
