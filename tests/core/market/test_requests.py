import numpy as np
import pytest

from flexmarket import equilibrium, load_scenario
from flexmarket.core.market.market import scenario_rounds
from flexmarket.core.market.requests import request_quantiles


def request_fractions(scenario):
    return 0.1 + 0.8 * request_quantiles(scenario)


@pytest.mark.parametrize("minutes", [60, 15])
def test_fractions_are_uniform_and_as_persistent_at_any_step(minutes):
    fractions = request_fractions(load_scenario({"step_minutes": minutes}))
    hour = 60 // minutes
    correlation = np.corrcoef(fractions[:, hour:].ravel(), fractions[:, :-hour].ravel())[0, 1]
    np.testing.assert_allclose(np.quantile(fractions, [0, 0.25, 1]), [0.1, 0.3, 0.9], atol=0.01)
    # The correlation of a Gaussian pair's ranks.
    assert correlation == pytest.approx(6 / np.pi * np.arcsin(0.8 / 2), abs=0.01)


def test_a_dates_fractions_depend_on_the_seed_alone(week):
    year, other = load_scenario(), load_scenario("san-francisco", {"seed": 1})
    day = year.day_index(week.dates[0])
    np.testing.assert_array_equal(request_fractions(year)[day], request_fractions(week)[0])
    assert (request_fractions(year)[day] != request_fractions(other)[day]).all()


def test_a_request_is_a_fraction_of_what_keeps_a_load_a_load(week):
    rounds = scenario_rounds(week, range(6))
    net, room = rounds.baseline_kw.sum(axis=1), rounds.headroom_kw.sum(axis=1)
    largest = np.where(net < 0, np.minimum(room, -net), room)
    np.testing.assert_allclose(rounds.request_kw, request_fractions(week)[:6].ravel() * largest)


def test_interior_requests_saturate_no_home(week):
    market = {"request": "interior", "request_min": 1.0, "request_max": 1.0}
    rounds = scenario_rounds(week.with_settings({"market": market}), range(6))
    setpoint = rounds.baseline_kw.sum(axis=1) + rounds.request_kw
    by_home = (rounds.baseline_kw, rounds.headroom_kw, rounds.gamma)
    assert set(equilibrium(*by_home, setpoint, rounds.lem_price).regime) == {"interior"}


@pytest.mark.parametrize("rule", ["headroom", "interior"])
def test_an_upward_request_depends_on_the_headroom_alone(week, rule):
    changes = {"market": {"request": rule}, "planning": {"objective": "bill"}}
    rounds = scenario_rounds(week.with_settings(changes), [0])
    net, room, gamma = rounds.baseline_kw.sum(axis=1), rounds.headroom_kw, rounds.gamma
    assert np.abs(room - rounds.footroom_kw).max() > 1
    largest = np.minimum(room.sum(axis=1), np.where(net < -1e-9, -net, np.inf))
    if rule == "interior":
        largest = np.minimum(largest, (1 / gamma).sum(axis=1) * (gamma * room).min(axis=1))
    np.testing.assert_allclose(rounds.request_kw, request_fractions(week)[0] * largest, atol=1e-7)
