"""A page in one file: a verdict, then sections of text, tables and figures.

Every string is shown as text, never as markup, and the page loads nothing from elsewhere.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from itertools import groupby
from pathlib import Path
from typing import Literal

import jinja2
import matplotlib as mpl
from matplotlib.figure import Figure

from ...core.files import write_text
from .style import render

Tone = Literal["good", "mixed", "poor", "neutral"]

# A figure up to this wide shares a row with its neighbour, and stays legible on a phone.
_HALF_WIDTH_INCHES = 6.0


@dataclass(frozen=True)
class Tile:
    """One headline number, already formatted."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Verdict:
    """The answer in one sentence, with what supports it."""

    headline: str
    details: Sequence[str] = ()
    tone: Tone = "neutral"
    tiles: Sequence[Tile] = ()


@dataclass(frozen=True)
class Table:
    """Formatted cells. The first `text_columns` align left, and a cell's second line is muted."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    text_columns: int = 1
    highlight: Sequence[int] = ()
    """The positions of the rows to set off."""


@dataclass(frozen=True)
class Picture:
    """A figure. Those up to 6 inches wide stand in pairs; wider ones take a row each."""

    figure: Figure
    caption: str

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > _HALF_WIDTH_INCHES

    def data_uri(self) -> str:
        """The figure as SVG. Inside an `img`, its ids cannot clash and nothing in it can run."""
        # The browser sets the text, so names in scripts that matplotlib's font lacks still show.
        with mpl.rc_context({"svg.fonttype": "none"}):
            drawing = render(self.figure, "svg", dpi=170)
        return "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()


@dataclass(frozen=True)
class Code:
    """A command or a snippet to copy."""

    text: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


Block = str | Heading | Table | Picture | Code


@dataclass(frozen=True)
class Section:
    """A heading and its blocks. A plain string is a paragraph."""

    title: str
    blocks: Sequence[Block]

    def runs(self) -> list[tuple[str, list[Block]]]:
        """Neighbouring blocks of one kind, under the kind's name."""
        return [(kind, list(run)) for kind, run in groupby(self.blocks, _kind)]


def _kind(block: Block) -> str:
    return "text" if isinstance(block, str) else type(block).__name__.lower()


@dataclass(frozen=True)
class Page:
    """A whole report. Sections with no blocks are left out."""

    title: str
    verdict: Verdict
    sections: Sequence[Section]
    subtitle: str = ""

    def html(self) -> str:
        source = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
        templates = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        return templates.from_string(source).render(
            page=self,
            sections=[section for section in self.sections if section.blocks],
            version=metadata.version("flexmarket"),
        )

    def write(self, path: str | Path) -> Path:
        """Write the page atomically, and give its path."""
        write_text(Path(path), self.html())
        return Path(path)
