"""Policies side by side, each summarised over its training seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from .pooling import PooledScores, pool
from .report.text_tables import markdown_table, pooled_cells, pooled_note, terminal_table

__all__ = ["Comparison", "compare"]


@dataclass(frozen=True, repr=False)
class Comparison(PooledScores):
    """What `compare` gives. `comparison[policy][score]` is a `Summary`, and `print` shows a table.

    The methods that make tables take the names of the scores to show, by default `headline`.
    """

    @classmethod
    def of(cls, pooled: PooledScores) -> "Comparison":
        """The same numbers, with the methods that show them."""
        return cls(**vars(pooled))

    def __repr__(self) -> str:
        console = Console(width=120, color_system=None)
        with console.capture() as captured:
            console.print(self.table())
        return captured.get()

    def __rich__(self) -> Table:
        return self.table()

    def cells(self, scores: Sequence[str] | None = None) -> tuple[list[str], list[list[str]]]:
        """A table's header and rows as text. The interval and the worst seed are further lines."""
        return pooled_cells(self, scores)

    @property
    def note(self) -> str:
        """How to read the cells."""
        return pooled_note(self)

    def table(self, scores: Sequence[str] | None = None) -> Table:
        """A table for a rich console."""
        table = terminal_table(*self.cells(scores))
        table.caption = Text(self.note, style="dim")
        return table

    def to_markdown(self, scores: Sequence[str] | None = None) -> str:
        """A Markdown table, and a line on how to read it."""
        return f"{markdown_table(*self.cells(scores))}\n\n{self.note}\n"


def compare(results: Mapping[str, Any], *, confidence: float = 0.95, seed: int = 0) -> Comparison:
    """Summarise each policy's scores over its training seeds.

    `results` maps a policy's name to one result, or to a list with one a training seed. A result
    is an `Evaluation`, its `to_dict()`, or a plain mapping from scores' names to numbers. Results
    under one name must share their role, split, options and mechanism, and their scenario, which
    is known by its fingerprint and not by its name alone. `seed` seeds the bootstrap.
    """
    return Comparison.of(pool(results, confidence, seed))
