import gymnasium as gym
import pytest

import flexmarket  # noqa: F401 (registers the ids)

ALL_CHANNELS = ("gamma", "baseline", "range")
VARIANTS = [
    ("Operator", {}),
    ("Operator", {"budget": "enforced", "penalty": "squared", "observation": "summary"}),
    ("Operator", {"types": "hidden"}),
    ("Operator", {"types": "hidden", "feedback": True}),
    ("Bidder", {}),
    ("Bidder", {"home": "home_2", "feedback": True, "reward": "gain"}),
    ("Reporter", {}),
    ("Reporter", {"channels": ALL_CHANNELS, "bidding": "free", "gamma_report": "day", "home": 2}),
    ("Reporter", {"channels": ALL_CHANNELS, "mechanism": "vcg", "feedback": True}),
    ("Reporter", {"channels": ("range",), "mechanism": "personalised", "reward": "gain"}),
    ("BlindOperator", {}),
    ("BlindOperator", {"observation": "belief", "frames": 3, "particles": 64}),
    ("MeteredHome", {"days": 1, "event_probability": 0.5}),
    ("MeteredHome", {"days": 1, "penalty": False, "forecast_hours": 3, "forecast_error": 0.1}),
]


@pytest.fixture(params=VARIANTS, ids=lambda variant: "-".join([variant[0], *variant[1]]))
def variant(request, week):
    """An environment's id and its arguments."""
    role, options = request.param
    return f"flexmarket/{role}-v0", {"scenario": week, **options}


@pytest.fixture
def make(week):
    def make(role, **options):
        return gym.make(f"flexmarket/{role}-v0", **{"scenario": week, **options})

    return make


@pytest.fixture
def day_of():
    """Play one day, and give each step's (observation before, action, reward, info)."""

    def day_of(env, act, seed=0, date=None):
        observation, _ = env.reset(seed=seed, options=date and {"date": date})
        steps, done = [], False
        while not done:
            action = act(observation)
            following, reward, done, truncated, info = env.step(action)
            assert not truncated
            steps.append((observation, action, reward, info))
            observation = following
        return steps

    return day_of
