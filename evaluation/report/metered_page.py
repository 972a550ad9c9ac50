"""The table, the verdict and the page of `flexmarket probe --metered`."""

import json
import re
from pathlib import Path

from ...core.files import write_csv, write_text
from ...core.text import counted
from ..programme_results import ProgrammeResults
from ..scores import LEAST_GAIN_USD
from .formatting import listed, number, percent
from .metered_figures import event_block
from .page import Page, Picture, Section, Table, Verdict
from .style import save_figure


def scope(audit: ProgrammeResults) -> str:
    """What was played, in a sentence."""
    terms, episodes = audit.terms, len(audit.scenario.split_days(audit.split))
    start, end = terms["window_hours"]
    return (
        f"{audit.scenario.name}, {audit.split} days: {counted(episodes, 'episode')} of "
        f"{counted(terms['days'], 'day')}. A day is an event with probability "
        f"{terms['event_probability']:g}, and pays {terms['flex_price']:g} USD/kWh from "
        f"{start}:00 to {end}:00."
    )


def gaming_table(audit: ProgrammeResults) -> Table:
    """A row a rule and home."""
    header = ["Rule", "Home", "Gain (USD)", "Paid (kWh)", "Real (kWh)"]
    rows = [
        [
            each.rule,
            " ".join(each.home.splitlines()),
            number(each.gaming_gain_usd) + "*" * (not each.exact),
            number(each.gaming["paid_kwh"]),
            number(each.gaming["delivered_kwh"]),
            percent(each.gaming["phantom_share"]),
            percent(each.honest["phantom_share"]),
        ]
        for each in audit.results
    ]
    caption = (
        "Means for an episode: the gain over honesty, the flexibility paid for, and the part "
        "delivered. The rest is phantom"
    )
    return Table([*header, "Phantom", "Phantom if honest"], rows, caption, 2)


def verdict(audit: ProgrammeResults) -> Verdict:
    """Which rule is gamed most, and which are not."""
    details = [
        "A gain marked * is a lower bound: no optimum is known, so a small search on the training "
        "days played. Any gain is a mean over the events drawn, so it can be below zero."
    ]
    most = max(audit.results, key=lambda each: each.gaming_gain_usd)
    if most.gaming_gain_usd < LEAST_GAIN_USD:
        return Verdict("No home gained by gaming its baseline in these episodes.", details, "good")
    gamed = {each.rule for each in audit.results if each.gaming_gain_usd >= LEAST_GAIN_USD}
    if safe := [f'"{rule}"' for rule in audit.examples if rule not in gamed]:
        details.insert(0, f"No home gained under {listed(safe, 'or')}.")
    gain = "at least " * (not most.exact) + number(most.gaming_gain_usd)
    headline = (
        f'Gaming pays most under "{most.rule}": {most.home} gains {gain} USD in '
        f"{counted(audit.terms['days'], 'day')}, and {percent(most.gaming['phantom_share'])} of "
        "the flexibility that it is paid for is phantom."
    )
    return Verdict(headline, details, "poor")


def write_programme_audit(audit: ProgrammeResults, folder: Path) -> Path:
    """Write `report.html`, `metered.json`, `metered.csv` and a figure for each rule."""
    write_text(folder / "metered.json", json.dumps(audit.to_dict(), indent=2, allow_nan=False))
    write_csv(folder / "metered.csv", audit.to_frame())
    home, blocks = audit.results[0].home, []
    for rule, evaluation in audit.examples.items():
        blocks.append(block := event_block(evaluation, f'{home}, gaming "{rule}"'))
        if isinstance(block, Picture):
            save_figure(block.figure, folder / f"event_{re.sub('[^a-z0-9]+', '_', rule)}.png")
    sections = [
        Section("Each rule and home", [*audit.scenario.notes, gaming_table(audit)]),
        Section("Around an event", blocks),
    ]
    page = Page("Gaming a metered baseline", verdict(audit), sections, scope(audit))
    return page.write(folder / "report.html")
