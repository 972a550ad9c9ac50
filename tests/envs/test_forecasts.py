import numpy as np
import pytest

from flexmarket import InputError, load_scenario
from flexmarket.envs import make_env


def day(env):
    observations, infos = [env.reset(seed=0, options={"date": "2021-07-02"})[0]], []
    for _ in range(env.episode_steps):
        seen, _, _, _, info = env.step(np.zeros(env.action_space.shape))
        observations.append(seen)
        infos.append(info)
    return env.read(np.array(observations[:-1]).reshape(-1, len(env.observation_names))), infos


@pytest.mark.parametrize(("role", "step_minutes"), [("bidder", 60), ("operator", 30)])
def test_an_exact_forecast_is_what_comes_and_ends_at_midnight(role, step_minutes):
    homes, data = [{"battery": {}}, {"pv": {}}], {"start": "2021-07-02", "end": "2021-07-02"}
    scenario = load_scenario({"homes": homes, "data": data, "step_minutes": step_minutes})
    seen, infos = day(make_env(role, scenario=scenario, split="all", forecast_hours=3))
    came = {"lem_price": [info["lem_price"] for info in infos]}
    for name in ("baseline_kw", "headroom_kw"):
        if role == "bidder":
            came[name] = [info[name][0] for info in infos]
        else:
            came[f"mean_{name}"] = [info[name].mean() for info in infos]
    for lead in (1, 3):
        steps = lead * 60 // step_minutes
        for name, values in came.items():
            expected = [*values[steps:], *[0] * steps]
            np.testing.assert_allclose(seen[f"{name}_in_{lead}h"], expected, rtol=1e-5, atol=1e-6)


def test_the_error_grows_with_the_root_of_the_lead_and_never_reaches_the_market(week):
    exact, noisy = (
        make_env("bidder", 300, scenario=week, forecast_hours=4, forecast_error=error)
        for error in (0.0, 0.1)
    )
    (truth, infos), (seen, same_infos) = day(exact), day(noisy)
    np.testing.assert_equal(infos, same_infos)
    np.testing.assert_equal(seen, day(noisy)[0])
    for lead in (1, 4):
        name = f"lem_price_in_{lead}h"
        errors = seen[name][truth[name] != 0] / truth[name][truth[name] != 0] - 1
        assert [errors.mean(), errors.std()] == pytest.approx([0, 0.1 * lead**0.5], abs=0.008)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"forecast_error": 0.1}, "give forecast_hours"), ({"forecast_hours": 1.5}, "whole number")],
)
def test_bad_options(make, options, cause):
    with pytest.raises(InputError, match=cause):
        make("Bidder", **options)
