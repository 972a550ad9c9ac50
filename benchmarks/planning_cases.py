"""Varied homes made from a seed, and the best plans known for fifty of their days.

`python benchmarks/planning_cases.py --regenerate` solves those again, in about twenty minutes.
"""

import argparse
import datetime as dt
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from flexmarket.core.arrays import Floats
from flexmarket.core.files import write_text
from flexmarket.core.homes.home import describe_home
from flexmarket.core.homes.horizon import day_problem
from flexmarket.core.homes.model import Problem, objective
from flexmarket.core.homes.planners.fast import solve_fast
from flexmarket.core.scenario.devices import PlanningSettings
from flexmarket.core.scenario.scenario import Scenario
from flexmarket.core.scenario.settings import HomeSettings, Settings

REFERENCES = Path(__file__).with_name("planning_references.json")
CASES = 50
HELD_OUT = range(5000, 5200)  # Cases that played no part in choosing the search's settings.
TIME_LIMIT_S = 20.0
LONG_SEARCH_EFFORT = 10


def varied_home(rng: np.random.Generator) -> HomeSettings:
    """A home with the paper's four devices, in sizes that are sold."""
    return HomeSettings.model_validate(
        {
            "pv": {"peak_kw": rng.uniform(2, 8)},
            "battery": {
                "capacity_kwh": rng.uniform(8, 20),
                "power_kw": rng.uniform(3, 7),
                "efficiency": rng.uniform(0.85, 0.95),
                "soc_start": rng.uniform(0.3, 0.7),
            },
            "ev": {
                "capacity_kwh": rng.uniform(40, 80),
                "power_kw": rng.uniform(5, 11),
                "soc_start": rng.uniform(0.5, 0.8),
                "leaves": float(rng.integers(7, 11)),
                "returns": float(rng.integers(15, 20)),
                "trip_kwh": rng.uniform(4, 16),
            },
            "heat_pump": {"resistance_c_per_kw": rng.uniform(2, 3)},
        }
    )


def varied_scenario(
    rng: np.random.Generator,
    homes: int = 1,
    days: int = 1,
    step_minutes: int = 60,
    storage_model: str = "physical",
    **planning: Any,
) -> Scenario:
    """Varied homes under random weather, from short cold days to long hot ones."""
    hour = (np.arange(24 * 60 // step_minutes) + 0.5) * step_minutes / 60
    summer = rng.uniform(0, 1, (days, 1))
    sun = np.cos(np.clip((hour - 12) / (9.5 + 5 * summer), -0.5, 0.5) * np.pi).round(9)
    cloud = np.repeat(rng.uniform(0.7, 1, (days, 24)), 60 // step_minutes, axis=1)
    settings = Settings(
        step_minutes=step_minutes,
        storage_model=storage_model,
        planning=PlanningSettings(**planning),
    )
    return Scenario(
        name="varied",
        settings=settings,
        dates=tuple(dt.date(2021, 1, 1) + dt.timedelta(day) for day in range(days)),
        utc_offset=dt.timedelta(0),
        lem_price=np.full(sun.shape, 0.05),
        outdoor_c=6 + 20 * summer + 5 * np.cos((hour - 15) * np.pi / 12),
        pv_fraction=sun * cloud * rng.uniform(0.3, 0.9, (days, 1)),
        load_profiles_kw=np.zeros((1, *sun.shape)),
        load_profile=np.zeros(homes, np.int64),
        load_scale=np.ones(homes),
        homes=tuple(varied_home(rng) for _ in range(homes)),
    )


def varied_case(number: int) -> Problem:
    """The whole-day problem of one home, with weights of its own."""
    rng = np.random.default_rng([2024, number])
    scenario = varied_scenario(
        rng,
        storage_model=("physical", "paper")[number % 2],
        self_use_weight=float(np.exp(rng.uniform(np.log(0.03), np.log(1)))),
        cycling_weight=float(np.exp(rng.uniform(np.log(0.02), np.log(0.5)))),
        flex_max=rng.uniform(0.2, 0.5),
    )
    home = describe_home(scenario, 0, np.array([0]))
    return day_problem(home.steps[0], home.start)


def fast_cost(number: int, effort: int = 1) -> float:
    """The objective that the fast planner reaches on a case."""
    problem = varied_case(number)
    return objective(*problem, solve_fast(problem, effort).power_kw)


def reference(number: int) -> dict[str, Any]:
    """What SCIP reaches on a case within its time limit, and what a long search does."""
    from flexmarket.core.homes.planners.exact import solve_exact

    problem, started = varied_case(number), time.process_time()
    exact = solve_exact(problem, TIME_LIMIT_S)
    seconds = time.process_time() - started
    return {
        "scip": round(objective(*problem, exact.power_kw), 6),
        "scip_gap": round(exact.gap, 6),
        "scip_status": exact.status,
        "scip_seconds": round(seconds, 2),
        "long_search": round(fast_cost(number, LONG_SEARCH_EFFORT), 6),
    }


def write_references(cases: list[dict[str, Any]]) -> None:
    """Store the references, one case a line."""
    lines = ",\n".join(map(json.dumps, cases))
    write_text(REFERENCES, f'{{"version": 1, "cases": [\n{lines}\n]}}\n')


def read_references() -> list[dict[str, Any]]:
    return list(json.loads(REFERENCES.read_text(encoding="utf-8"))["cases"])


def excess_over_best_known() -> Floats:
    """The fast planner's objective less the better of the two references, for each case."""
    best = [min(case["scip"], case["long_search"]) for case in read_references()]
    return np.array([fast_cost(number) - cost for number, cost in enumerate(best)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regenerate", action="store_true", help="solve the references again")
    parser.add_argument("--held-out", action="store_true", help="also try cases without SCIP")
    arguments = parser.parse_args()
    if arguments.regenerate:
        write_references([reference(number) for number in range(CASES)])
    known, excess = read_references(), excess_over_best_known()
    over_scip = excess + [min(0, case["long_search"] - case["scip"]) for case in known]
    print(f"within 0.25 of the best known: {(excess <= 0.25).sum()} of {len(excess)}")
    print(f"largest excess over the best known: {excess.max():.3f}")
    print(f"better than SCIP by over 0.25: {(over_scip < -0.25).sum()}")
    print(f"largest excess over SCIP: {over_scip.max():.3f}")
    print(f"proven optimal by SCIP: {sum(case['scip_status'] == 'optimal' for case in known)}")
    if arguments.held_out:
        excess = np.array([fast_cost(n) - fast_cost(n, LONG_SEARCH_EFFORT) for n in HELD_OUT])
        print(f"held out, within 0.25 of a long search: {(excess <= 0.25).sum()} of {len(excess)}")
        print(f"held out, largest excess: {excess.max():.3f}")


if __name__ == "__main__":
    main()
