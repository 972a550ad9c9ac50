"""The audit's figures: utility against the report, and the gain against the number of homes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ...core.market.reports import CHANNELS
from ..incentives.arguments import true_rounds
from ..incentives.deviation import Deviation, SettlementRules
from ..incentives.knots import knots
from ..incentives.results import AuditResults, LieFinding, WorstRound
from .audit_wording import LIES
from .formatting import listed
from .page import Picture
from .style import GREY, PALETTE, legend_above, new_figure, plain

_WIDTH, _HEIGHT = 5.2, 3.4
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_AXIS = {
    "gamma": ("gamma", "Reported γ (USD/(kW²·h))"),
    "baseline": ("baseline_kw", "Reported baseline (kW)"),
    "range": ("headroom_kw", "Reported headroom (kW)"),
}
_FOOTROOM_AXIS = ("footroom_kw", "Reported footroom (kW)")
_PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,g}")


def utility_pictures(audit: AuditResults) -> dict[str, Picture]:
    """For each channel, the worst round of the first mechanism under which that lie pays."""
    pictures = {}
    for channel in CHANNELS:
        own = (each for each in audit.findings if each.channel == channel and each.worst_round)
        finding = next(own, None)
        if finding is None or (worst := finding.worst_round) is None:
            continue
        caption = (
            f"Utility of {worst.homes[0]} against its report of {LIES[channel]}, with "
            f"{finding.bidding} bids, at {worst.time[:16].replace('T', ' ')}: the worst round "
            f"under {finding.mechanism}. Dots mark the best reports."
        )
        pictures[f"utility_{channel}"] = Picture(_utility(audit, finding, worst), caption)
    return pictures


def _utility(audit: AuditResults, finding: LieFinding, worst: WorstRound) -> Figure:
    given, axis = worst.arguments, CHANNELS.index(finding.channel)
    names = ("baseline", "headroom", "gamma", "setpoint", "lem_price", "footroom")
    numbers: dict[str, Any] = {name: given.get(name) for name in names}
    truth, home = true_rounds(**numbers, two_way=audit.terms.two_way)[0], given["home"]
    downward_range = finding.channel == "range" and truth.request_kw[0] < 0
    field, label = _FOOTROOM_AXIS if downward_range else _AXIS[finding.channel]
    figure, (axes,) = new_figure(width=_WIDTH, height=_HEIGHT)
    peaks, lows = [0.0], [0.0]
    for index, (name, mechanism) in enumerate(audit.mechanisms.items()):
        if finding.bidding == "free" and not mechanism.allows_free_bidding:
            continue
        rules = SettlementRules(mechanism, audit.terms, finding.bidding)
        deviation = Deviation(rules, truth, np.array([[home]]))
        values = knots(deviation, deviation.truthful_lies(), axis, 600, fine=True)[0]
        lies, problems = (
            deviation.truthful_lies().repeat(len(values), 0),
            np.zeros(len(values), int),
        )
        lies[:, axis] = values
        lies = lies[(deviation.allowed(problems, lies) == lies).all(axis=1)]
        problems = problems[: len(lies)]
        gain = deviation.gain(problems, lies)
        reports = getattr(deviation.settle(problems, lies).reports, field)[:, home]
        colour = PALETTE[index % len(PALETTE)]
        axes.plot(reports, gain, _DASHES[index % len(_DASHES)], color=colour, label=plain(name, 24))
        # Where a gain has no bound, the plot shows the part of it away from the pole.
        unbounded = bool(finding.unbounded_rounds) and gain.max() > 1e3 * np.median(np.abs(gain))
        peaks.append(5 * float(np.quantile(np.abs(gain), 0.4)) if unbounded else gain.max())
        lows.append(gain.min())
        if gain.max() > deviation.noise[0] and not unbounded:
            axes.plot(
                reports[gain.argmax()], gain.max(), "o", color=colour, markersize=5, clip_on=False
            )
    axes.axvline(getattr(truth, field)[0, home], color=GREY, linewidth=1, label="the truth")
    if (peak := max(peaks)) > 0:
        axes.set_ylim(max(min(lows), -peak) - 0.08 * peak, 1.1 * peak)
    if finding.channel == "gamma":
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(_PLAIN_NUMBERS)
    axes.set(xlabel=label, ylabel="Utility over the truth (USD/h)")
    legend_above(axes, columns=3)
    return figure


def scaling_pictures(audit: AuditResults) -> dict[str, Picture]:
    """For each channel on which some lie pays, the gain under each mechanism."""
    pictures = {}
    for channel in CHANNELS:
        curves = [each for each in audit.scaling if each.channel == channel]
        figure, (axes,) = new_figure(width=_WIDTH, height=_HEIGHT)
        absent, shown = [], []
        for index, curve in enumerate(curves):
            gain = np.array(curve.gain_usd_per_day)
            drawable = (gain > 0) & np.isfinite(gain)
            shown += list(gain[drawable])
            if not drawable.all():
                why = "unbounded" if np.isinf(gain).any() else "no gain found"
                absent.append(f"{curve.mechanism} ({why})")
            if drawable.any():
                axes.plot(
                    curve.homes,
                    np.where(drawable, gain, np.nan),
                    _DASHES[index % len(_DASHES)],
                    marker=_MARKERS[index % len(_MARKERS)],
                    markersize=4,
                    color=PALETTE[index % len(PALETTE)],
                    label=plain(curve.mechanism, 24),
                )
        if not shown:
            continue
        axes.set(xscale="log", xlabel="Homes in the market")
        axes.set_ylabel(f"Gain on {LIES[channel]} (USD/day)")
        if max(shown) > 30 * min(shown):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.1 * max(shown))
        axes.set_xticks(curves[0].homes)
        axes.xaxis.set_major_formatter(_PLAIN_NUMBERS)
        axes.xaxis.set_minor_formatter(NullFormatter())
        legend_above(axes)
        caption = f"One home's mean gain from lying about {LIES[channel]}, with consistent bids."
        if absent:
            caption += f" Points are left out for {listed(absent)}."
        pictures[f"homes_{channel}"] = Picture(figure, caption)
    return pictures
