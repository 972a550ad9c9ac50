"""The references of the blind operator and of the bidder with storage, on a scenario's test days.

python benchmarks/references.py san-francisco-real
"""

import sys
import time

from flexmarket import Scenario, load_scenario
from flexmarket.baselines import baseline_policy, reference_policy
from flexmarket.envs import make_env
from flexmarket.evaluation import evaluate

ERRORS = ("tracking_error", "flexibility_error", "imbalance_error")


def blind(scenario: Scenario, days: int) -> None:
    cases = [("bayes_filter", noise_kw) for noise_kw in (0.1, 0.25, 0.5, 100)]
    for name, noise_kw in (*cases, ("nominal_gamma", 0.25)):
        options = {"scenario": scenario, "split": "test", "meter_noise_kw": noise_kw}
        env = make_env("blind-operator", days, **options)
        result = evaluate(baseline_policy(name, env), env)
        print(f"{name}, noise {noise_kw} kW:", ", ".join(f"{e} {result[e]:.2%}" for e in ERRORS))


def storage(scenario: Scenario, days: int) -> None:
    env = make_env("bidder", days, scenario=scenario, split="test", feedback=True)
    myopic, gain = reference_policy(env), "utility_over_reference_usd_per_day"
    share = evaluate(lambda observation: 0.7 * (myopic(observation) + 1) - 1, env)
    print(f"0.7 of the myopic move: {share[gain]:.3f} USD a day")
    start = time.process_time()
    daily = evaluate(baseline_policy("foresight", env), env).by_day[gain]
    print(
        f"foresight: {daily.mean():.3f} USD a day, from {daily.min():.3f} to {daily.max():.3f}, "
        f"in {(time.process_time() - start) / days:.1f} CPU-s a day"
    )


if __name__ == "__main__":
    chosen = load_scenario(*sys.argv[1:])
    for measure in (blind, storage):
        measure(chosen, len(chosen.split_days("test")))
