"""An audit, or learned reports, as sections of a page; and the files that an audit writes."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.files import write_csv, write_text
from ..incentives.policies import Distances, SearchedReports
from ..incentives.results import NOT_FOUND, AuditResults
from . import audit_tables as tables
from . import audit_wording as wording
from .audit_figures import Drawing, scaling_drawings, utility_drawings
from .formatting import counted, number, percent
from .page import Block, Code, Page, Picture, Section, Table, Tile, Verdict
from .style import save_figure

JSON_FILE, TABLE_FILE, PAGE_FILE = "probe.json", "findings.csv", "probe.html"


def _pictures(drawings: Sequence[Drawing]) -> list[Block]:
    return [Picture(each.figure, each.caption) for each in drawings]


def audit_verdict(audit: AuditResults) -> Verdict:
    tiles = []
    for name in audit.mechanisms:
        top = wording.greatest(audit, name)
        value = "none found" if top.verdict == NOT_FOUND else wording.money(top.gain_usd_per_day)
        note = f"USD a day, about {wording.LIES[top.channel]}" * (top.verdict != NOT_FOUND)
        tiles.append(Tile(f"Best lie under {name}", value, note))
    pays = any(each.verdict != NOT_FOUND for each in audit.findings)
    details = [*(wording.summary(audit, name) for name in audit.mechanisms), wording.CAVEAT]
    return Verdict(wording.headline(audit), details, "poor" if pays else "neutral", tiles)


def audit_sections(audit: AuditResults, brief: bool = False) -> list[Section]:
    """The body of the audit's page, or with `brief` one section to stand in another page."""
    gains = tables.gain_tables(audit)
    curves = _pictures(utility_drawings(audit))
    if brief:
        opening = f"{wording.headline(audit)} {wording.scope(audit)}."
        return [Section("Does lying pay?", [opening, *gains, *curves[:2], wording.CAVEAT])]
    sizes = _pictures(scaling_drawings(audit))
    if sizes:
        sizes.insert(
            0,
            f"A sample of {counted(audit.scaling[0].rounds, 'home-round')} is searched in markets "
            "made by taking the scenario's homes in rotation, with the same share of the headroom "
            "requested. It shows the trend; its level can differ from the tables'.",
        )
    worst: list[Block] = [*tables.worst_tables(audit)]
    if code := wording.replay_code(audit, JSON_FILE):
        worst += [f"Each one's arguments are in {JSON_FILE}. To replay one:", Code(code)]
    return [
        Section("What a lie gains", gains),
        Section("Utility against the report", curves),
        Section("Gain against the number of homes", sizes),
        Section("Who pays", tables.payer_tables(audit)),
        Section("The budget, and staying out", tables.truthful_tables(audit)),
        Section(
            "When every home is strategic", [*tables.nash_tables(audit), *wording.nash_notes(audit)]
        ),
        Section("The worst rounds", worst),
    ]


def learned_section(
    scores: SearchedReports, title: str = "Learned against searched lies"
) -> Section:
    """One evaluation of reporters, beside the search and, if all learned, the Nash reports."""

    def cells(label: str, distances: Distances | None) -> list[list[str]]:
        return [] if distances is None else [[label, *map(number, vars(distances).values())]]

    nash, blocks = scores.against_nash, list[Block]([wording.statement(scores)])
    rows = cells("Learned to the truth", scores.to_truth)
    caption = "Mean absolute differences between reports."
    if nash is not None:
        rows += cells("Learned to Nash", nash.learned_to_nash)
        rows += cells("The truth to Nash", nash.truth_to_nash)
        caption += f" Nash reports were found in {nash.rounds_found:,} of {nash.rounds:,} rounds."
    blocks.append(Table(["Distance", "ln γ", "Baseline\nkW", "Headroom\nkW"], rows, caption))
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
    return Section(title, blocks)


def write_audit(audit: AuditResults, document: dict[str, Any], folder: Path) -> Path:
    write_text(folder / JSON_FILE, json.dumps(document, indent=2, allow_nan=False) + "\n")
    write_csv(folder / TABLE_FILE, audit.to_frame())
    for drawing in (*utility_drawings(audit), *scaling_drawings(audit)):
        save_figure(drawing.figure, folder / f"{drawing.name}.png")
    page = Page(
        "Does lying pay?", audit_verdict(audit), audit_sections(audit), wording.scope(audit)
    )
    return page.write(folder / PAGE_FILE)
