"""The look that all figures share: one palette, plain text, and reproducible files."""

import io
import warnings
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ...core.files import atomic_path

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
INK = "#222222"
GREY = "#777777"
FAINT = "#E4E4E4"

# Dates and version numbers would make two drawings of one figure differ.
_NO_STAMPS: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = 8.0,
    height: float | None = None,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """Make a figure, sized in inches, and list its styled axes row by row."""
    size = (width, height or 1.2 + 2.2 * rows)
    figure = Figure(figsize=size, layout="constrained", facecolor="white")
    grid = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False)
    for axes in grid.flat:
        axes.set_prop_cycle(color=PALETTE)
        axes.set_axisbelow(True)
        axes.grid(color=FAINT, linewidth=0.7)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelcolor=INK, labelsize=9)
    return figure, list(grid.flat)


def plain(text: object, limit: int = 60) -> str:
    """Prepare a user's text for a title, label or legend, so that it is drawn as written.

    Dollar signs would start mathtext, and a leading underscore would hide a legend's entry.
    Text longer than `limit` characters loses its middle.
    """
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    if len(line) > limit:
        line = f"{line[: limit // 2]}…{line[len(line) - (limit - 1) // 2 :]}"
    if line.startswith("_"):
        line = "\N{ZERO WIDTH SPACE}" + line
    return line.replace("$", r"\$")


def legend_above(axes: Axes, columns: int = 4) -> None:
    """Put the legend in rows over the axes, where it covers no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
            borderpad=0.2,
            columnspacing=1.4,
            handlelength=1.6,
        )


def time_axis(axes: Axes, label: str = "Local standard time") -> None:
    """Tick an x axis of naive datetimes briefly, whether it spans hours or years."""
    locator = AutoDateLocator(minticks=4, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    axes.set_xlabel(label)


def clock_axis(axes: Axes, every_hours: int, label: str = "") -> None:
    """Tick an x axis of the hours of one day."""
    hours = range(0, 25, every_hours)
    axes.set_xticks(hours, [f"{hour:02d}:00" for hour in hours])
    axes.set_xlim(0, 24)
    axes.set_xlabel(label)


def render(figure: Figure, file_format: str = "png", *, dpi: int = 130) -> bytes:
    """Draw a figure as "png", "svg" or "pdf". The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "flexmarket"}), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_NO_STAMPS.get(file_format))
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path, *, dpi: int = 130) -> Path:
    """Write a figure atomically, in the format that the path's suffix names."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(render(figure, path.suffix[1:].lower(), dpi=dpi))
    return path
