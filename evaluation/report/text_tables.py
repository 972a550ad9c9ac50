"""Tables for a terminal and for Markdown, and the cells that show pooled scores."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import JustifyMethod
from rich.table import Table
from rich.text import Text

from ...core.errors import require_choice
from ..pooling import PooledScores
from .formatting import score_heading, score_text

_WHOLE_NAME_WIDTH = 18
_HEADING_WIDTH = 11


def pooled_cells(
    pooled: PooledScores, scores: Sequence[str] | None
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row a policy. The interval and the worst seed are a cell's further lines."""
    names = pooled.headline if scores is None else scores
    for name in names:
        require_choice("score", name, pooled.scores)
    rows = [
        [
            policy if pooled.seeds[policy] == 1 else f"{policy}\n{pooled.seeds[policy]} seeds",
            *(score_cell(pooled, policy, name) for name in names),
        ]
        for policy in pooled.summaries
    ]
    return ["Policy", *map(score_heading, names)], rows


def pooled_note(pooled: PooledScores) -> str:
    """How to read those cells."""
    if max(pooled.seeds.values()) == 1:
        return "One result for each policy, so no intervals: those need several training seeds."
    note = (
        f"Interquartile mean over training seeds, [{100 * pooled.confidence:g}% bootstrap "
        "interval], and the worst seed."
    )
    if min(pooled.seeds.values()) == 1:
        note += " A policy with one result has no interval."
    return note


def score_cell(pooled: PooledScores, policy: str, name: str) -> str:
    """One score of one policy, which is empty if the policy has no such score."""
    summary, results = pooled[policy].get(name), pooled.seeds[policy]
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


def markdown_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> str:
    """Cells as a Markdown table. The first `text_columns` align left."""
    rule = "|" + "---|" * text_columns + "--:|" * (len(header) - text_columns)
    return "\n".join([markdown_row(header), rule, *map(markdown_row, rows)])
