"""Each policy's results pooled over its training seeds, once they are known to belong together."""

from __future__ import annotations

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from .evaluation import Evaluation
from .scores import SCORES, Score
from .statistics import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd

Record = Mapping[str, Any]

FORMAT_VERSION = 1
# An evaluation's own scores, and those that the incentive probes add to a report.
ALL_SCORES = SCORES | {
    "searched_gain_usd_per_day": Score("Searched gain", "USD/day", "higher"),
    "share_of_searched_gain": Score("Share of the searched gain", "share", "higher"),
    "nash_conv_usd_per_day": Score("NashConv", "USD/day", "lower"),
}
# Results that differ in any of these are not seeds of one experiment.
_SETTING = ("role", "scenario", "scenario_fingerprint", "split", "days", "options", "mechanism")


def score_unit(name: str) -> str:
    """The unit of a score's stored value, or nothing if it has none."""
    return ALL_SCORES[name].unit if name in ALL_SCORES else ""


@dataclass(frozen=True, repr=False)
class PooledScores:
    """A `Summary` of each policy and score."""

    summaries: dict[str, dict[str, Summary]]
    seeds: dict[str, int]
    """How many results each policy has."""
    headline: tuple[str, ...]
    confidence: float

    def __getitem__(self, policy: str) -> dict[str, Summary]:
        return self.summaries[policy]

    @property
    def scores(self) -> tuple[str, ...]:
        """The names of all the scores that any policy has."""
        return _union(self.summaries.values())

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. `["policies"][policy]["scores"][score]` is an interquartile mean."""
        policies = {
            policy: {
                "seeds": self.seeds[policy],
                "scores": {name: summary.iqm for name, summary in summaries.items()},
                "statistics": {
                    name: {**dataclasses.asdict(summary), "values": list(summary.values)}
                    for name, summary in summaries.items()
                },
            }
            for policy, summaries in self.summaries.items()
        }
        return {"version": FORMAT_VERSION, "confidence": self.confidence, "policies": policies}

    def to_frame(self) -> pd.DataFrame:
        """A row a policy and score: `policy, score, unit, seeds, iqm, low, high, worst`."""
        import pandas as pd

        numbers = ["iqm", "low", "high", "worst"]
        rows = [
            [policy, name, score_unit(name), summary.seeds, *(getattr(summary, n) for n in numbers)]
            for policy, summaries in self.summaries.items()
            for name, summary in summaries.items()
        ]
        frame = pd.DataFrame(rows, columns=["policy", "score", "unit", "seeds", *numbers])
        return frame.astype(dict.fromkeys(numbers, float))


def pool(results: Mapping[str, Any], confidence: float = 0.95, seed: int = 0) -> PooledScores:
    """The numbers of `compare`, which describes the arguments."""
    if not isinstance(results, Mapping) or not results:
        raise InputError("results must map at least one policy's name to its results")
    records = {str(policy): _records(str(policy), given) for policy, given in results.items()}
    for policy, seeds in records.items():
        if len(seeds) > 1 and any(map(_lacks_fingerprint, seeds)):
            warnings.warn(
                f"a result of {policy!r} has no fingerprint of its scenario, so nothing proves "
                "that all were scored on the same one; evaluate it again to be sure",
                stacklevel=3,
            )
    summaries = {
        policy: {
            name: summarise(
                [_checked(policy, name, record["scores"].get(name)) for record in seeds],
                ALL_SCORES[name].better if name in ALL_SCORES else None,
                confidence,
                seed,
            )
            for name in _union(record["scores"] for record in seeds)
        }
        for policy, seeds in records.items()
    }
    headline = _union(each.get("headline", ()) for seeds in records.values() for each in seeds)
    counts = {policy: len(seeds) for policy, seeds in records.items()}
    return PooledScores(summaries, counts, headline or _union(summaries.values()), confidence)


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))


def _records(policy: str, given: Any) -> list[Record]:
    """One policy's results in the form of `Evaluation.to_dict()`, checked to belong together."""
    results = given if isinstance(given, list | tuple) else [given]
    if not results:
        raise InputError(f"{policy!r} has no results")
    records = [_record(policy, result) for result in results]
    for one, other in itertools.combinations(records, 2):
        _require_one_experiment(policy, one, other)
    return records


def _record(policy: str, result: Any) -> Record:
    if isinstance(result, Evaluation):
        return result.to_dict()
    if isinstance(result, Mapping):
        return result if isinstance(result.get("scores"), Mapping) else {"scores": result}
    if isinstance(getattr(result, "scores", None), Mapping):
        keys = ("scores", "headline", *_SETTING)
        return {key: getattr(result, key) for key in keys if hasattr(result, key)}
    raise InputError(
        f"a result of {policy!r} must be an Evaluation or a mapping of scores, "
        f"not {type(result).__name__}"
    )


def _lacks_fingerprint(record: Record) -> bool:
    """Results of version 0.1.0 name their scenario, and lack its fingerprint."""
    return "scenario" in record and "scenario_fingerprint" not in record


def _require_one_experiment(policy: str, one: Record, other: Record) -> None:
    stated: dict[str, Any]
    stated = {key: (one[key], other[key]) for key in _SETTING if key in one and key in other}
    odd_scores = set(one["scores"]) ^ set(other["scores"])
    if _lacks_fingerprint(one) or _lacks_fingerprint(other):
        # The older result cannot have the scores and the options that came later.
        odd_scores -= SCORES.keys()
        stated |= _signs_of_scenario(one, other)
        if "options" in stated:
            shared = [key for key in one["options"] if key in other["options"]]
            stated["options"] = tuple({k: each[k] for k in shared} for each in stated["options"])
    for key, (first, second) in stated.items():
        if _as_in_json(first) != _as_in_json(second):
            raise InputError(
                f"the results of {policy!r} differ in {key} ({first!r} and {second!r}), so they "
                "are not seeds of one experiment; give them separate names"
            )
    if odd_scores:
        raise InputError(f"only some results of {policy!r} have {', '.join(sorted(odd_scores))}")


def _signs_of_scenario(*pair: Record) -> dict[str, Any]:
    """What two results both hold that follows from their scenario, whatever the policy does."""
    signs: dict[str, Any] = {}
    if all("by_home" in each for each in pair):
        signs["homes"] = tuple(sorted(each["by_home"]) for each in pair)
    if all("by_regime" in each and not each.get("options", {}).get("feedback") for each in pair):
        signs["rounds by regime"] = tuple(
            {name: row["rounds"] for name, row in each["by_regime"].items()} for each in pair
        )
    return signs


def _as_in_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_in_json(item) for key, item in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _checked(policy: str, name: str, value: Any) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} of {policy!r} must be a finite number or None, not {value!r}")
    return float(value)
