"""An audit's tables, the same for the terminal and for the page."""

from collections.abc import Iterator

from ...core.market.clearing import BIDDING
from ..incentives.outcome import rise
from ..incentives.replies import TOLERANCE
from ..incentives.results import NOT_FOUND, PAYS, UNBOUNDED, AuditResults, LieFinding
from .audit_wording import money, share
from .formatting import listed, number, percent
from .page import Table

_SHORT = {PAYS: "pays", UNBOUNDED: "unbounded", NOT_FOUND: "none found"}
_BIDS = {
    "consistent": "Consistent bids, which follow the reports",
    "free": "Free bids, which are true best responses",
}


def _daily(*names: str) -> list[str]:
    return [f"{name}\nUSD/day" for name in names]


def _by_bidding(findings: list[LieFinding]) -> Iterator[tuple[str, list[LieFinding]]]:
    for bidding in BIDDING:
        if own := [each for each in findings if each.bidding == bidding]:
            yield _BIDS[bidding], own


def gain_tables(audit: AuditResults) -> list[Table]:
    header = [
        "Mechanism",
        "Channel",
        "Lying",
        *_daily("Mean", "Worst"),
        "Mean\nshare",
        "Worst\nshare",
    ]
    caption = (
        "the best gain of one home, or a pair, among truthful ones. Means and worst cases are over "
        "home-days, and shares are of the liar's truthful flexibility income."
    ) + " ± is the sample's standard error." * audit.sampled

    def row(each: LieFinding) -> list[str]:
        error = f"\n± {number(each.standard_error)}" if each.standard_error else ""
        return [
            each.mechanism,
            each.channel,
            _SHORT[each.verdict],
            money(each.gain_usd_per_day) + error,
            money(each.worst_gain_usd_per_day),
            share(each.income_share),
            share(each.worst_income_share),
        ]

    return [
        Table(header, [row(each) for each in own], f"{bids}: {caption}", 3)
        for bids, own in _by_bidding(audit.findings)
    ]


def payer_tables(audit: AuditResults) -> list[Table]:
    header = [
        "Mechanism",
        "Channel",
        *_daily("Other homes", "Deficit", "Welfare"),
        "Delivered\nkWh/day",
    ]
    caption = (
        "what the lie changes. Its gain is the other homes' loss, plus the operator's added "
        "deficit, plus the change in welfare, which puts no value on the setpoint. Delivered is "
        "the real net injection"
    ) + (", counted in the direction of each request." if audit.terms.two_way else ".")

    def row(each: LieFinding) -> list[str]:
        return [
            each.mechanism,
            each.channel,
            number(each.others_usd_per_day),
            number(each.operator_deficit_usd_per_day),
            number(each.welfare_usd_per_day),
            number(each.delivered_kwh_per_day),
        ]

    return [
        Table(header, [row(each) for each in own], f"{bids}: {caption}", 2)
        for bids, own in _by_bidding([each for each in audit.findings if each.verdict == PAYS])
    ]


def truthful_tables(audit: AuditResults) -> list[Table]:
    header = ["Mechanism", *_daily("Income", "Deficit", "Joining", "At worst"), "Losing\nhome-days"]
    rows = [
        [
            each.mechanism,
            number(each.income_usd_per_day),
            number(each.operator_deficit_usd_per_day),
            number(each.participation_gain_usd_per_day),
            number(each.worst_participation_gain_usd_per_day),
            percent(each.losing_day_share),
        ]
        for each in audit.truthful
    ]
    caption = (
        "When all tell the truth: a home's flexibility income, the operator's deficit, and what a "
        "home gains by joining (individual rationality), over trading its baseline at the upper "
        "market's price."
    )
    return [Table(header, rows, caption)]


def nash_tables(audit: AuditResults) -> list[Table]:
    header = [
        "Mechanism",
        "Game",
        "Games",
        "Solved",
        "Truthful\ngames",
        "Efficiency\nloss",
        "Price\nrise",
    ]
    rows = [
        [
            each.mechanism,
            each.gamma_report,
            f"{each.games:,}",
            f"{each.games - each.methods['none found']:,}",
            f"{each.methods['truth']:,}",
            percent(each.nash.efficiency_loss),
            percent(rise(each.nash.price_sum, each.truthful.price_sum)),
        ]
        for each in audit.equilibria
    ]
    caption = (
        "Nash reports, when all homes choose γ each round or once a day, and bid consistently. A "
        f"game is solved if their NashConv is at most {TOLERANCE:f} USD/h. The loss is true "
        "disutility over the least possible, and the rise is in the price of a kWh of flexibility; "
        "both cover the games solved."
    )
    return [Table(header, rows, caption, 2)] if rows else []


def worst_tables(audit: AuditResults) -> list[Table]:
    header = ["Mechanism", "Channel", "Standard time", "Liar", "Its report", "Gain\nUSD/h"]
    caption = (
        "reports are γ in USD/(kW²·h), and the baseline and headroom in kW; a joint one gives all "
        "three. For a γ held over a day, the gain is that day's mean."
    ) + " In a downward round the footroom stands for the headroom." * audit.terms.two_way

    def rows(findings: list[LieFinding]) -> list[list[str]]:
        return [
            [
                each.mechanism,
                each.channel,
                worst.time[: 10 if each.channel == "gamma-day" else 16].replace("T", " "),
                listed(worst.homes),
                _report(worst.report),
                money(worst.gain_usd_per_hour),
            ]
            for each in findings
            if (worst := each.worst_round) is not None
        ]

    return [
        Table(header, rows(own), f"{bids}: {caption}", 5)
        for bids, own in _by_bidding([each for each in audit.findings if each.worst_round])
    ]


def _report(report: dict[str, float] | list[float] | float) -> str:
    values = list(report.values()) if isinstance(report, dict) else report
    return ", ".join(map(number, values if isinstance(values, list) else [values]))
