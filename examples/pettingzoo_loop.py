"""One day of the whole game in turns, where one home offers only half of what it should."""

from flexmarket.baselines import reference_policy
from flexmarket.envs import aec_env


def play(timid_home: str | None) -> dict[str, float]:
    env = aec_env(scenario="san-francisco")
    env.reset(seed=0, options={"date": "2021-07-01"})
    reference = reference_policy(env)
    returns = dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        observation, reward, terminated, truncated, _ = env.last()
        returns[agent] += reward
        if terminated or truncated:
            env.step(None)
            continue
        action, _ = reference.predict(observation)
        if agent == timid_home:
            action = (action - 1) / 2  # An action of -1 is the baseline.
        env.step(action)
    return returns


at_equilibrium, with_deviation = play(None), play("home_1")
for agent, best in at_equilibrium.items():
    print(f"{agent}: {best:.3f} at equilibrium, {with_deviation[agent]:.3f} if home_1 holds back")
