"""Your own algorithm on the suite: one function, from a task and a seed to a policy.

flexmarket benchmark --algo examples.own_algorithm:train
"""

from stable_baselines3 import A2C

from flexmarket.evaluation import suite
from flexmarket.training import as_vec_env


def train(task, seed, steps=200_000):
    env = as_vec_env(task.make_env("train", num_envs=64))
    model = A2C("MlpPolicy", env, policy_kwargs={"log_std_init": -1.5}, seed=seed, device="cpu")
    return model.learn(steps)


if __name__ == "__main__":
    task = suite()["operator"]
    print(f"{task.name}: {task.score(train(task, seed=0)):.3f}")
