"""Policies side by side, each summarised over its training seeds."""

from __future__ import annotations

import dataclasses
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from ..core.errors import InputError, require_choice
from .formatting import KNOWN, score_heading, score_text, score_unit
from .statistics import Summary, summarise

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Comparison", "compare"]

FORMAT_VERSION = 1
_WHOLE_NAME_WIDTH = 18
_HEADING_WIDTH = 11
# Results that differ in any of these are not seeds of one experiment.
_SETTING = ("role", "scenario", "split", "options")


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` gives. `comparison[policy][score]` is a `Summary`, and `print` shows a table.

    The methods that make tables take the names of the scores to show, by default `headline`.
    """

    summaries: dict[str, dict[str, Summary]]
    seeds: dict[str, int]
    """How many results each policy has."""
    headline: tuple[str, ...]
    confidence: float

    def __getitem__(self, policy: str) -> dict[str, Summary]:
        return self.summaries[policy]

    def __repr__(self) -> str:
        console = Console(width=120, color_system=None)
        with console.capture() as captured:
            console.print(self.table())
        return captured.get()

    def __rich__(self) -> Table:
        return self.table()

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

    def cells(self, scores: Sequence[str] | None = None) -> tuple[list[str], list[list[str]]]:
        """A table's header and rows as text. The interval and the worst seed are further lines."""
        names = self.headline if scores is None else scores
        for name in names:
            require_choice("score", name, self.scores)
        rows = [
            [
                policy if self.seeds[policy] == 1 else f"{policy}\n{self.seeds[policy]} seeds",
                *(_cell(name, summaries.get(name), self.seeds[policy]) for name in names),
            ]
            for policy, summaries in self.summaries.items()
        ]
        return ["Policy", *map(score_heading, names)], rows

    @property
    def note(self) -> str:
        """How to read the cells."""
        if max(self.seeds.values()) == 1:
            return "One result for each policy, so no intervals: those need several training seeds."
        note = (
            f"Interquartile mean over training seeds, [{100 * self.confidence:g}% bootstrap "
            "interval], and the worst seed."
        )
        if min(self.seeds.values()) == 1:
            note += " A policy with one result has no interval."
        return note

    def table(self, scores: Sequence[str] | None = None) -> Table:
        """A table for a rich console."""
        table = terminal_table(*self.cells(scores))
        table.caption = Text(self.note, style="dim")
        return table

    def to_markdown(self, scores: Sequence[str] | None = None) -> str:
        """A Markdown table, and a line on how to read it."""
        header, rows = self.cells(scores)
        rule = "|---|" + "--:|" * (len(header) - 1)
        lines = [markdown_row(header), rule, *map(markdown_row, rows)]
        return "\n".join([*lines, "", self.note, ""])


def compare(results: Mapping[str, Any], *, confidence: float = 0.95, seed: int = 0) -> Comparison:
    """Summarise each policy's scores over its training seeds.

    `results` maps a policy's name to one result, or to a list with one a training seed. A result
    is an `Evaluation`, its `to_dict()`, or a plain mapping from scores' names to numbers. Results
    under one name must share their role, scenario, split and options. `seed` seeds the bootstrap.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError("results must map at least one policy's name to its results")
    records = {str(policy): _records(str(policy), given) for policy, given in results.items()}
    summaries = {
        policy: {
            name: summarise(
                [_checked(policy, name, record["scores"][name]) for record in seeds],
                KNOWN[name].better if name in KNOWN else None,
                confidence,
                seed,
            )
            for name in seeds[0]["scores"]
        }
        for policy, seeds in records.items()
    }
    headline = _union(seeds[0].get("headline", ()) for seeds in records.values())
    counts = {policy: len(seeds) for policy, seeds in records.items()}
    return Comparison(summaries, counts, headline or _union(summaries.values()), confidence)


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


def _cell(name: str, summary: Summary | None, results: int) -> str:
    if summary is None:
        return ""
    lines = [score_text(name, summary.iqm)]
    if summary.low is not None:
        lines.append(f"[{score_text(name, summary.low)}, {score_text(name, summary.high)}]")
        if summary.worst is not None:
            lines.append(f"worst {score_text(name, summary.worst)}")
    if 0 < summary.seeds < results:
        lines.append(f"from {summary.seeds} of {results} seeds")
    return "\n".join(lines)


def terminal_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> Table:
    """Cells as a rich table, in which no text is markup and no number is cut short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, caption_justify="left")
    rows = list(rows)
    for index, text in enumerate(header):
        lines = [line for row in rows for line in row[index].split("\n")]
        width = max([_HEADING_WIDTH, *map(len, lines)])
        if index >= text_columns:  # Left whole, a long heading would squeeze the names.
            parts = (
                textwrap.fill(part, width, break_long_words=False) for part in text.split("\n")
            )
            text = "\n".join(parts)
        justify: JustifyMethod = "left" if index < text_columns else "right"
        whole = index == 0 and width <= _WHOLE_NAME_WIDTH
        table.add_column(_printable(text), justify=justify, overflow="fold", no_wrap=whole)
    for row in rows:
        cells = [_printable(cell) for cell in row]
        for cell in cells:
            cell.highlight_regex(r"(?s)\n.*", "dim")
        table.add_row(*cells)
    return table


def _printable(cell: str) -> Text:
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", cell))


def markdown_row(cells: Iterable[str]) -> str:
    """Cells as one line of a Markdown table, in which no text is markup."""
    # Brackets make a link only before a parenthesis, and an underscore within a word is plain.
    special = r"[\\|*`<>&$~]|(?<=\])\(|(?<![^\W_])_|_(?![^\W_])"
    escaped = (re.sub(special, r"\\\g<0>", cell).replace("\n", "<br>") for cell in cells)
    return f"| {' | '.join(escaped)} |"
