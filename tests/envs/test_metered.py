"""The metered home, against a plain second implementation of its programme."""

import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy.optimize import minimize

from flexmarket import InputError, load_scenario
from flexmarket.baselines import baseline_policy, reference_policy
from flexmarket.core.market.metering import OPTIMAL, later_events
from flexmarket.envs import make_env

NAME = "flexmarket/MeteredHome-v0"
DATE = "2021-07-04"


def played(env, policy, seed=0, date=DATE):
    """Each entry of `info`, and the reward, of shape (markets, days, steps)."""
    observations, _ = env.reset(seed=seed, options={"date": date})
    steps = []
    for _ in range(env.episode_steps):
        observations, rewards, ended, _, info = env.step(policy(observations))
        steps.append(info | {"reward": rewards})
    assert ended.all()
    shape = (env.num_envs, env.options["days"], -1)
    return {name: np.transpose([step[name] for step in steps]).reshape(shape) for name in steps[0]}


def unprompted_kw(rounds):
    wanted_kw = rounds["lem_price"] / (2 * rounds["gamma"])
    return rounds["baseline_kw"] + np.clip(wanted_kw, -rounds["footroom_kw"], rounds["headroom_kw"])


def first_history(scenario, count):
    """The readings of the training days before `DATE`, with no programme."""
    dates = [scenario.dates[day].isoformat() for day in scenario.split_days("train")]
    env = make_env("metered-home", 1, scenario=scenario, days=count)
    rounds = played(env, lambda _: [[0.0]], date=dates[(dates.index(DATE) - count) % len(dates)])
    return list(unprompted_kw(rounds)[0])


def plain_programme(rounds, events, metered_kw, history, options):
    """b and the utility of one episode. `metered_kw` is by day and step, and may have rows."""
    hours = np.arange(metered_kw.shape[-1]) * (step_hours := 24 / metered_kw.shape[-1])
    window, adjustment = (
        (start <= hours) & (hours < end)
        for start, end in (options["window_hours"], options["adjustment_hours"])
    )
    history, estimates = list(history), []
    moved_kw = metered_kw - rounds["baseline_kw"]
    utility = (rounds["lem_price"] * metered_kw - rounds["gamma"] * moved_kw**2) * step_hours
    for day, event in enumerate(events):
        today, counted = metered_kw[..., day, :], history[-options["baseline_days"] :]
        if options["highest_days"]:
            counted = sorted(counted, key=lambda kw: kw[window].sum())[: options["highest_days"]]
        b = sum(counted) / len(counted) + 0 * today
        if options["rule"] == "adjusted":
            added = (today - b)[..., adjustment].mean(axis=-1, keepdims=True)
            if (cap := options["adjustment_cap"]) is not None:
                added = np.clip(added, -cap * abs(b), cap * abs(b))
            b = b + added * (hours >= options["adjustment_hours"][1])
        estimates.append(b)
        due = options["flex_price"] * (today - b) * window * step_hours
        if not event:
            twin = options["rule"] == "control_group"
            history.append(unprompted_kw(rounds)[day] if twin else today)
        elif options["penalty"]:
            utility[..., day, :] += due
        else:
            utility[..., day, np.flatnonzero(window)[-1]] += max(due.sum(), 0)
    return np.stack(estimates, axis=-2), utility


@pytest.mark.parametrize(
    ("step_minutes", "options"),
    [
        (60, {}),
        (60, {"rule": "control_group", "highest_days": 2}),
        (60, {"rule": "adjusted", "window_hours": (20, 24), "adjustment_hours": (0, 2)}),
        (60, {"penalty": False, "window_hours": (0, 3), "flex_price": 0.8}),
        (30, {"rule": "adjusted", "adjustment_cap": 0.2, "highest_days": 1, "penalty": False}),
    ],
)
def test_baselines_and_payments_are_those_of_a_plain_programme(week, step_minutes, options):
    scenario = week if step_minutes == 60 else _half_hourly()
    terms = {"days": 7, "baseline_days": 3, "event_probability": 0.4} | options
    env = make_env("metered-home", 3, scenario=scenario, **terms)
    rounds, history = played(env, baseline_policy("random", env)), first_history(scenario, 3)
    assert 0 < rounds["event"].mean() < 1
    for market in range(3):
        own = {name: values[market] for name, values in rounds.items()}
        b, utility = plain_programme(
            own, own["event"][:, 0], own["metered_kw"], history, env.options
        )
        np.testing.assert_allclose(own["estimated_baseline_kw"], b, atol=1e-9)
        np.testing.assert_allclose(own["utility_usd"], utility, atol=1e-9)
        np.testing.assert_allclose(own["reward"], utility * 60 / step_minutes, atol=1e-9)


def _half_hourly():
    data = {"start": "2021-07-01", "end": "2021-07-06"}
    return load_scenario({"step_minutes": 30, "data": data, "homes": [{"battery": {}}]})


def test_the_expected_number_of_later_events():
    found = later_events(0.2, 10, 28)[[27, 14, 5, 1, 0]]
    np.testing.assert_allclose(found, [2.5, 2.452967, 1, 0.2, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("rule", "event", "moves_kw"),
    [
        ("mean", 0, [0.125, 0.125, -0.1875]),
        ("mean", 1, [0.125, 0.125, 1.375]),
        ("adjusted", 0, [0.125, 0.541667, -0.1875]),
        ("adjusted", 1, [0.125, -1.5, 1.375]),
    ],
)
def test_worked_values_of_the_optimum(week, rule, event, moves_kw):
    game = make_env("metered-home", scenario=week, rule=rule).game
    episode, found = game.start(np.zeros(1, np.uint64)), []
    for _ in range(19):
        opened, meter = episode.state.round, episode.task.own
        opened.totals["lem_price"], meter.tally["event"] = 0.05, event
        opened.homes["headroom_kw"] = opened.homes["footroom_kw"] = 1.5
        found.append(game.programme.moves_kw(episode.state, meter, OPTIMAL).item())
        episode = game.step(episode, [0.0])[0]
    np.testing.assert_allclose(np.take(found, [3, 14, 18]), moves_kw, atol=1e-6)


class Tree:
    """All eight ways in which three days can be events. A node is a day and the events so far."""

    PATHS = tuple(itertools.product((0, 1), repeat=3))
    NODES = tuple(sorted({path[: day + 1] for path in PATHS for day in range(3)}))

    def __init__(self, scenario, rule):
        terms = {"days": 3, "baseline_days": 1, "event_probability": 0.4, "rule": rule}
        self.env = make_env("metered-home", 64, scenario=scenario, **terms)
        self.optimum = played(self.env, reference_policy(self.env))
        drawn = [tuple(events) for events in self.optimum["event"][..., 0]]
        self.markets = [drawn.index(path) for path in self.PATHS]
        self.nodes = np.array([[self.NODES.index(p[: d + 1]) for d in range(3)] for p in drawn])
        self.chances = np.array([0.4 ** sum(path) * 0.6 ** (3 - sum(path)) for path in self.PATHS])

    def expected_usd(self, rounds):
        return self.chances @ rounds["utility_usd"][self.markets].sum(axis=(1, 2))


@pytest.fixture(scope="module", params=["mean", "adjusted", "control_group"])
def tree(request, week):
    return Tree(week, request.param)


def test_the_optimum_is_that_of_a_brute_force_solution_of_the_tree(tree, week):
    days = {name: values[0] for name, values in tree.optimum.items()}
    history, options = first_history(week, 1), tree.env.options
    day_of = [len(node) - 1 for node in tree.NODES]
    least, most = -days["footroom_kw"][day_of].ravel(), days["headroom_kw"][day_of].ravel()

    def expected_usd(moves_kw):
        by_node, total = moves_kw.reshape(len(moves_kw), len(day_of), 24), 0.0
        for path, market, chance in zip(tree.PATHS, tree.markets, tree.chances, strict=True):
            metered_kw = days["baseline_kw"] + by_node[:, tree.nodes[market]]
            utility = plain_programme(days, path, metered_kw, history, options)[1]
            total = total + chance * utility.sum(axis=(1, 2))
        return total

    def loss_and_slope(moves_kw):
        steps = np.eye(len(moves_kw))  # A central difference of a quadratic is exact.
        slope = (expected_usd(moves_kw + steps) - expected_usd(moves_kw - steps)) / 2
        return -expected_usd(moves_kw[None])[0], -slope

    bounds, precise = list(zip(least, most, strict=True)), {"ftol": 1e-15, "gtol": 1e-8}
    best = minimize(loss_and_slope, 0 * most, jac=True, bounds=bounds, options=precise)
    assert tree.expected_usd(tree.optimum) == pytest.approx(-best.fun, abs=1e-8)
    moves_kw = tree.optimum["metered_kw"] - tree.optimum["baseline_kw"]
    np.testing.assert_allclose(moves_kw, best.x.reshape(-1, 24)[tree.nodes], atol=1e-4)


def test_no_perturbation_of_the_optimum_gains_in_expectation(tree):
    env, optimum, random = tree.env, reference_policy(tree.env), np.random.default_rng(0)

    def perturbed(change):
        steps = iter(change[tree.nodes].reshape(env.num_envs, -1, 1).swapaxes(0, 1))
        return tree.expected_usd(played(env, lambda seen: optimum(seen) + next(steps)))

    for size in (0.001, 0.01, 0.3):
        change = random.normal(0, size, (len(tree.NODES), 24))
        assert max(perturbed(change), perturbed(-change)) < tree.expected_usd(tree.optimum)


def test_an_episode_runs_through_the_splits_days_and_wraps(week):
    env = make_env("metered-home", 200, scenario=week, days=6)
    rounds = played(env, baseline_policy("honest", env))
    dates = [int(f"{week.dates[day]:%Y%m%d}") for day in week.split_days("train")]
    first = dates.index(20210704)
    assert rounds["date"][0, :, 0].tolist() == [dates[(first + n) % 4] for n in range(6)]
    assert (rounds["event"] == rounds["event"][..., :1]).all()
    assert rounds["event"].mean() == pytest.approx(0.2, abs=0.03)
    asked = (rounds["event"] == 1) & np.isin(np.arange(24), range(17, 21))
    np.testing.assert_allclose(
        rounds["metered_kw"][~asked], unprompted_kw(rounds)[~asked], atol=1e-6
    )
    assert (rounds["metered_kw"] - unprompted_kw(rounds))[asked].mean() > 0.5


def test_the_observation_holds_all_that_the_optimum_needs(week):
    env = make_env("metered-home", 8, scenario=week, rule="adjusted", days=5)
    optimum, expected = reference_policy(env), later_events(0.2, 10, 5)

    def from_observation(observations):
        seen = env.read(observations)
        later = expected[seen["days_left"].round().astype(int)]
        counted = np.where(seen["event"] > 0.5, 1.0, -later / 10)
        weight = seen["in_window"] - 4 / 3 * seen["in_adjustment"]
        move_kw = (seen["lem_price"] + 0.5 * counted * weight) / (2 * seen["gamma"])
        actions = env.action_for(metered_kw=seen["baseline_kw"] + move_kw)
        np.testing.assert_allclose(actions, optimum(observations), atol=1e-3)
        return actions

    assert played(env, from_observation)["event"].any()


def test_the_gain_is_utility_less_the_honest_policys(week):
    terms = {"scenario": week, "days": 4, "event_probability": 0.5, "highest_days": 5}
    plain, gain = (make_env("metered-home", 4, reward=r, **terms) for r in ("utility", "gain"))
    own, counted = (played(env, baseline_policy("random", env)) for env in (plain, gain))
    honest = played(plain, baseline_policy("honest", plain))
    np.testing.assert_allclose(counted["reward"], own["reward"] - honest["reward"], atol=1e-5)


def test_the_vector_agrees_with_single_environments_over_several_episodes(week):
    terms = {"scenario": week, "days": 3, "rule": "adjusted", "highest_days": 2, "reward": "gain"}
    terms["event_probability"] = 0.5
    native, stacked = (gym.make_vec(NAME, 2, mode, **terms) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=1), stacked.reset(seed=1), exact=True)
    for actions in np.random.default_rng(0).uniform(-1, 1, (80, 2, 1)):
        assert data_equivalence(native.step(actions), stacked.step(actions), exact=True)


def test_a_snapshot_repeats_its_future_or_with_a_seed_draws_later_events(week):
    env, other = (make_env("metered-home", scenario=week, days=6) for _ in range(2))

    def rest(env):
        steps = [env.step([0.5]) for _ in range(6 * 24 - 30)]
        return [(step[0].tobytes(), step[1], step[4]["event"]) for step in steps]

    env.reset(seed=0)
    for _ in range(30):
        env.step([-0.5])
    snapshot, future = pickle.loads(pickle.dumps(env.snapshot())), rest(env)
    other.restore(snapshot)
    assert rest(other) == future
    events = set()
    for seed in range(8):
        other.restore(snapshot, seed)
        drawn = rest(other)
        assert drawn[:17] == future[:17]
        events.add(tuple(step[2] for step in drawn))
    assert len(events) > 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rule": "median"}, "rule must be one of"),
        ({"adjustment_cap": 0.2}, 'needs rule="adjusted"'),
        ({"rule": "adjusted", "adjustment_hours": (15, 18)}, "must end by the start"),
        ({"window_hours": (17.5, 21)}, "whole hours"),
        ({"highest_days": 11}, "from 1 to 10"),
        ({"event_probability": 1.5}, "above 1"),
        ({"days": 0}, "days must be"),
        ({"home": "all"}, "each home alone"),
        ({"feedback": True}, "no option 'feedback'"),
    ],
)
def test_bad_options(make, options, cause):
    with pytest.raises(InputError, match=cause):
        make("MeteredHome", **options)


@pytest.mark.parametrize(
    "options", [{"adjustment_cap": 0.2}, {"highest_days": 5}, {"penalty": False}], ids=str
)
def test_real_rules_have_no_reference_and_show_the_history(make, options):
    env = make("MeteredHome", rule="adjusted", **options)
    with pytest.raises(InputError, match="no optimum is known"):
        reference_policy(env)
    assert "paid_kwh" in env.unwrapped.observation_names
