"""An audit, or learned reports, as sections of a page; and the files that an audit writes."""

import json
from pathlib import Path
from typing import Any

from ...core.files import write_csv, write_text
from ...core.text import counted
from ..incentives.policies import Distances, SearchedReports
from ..incentives.results import NOT_FOUND, PROBES, AuditResults
from . import audit_tables as tables
from . import audit_wording as wording
from .audit_figures import scaling_pictures, utility_pictures
from .formatting import number, percent
from .page import Block, Code, Page, Section, Table, Tile, Verdict
from .style import save_figure

JSON_FILE, TABLE_FILE, PAGE_FILE = "probe.json", "findings.csv", "probe.html"


def audit_verdict(audit: AuditResults) -> Verdict:
    tiles = []
    for name in audit.mechanisms:
        top = wording.greatest(audit, name)
        value, note = "none found", ""
        if top.verdict != NOT_FOUND:
            value = wording.money(top.gain_usd_per_day)
            note = f"USD a day, about {wording.LIES[top.channel]}, with {top.bidding} bids"
        liar = (
            "A pair's"
            if top.verdict != NOT_FOUND and PROBES[top.channel].liars > 1
            else "One home's"
        )
        tiles.append(Tile(f"{liar} best lie under {name}", value, note))
    pays = any(each.verdict != NOT_FOUND for each in audit.findings)
    details = [*(wording.summary(audit, name) for name in audit.mechanisms), wording.caveat(audit)]
    return Verdict(wording.headline(audit), details, "poor" if pays else "neutral", tiles)


def brief_blocks(audit: AuditResults) -> list[Block]:
    """The main results of an audit, to stand in another page."""
    opening = [f"{wording.headline(audit)} {wording.caveat(audit)}", f"{wording.scope(audit)}."]
    curves = list(utility_pictures(audit).values())[:2]
    return [*opening, *tables.gain_tables(audit), *curves]


def _sections(audit: AuditResults, curves: list[Block], sizes: list[Block]) -> list[Section]:
    if sizes:
        sizes.insert(
            0,
            f"A sample of {counted(audit.scaling[0].rounds, 'home-round')} is searched in markets "
            "made by taking the scenario's homes in rotation, with the same share of their room "
            "requested. It shows the trend; its level can differ from the tables'.",
        )
    worst: list[Block] = [*tables.worst_tables(audit)]
    if code := wording.replay_code(audit, JSON_FILE):
        worst += [f"Each one's arguments are in {JSON_FILE}. To replay one:", Code(code)]
    return [
        Section("What a lie gains", tables.gain_tables(audit)),
        Section("Utility against the report", curves),
        Section("Gain against the number of homes", sizes),
        Section("Who pays", tables.payer_tables(audit)),
        Section("The budget, and staying out", tables.truthful_tables(audit)),
        Section(
            "When every home is strategic", [*tables.nash_tables(audit), *wording.nash_notes(audit)]
        ),
        Section("The worst rounds", worst),
    ]


def learned_blocks(scores: SearchedReports) -> list[Block]:
    """One evaluation of reporters, beside the search and, if all learned, the Nash reports."""

    def cells(label: str, distances: Distances | None) -> list[list[str]]:
        if distances is None:
            return []
        return [[label, *(number(each) for each in vars(distances).values() if each is not None)]]

    nash, blocks = scores.against_nash, list[Block]([wording.statement(scores)])
    rows = cells("Learned to the truth", scores.to_truth)
    caption = "Mean absolute differences between reports."
    if nash is not None:
        rows += cells("Learned to Nash", nash.learned_to_nash)
        rows += cells("The truth to Nash", nash.truth_to_nash)
        caption += f" Nash reports were found in {nash.rounds_found:,} of {nash.rounds:,} rounds."
    header = ["Distance", "ln γ", "Baseline\nkW", "Headroom\nkW"]
    header += ["Footroom\nkW"] * (scores.to_truth.footroom_kw is not None)
    blocks.append(Table(header, rows, caption))
    if nash is not None and nash.rounds_found:
        outcomes = {"The truth": nash.truthful, "Learned": nash.learned, "Nash": nash.nash}
        blocks.append(
            Table(
                ["Reports", "Efficiency loss", "Price of flexibility\nUSD/kWh", "Delivered"],
                [
                    [
                        name,
                        percent(o.efficiency_loss),
                        number(o.price_sum),
                        percent(o.delivered_share),
                    ]
                    for name, o in outcomes.items()
                ],
                "The market's outcome in those rounds.",
            )
        )
    return blocks


def write_audit(audit: AuditResults, document: dict[str, Any], folder: Path) -> Path:
    write_text(folder / JSON_FILE, json.dumps(document, indent=2, allow_nan=False) + "\n")
    write_csv(folder / TABLE_FILE, audit.to_frame())
    curves, sizes = utility_pictures(audit), scaling_pictures(audit)
    for name, picture in (curves | sizes).items():
        save_figure(picture.figure, folder / f"{name}.png")
    sections = _sections(audit, [*curves.values()], [*sizes.values()])
    page = Page("Does lying pay?", audit_verdict(audit), sections, wording.scope(audit))
    return page.write(folder / PAGE_FILE)
