"""Series over a simulation's days, drawn so that one day and ten years both stay legible."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from .style import GREY, clock_axis, legend_above, new_figure, time_axis

MOST_DAYS_IN_FULL = 7
"""A longer span is drawn as daily means, beside its mean day."""


class Timeline:
    """A figure with one row for each label. A series has one value a step, day after day."""

    def __init__(
        self, title: str, labels: Sequence[str], dates: Sequence[dt.date], heights: Sequence[float]
    ) -> None:
        """`heights` are those of the rows, in inches."""
        self._day = np.array([(date - dates[0]).days for date in dates])
        self._span = int(self._day[-1]) + 1
        self._origin = float(date2num(dates[0]))
        self.condensed = self._span > MOST_DAYS_IN_FULL
        columns = 2 if self.condensed else 1
        self.figure, axes = new_figure(
            len(labels), columns, width=10 if self.condensed else 8, height=1.0 + sum(heights)
        )
        self.rows = [axes[start : start + columns] for start in range(0, len(axes), columns)]
        grid = axes[0].get_gridspec()
        assert grid is not None
        grid.set_height_ratios(heights)
        grid.set_width_ratios([3, 1][:columns])
        when = f"{dates[0]}" if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
        self.figure.suptitle(f"{title}, {when}", x=0.01, ha="left", fontsize=11, weight="bold")
        for row, label in zip(self.rows, labels, strict=True):
            row[0].set_ylabel(label, fontsize=9)
            self._set_time(row, last=row is self.rows[-1])

    def _set_time(self, row: list[Axes], last: bool) -> None:
        if self._span == 1:
            clock_axis(row[0], 3, "Local standard time")
        else:
            time_axis(row[0], "Daily means" if self.condensed else "Local standard time")
            row[0].set_xlim(self._origin, self._origin + self._span)
        if self.condensed:
            clock_axis(row[1], 12, "The mean day, standard time")
            row[1].sharey(row[0])
            row[1].tick_params(labelleft=False)
        for axes in row * (not last):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)

    def _views(self, series: ArrayLike) -> list[tuple[Floats, Floats]]:
        """For each column, the edges of its intervals and their values: NaN on days left out."""
        days = np.asarray(series, dtype=np.float64).reshape(len(self._day), -1)
        hours = np.linspace(0, 24, days.shape[1] + 1)
        if self._span == 1:
            return [(hours, days[0])]
        shown = days.mean(axis=1, keepdims=True) if self.condensed else days
        spread = np.full((self._span, shown.shape[1]), np.nan)
        spread[self._day] = shown
        whole = (self._origin + np.linspace(0, self._span, spread.size + 1), spread.ravel())
        return [whole, (hours, days.mean(axis=0))] if self.condensed else [whole]

    def steps(self, row: int, series: ArrayLike, label: str, colour: str, **style: Any) -> None:
        """Draw a value that holds through each step, such as a power or a price."""
        style.setdefault("linewidth", 1.2)
        for axes, view in zip(self.rows[row], self._views(series), strict=True):
            axes.plot(*_corners(*view), label=label, color=colour, **style)

    def state(self, row: int, series: ArrayLike, label: str, colour: str) -> None:
        """Draw a value that is read at the end of each step."""
        for axes, (edges, values) in zip(self.rows[row], self._views(series), strict=True):
            daily = self.condensed and axes is self.rows[row][0]
            points = _corners(edges, values) if daily else (edges[1:], values)
            axes.plot(*points, label=label, color=colour, linewidth=1.5)

    def band(self, row: int, low: ArrayLike, high: ArrayLike, label: str, colour: str) -> None:
        """Shade between two series."""
        views = zip(self.rows[row], self._views(low), self._views(high), strict=True)
        for axes, lower, upper in views:
            x, below = _corners(*lower)
            above = _corners(*upper)[1]
            axes.fill_between(x, below, above, label=label, color=colour, alpha=0.22, linewidth=0)

    def daily_range(self, row: int, series: ArrayLike, colour: str) -> None:
        """Where days are condensed to means, shade from each day's least value to its largest."""
        if self.condensed:
            days = np.asarray(series, dtype=np.float64).reshape(len(self._day), -1)
            x, low = _corners(*self._views(days.min(axis=1))[0])
            high = _corners(*self._views(days.max(axis=1))[0])[1]
            self.rows[row][0].fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
            self.rows[-1][0].set_xlabel("Daily means; a pale band spans each day's extremes")

    def mark(self, row: int, when: ArrayLike, label: str, colour: str = GREY) -> None:
        """Shade the steps that a mask picks. Daily means have no steps, and stay unshaded."""
        axes, (edges, share) = self.rows[row][-1], self._views(when)[-1]
        x, picked = _corners(edges, share == 1)
        if picked.any():
            axes.fill_between(
                x,
                0,
                1,
                where=picked.tolist(),
                transform=axes.get_xaxis_transform(),
                label=label,
                color=colour,
                alpha=0.14,
                linewidth=0,
            )

    def level(self, row: int, value: float, label: str = "", linestyle: str = "-") -> None:
        """Draw a constant."""
        for axes in self.rows[row]:
            axes.axhline(value, label=label, color=GREY, linewidth=0.8, linestyle=linestyle)

    def add_legends(self) -> None:
        """Name each row's series above it."""
        for row in self.rows:
            legend_above(row[0], columns=5)
            if self.condensed:
                named = row[0].get_legend_handles_labels()[1]
                for artist in (*row[1].lines, *row[1].collections):
                    if artist.get_label() in named:
                        artist.set_label("")
                legend_above(row[1])
        self.figure.align_ylabels()


def _corners(edges: Floats, values: Any) -> tuple[Floats, Any]:
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
