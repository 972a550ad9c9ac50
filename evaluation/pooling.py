"""Each policy's results pooled over its training seeds, once they are known to belong together."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from .scores import SCORES, Score
from .statistics import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
# An evaluation's own scores, and those that the incentive probes add to a report.
ALL_SCORES = SCORES | {
    "searched_gain_usd_per_day": Score("Searched gain", "USD/day", "higher"),
    "share_of_searched_gain": Score("Share of the searched gain", "share", "higher"),
    "nash_conv_usd_per_day": Score("NashConv", "USD/day", "lower"),
}
# Results that differ in any of these are not seeds of one experiment.
_SETTING = ("role", "scenario", "split", "options")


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
    summaries = {
        policy: {
            name: summarise(
                [_checked(policy, name, record["scores"][name]) for record in seeds],
                ALL_SCORES[name].better if name in ALL_SCORES else None,
                confidence,
                seed,
            )
            for name in seeds[0]["scores"]
        }
        for policy, seeds in records.items()
    }
    headline = _union(seeds[0].get("headline", ()) for seeds in records.values())
    counts = {policy: len(seeds) for policy, seeds in records.items()}
    return PooledScores(summaries, counts, headline or _union(summaries.values()), confidence)


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))


def _records(policy: str, given: Any) -> list[Mapping[str, Any]]:
    """One policy's results in the form of `Evaluation.to_dict()`, checked to belong together."""
    records = []
    for result in given if isinstance(given, list | tuple) else [given]:
        if isinstance(result, Mapping):
            whole = isinstance(result.get("scores"), Mapping)
            records.append(result if whole else {"scores": result})
        elif isinstance(getattr(result, "scores", None), Mapping):
            keys = ("scores", "headline", *_SETTING)
            records.append({key: getattr(result, key) for key in keys if hasattr(result, key)})
        else:
            raise InputError(
                f"a result of {policy!r} must be an Evaluation or a mapping of scores, "
                f"not {type(result).__name__}"
            )
    if not records:
        raise InputError(f"{policy!r} has no results")
    for key in _SETTING:
        stated = [record[key] for record in records if key in record]
        for other in stated[1:]:
            if _as_in_json(other) != _as_in_json(stated[0]):
                raise InputError(
                    f"the results of {policy!r} differ in {key} ({stated[0]!r} and {other!r}), "
                    "so they are not seeds of one experiment; give them separate names"
                )
    for record in records[1:]:
        if odd := set(record["scores"]) ^ set(records[0]["scores"]):
            raise InputError(f"only some results of {policy!r} have {', '.join(sorted(odd))}")
    return records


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
