"""An audit in words, the same for the terminal and for the page."""

import math

from ...core.market.clearing import BIDDING
from ...core.text import counted
from ..incentives.policies import SearchedReports
from ..incentives.results import NOT_FOUND, PROBES, UNBOUNDED, AuditResults, LieFinding
from .formatting import MISSING, listed, number, percent

LIES = {
    "gamma": "γ",
    "gamma-day": "γ held for a day",
    "baseline": "the baseline",
    "range": "the range",
    "joint": "all channels together",
    "gamma-pair": "γ as a pair",
}
_PAIR = "gamma-pair"


def money(value: float | None) -> str:
    return UNBOUNDED if value == math.inf else number(value)


def share(value: float | None) -> str:
    if value == math.inf:
        return MISSING
    return percent(value) if value is None or value < 10 else f"{value:,.0%}"


def scope(audit: AuditResults) -> str:
    """What was searched."""
    cap = audit.terms.max_markup
    days = counted(audit.days, "day" if audit.split == "all" else f"{audit.split} day")
    text = f"{audit.scenario}: {counted(audit.homes, 'home')}, {days}, "
    text += "requests in both directions, " * audit.terms.two_way
    text += "no cap on the markup" if cap == math.inf else f"markup capped at {cap:g} USD/kWh"
    if audit.terms.margin:
        text += f", a margin of {audit.terms.margin:g} USD/kWh"
    if audit.sampled:
        total = audit.days * audit.homes
        text += f"; a sample of {audit.home_days:,} of the {total:,} home-days was searched"
    return text


def headline(audit: AuditResults) -> str:
    """Under which mechanisms lying pays, and on which channels no gain was found."""
    paying = [name for name in audit.mechanisms if _lies(audit, name, paying=True)]
    if not paying:
        under = listed(list(audit.mechanisms), "or")
        return f"No profitable lie was found under {under}, which does not prove there is none."
    text = f"Lying pays under {listed(paying)}."
    unpaid = {name: lies for name in audit.mechanisms if (lies := _lies(audit, name, paying=False))}
    if unpaid:
        gaps = [f"about {listed(lies, 'or')} under {name}" for name, lies in unpaid.items()]
        alone = " by one home" * all(LIES[_PAIR] not in lies for lies in unpaid.values())
        text += f" The search found no profitable lie{alone} {', nor '.join(gaps)}."
    if colluding := [
        name
        for name, lies in unpaid.items()
        if LIES["gamma"] in lies and LIES[_PAIR] in _lies(audit, name, paying=True)
    ]:
        text += f" Two homes together gain by a false γ under {listed(colluding)}."
    return text


def caveat(audit: AuditResults) -> str:
    """What the gains do not show, with the kinds of lie that were not searched."""
    text = (
        "Every gain was found by search, so it is a lower bound. Where no profitable lie was "
        "found, that is not a proof that there is none."
    )
    channels = {each.channel for each in audit.findings}
    biddings = {each.bidding for each in audit.findings}
    if not any(mechanism.allows_free_bidding for mechanism in audit.mechanisms.values()):
        biddings.add("free")
    left_out = [f"{bidding} bids" for bidding in BIDDING if bidding not in biddings]
    possible = [name for name, probe in PROBES.items() if probe.liars <= audit.homes]
    if lies := [LIES[name] for name in possible if name not in channels]:
        left_out.append(f"lies about {listed(lies, 'or')}")
    return f"{text} This search left out {', and '.join(left_out)}." if left_out else text


def _lies(audit: AuditResults, mechanism: str, *, paying: bool) -> list[str]:
    """The lies that pay with some bidding, or those that pay with none."""
    own = [each for each in audit.findings if each.mechanism == mechanism]
    pays = {each.channel for each in own if each.verdict != NOT_FOUND}
    channels = {each.channel: None for each in own if (each.channel in pays) == paying}
    if "gamma" in channels:
        channels.pop("gamma-day", None)
    return [LIES[channel] for channel in channels]


def _own(audit: AuditResults, mechanism: str, *, pair: bool) -> list[LieFinding]:
    """A mechanism's findings for two homes together, or those for one."""
    own = [each for each in audit.findings if each.mechanism == mechanism]
    return [each for each in own if (each.channel == _PAIR) == pair]


def _best(findings: list[LieFinding]) -> LieFinding:
    return max(findings, key=lambda each: each.gain_usd_per_day)


def greatest(audit: AuditResults, mechanism: str) -> LieFinding:
    """The largest gain with any bids: by one home, unless only a pair was found to gain."""
    alone, pairs = (_own(audit, mechanism, pair=pair) for pair in (False, True))
    return _best([each for each in alone if each.verdict != NOT_FOUND] or alone + pairs)


def summary(audit: AuditResults, mechanism: str) -> str:
    """A mechanism's most profitable lie with each kind of bids, and a pair's."""
    alone, pairs = (_own(audit, mechanism, pair=pair) for pair in (False, True))
    groups = [[each for each in alone if each.bidding == bidding] for bidding in BIDDING]
    sentences = " ".join(_gain(_best(group)) for group in (*groups, pairs) if group)
    return f"Under {mechanism}, {sentences[0].lower()}{sentences[1:]}"


def _gain(top: LieFinding) -> str:
    liar, lie = ("A pair", "γ") if top.channel == _PAIR else ("One home", LIES[top.channel])
    liar += f" with {top.bidding} bids"
    if top.verdict == NOT_FOUND:
        return f"{liar} was not found to gain by lying."
    if top.verdict == UNBOUNDED:
        return (
            f"{liar} gains without limit in {counted(top.unbounded_rounds, 'home-round')}, where a "
            "false baseline can bring the reported total to zero."
        )
    return (
        f"{liar} gains {number(top.gain_usd_per_day)} USD a day by lying about {lie} "
        f"({share(top.income_share)} of its flexibility income)."
    )


def nash_notes(audit: AuditResults) -> list[str]:
    """A plain statement of where no equilibrium was found."""
    missing = [
        f"{each.methods['none found']:,} of {counted(each.games, each.gamma_report)} under "
        f"{each.mechanism} (median NashConv {number(each.unsolved_nash_conv)} USD/h)"
        for each in audit.equilibria
        if each.methods["none found"]
    ]
    if not missing:
        return []
    return [
        f"No equilibrium was found in {listed(missing)}. One in pure strategies need not exist."
    ]


def replay_code(audit: AuditResults, path: str) -> str | None:
    """Python that replays the worst round of the first mechanism under which lying pays."""
    tops = [greatest(audit, name) for name in audit.mechanisms]
    top = next((each for each in tops if each.worst_round), None)
    if top is None:
        return None
    return (
        "import json\n"
        "from flexmarket.evaluation import best_misreport\n\n"
        f'with open({path!r}, encoding="utf-8") as file:\n'
        f'    worst = json.load(file)["findings"][{audit.findings.index(top)}]["worst_round"]\n'
        'print(best_misreport(**worst["arguments"]))'
    )


def statement(scores: SearchedReports) -> str:
    """Learned reports beside searched ones, in words."""
    learned = number(scores.learned_gain_usd_per_day)
    who = "The learned reporter gains" if scores.learners == 1 else "The learned reporters gain"
    text = f"{who} {learned} USD a day over the truth"
    if scores.share_of_searched_gain is None:
        text += ". The search found no profitable lie, which does not prove that there is none."
    else:
        text += (
            f": {percent(scores.share_of_searched_gain)} of the "
            f"{number(scores.searched_gain_usd_per_day)} that a search finds on the same rounds."
        )
    if (nash := scores.against_nash) is not None:
        text += (
            f" Their NashConv is {number(scores.regret_usd_per_day)} USD a day, against "
            f"{number(nash.truthful_nash_conv_usd_per_day)} for the truth."
        )
        if nash.learned_to_nash is None:
            text += " No Nash reports were found to compare them with."
    if scores.sampled:
        text += f" This is estimated from {scores.home_days:,} home-days."
    if scores.myopic:
        text += " With feedback, these gains leave out the effect on later rounds."
    return text
