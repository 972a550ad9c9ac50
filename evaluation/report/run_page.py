"""The page of `evaluate` and `demo`: verdict, learning, prices, a day, incentives, and scores."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...core.simulation import Simulation
from ...core.text import counted
from ..experiments import Experiment, TrainedPolicy
from ..incentives.results import AuditResults
from . import run_figures as figures
from . import run_tables as tables
from .audit_page import brief_blocks, learned_blocks
from .formatting import score_amount, score_label
from .learning_curves import curves_of, draw_learning
from .metered_figures import event_block
from .page import Block, Heading, Page, Picture, Section
from .run_verdict import extent, overall_verdict, policy_label, verdict_of
from .simulation_figures import simulation_figures

_MOST_HOMES_LISTED = 30
_MOST_HOMES_DRAWN = 10


def evaluation_page(
    experiments: Sequence[Experiment],
    audits: Sequence[AuditResults],
    simulation: Simulation | None = None,
) -> Page:
    """The whole report. A simulation adds a section on what the homes' devices do."""
    first, alone = experiments[0], len(experiments) == 1
    pairs = [(each, policy) for each in experiments for policy in each.policies]

    def of_each(
        blocks: Callable[[Experiment, TrainedPolicy], Iterator[Block]], metered: bool = False
    ) -> list[Block]:
        return [
            block
            for each, policy in pairs
            if metered == (each.role == "metered-home")
            for block in [Heading(policy_label(each, policy, experiments))] * (len(pairs) > 1)
            + [*blocks(each, policy)]
        ]

    searched = [block for audit in audits for block in brief_blocks(audit)]
    lying = [Heading("Does lying pay?"), *searched] if searched else []
    sections = [
        Section(
            "Learning curves", [block for each in experiments for block in _learning(each, alone)]
        ),
        Section("Learned against the equilibrium", of_each(_parity)),
        Section("A day in detail", of_each(_days)),
        Section("Around an event", of_each(_events, metered=True)),
        Section("Incentives", [*of_each(_incentives), *lying]),
        Section("Scores", [block for each in experiments for block in _scores(each, alone)]),
        Section("Inside a home", _home(simulation) if simulation else []),
    ]
    title = first.title if alone else f"{len(experiments)} experiments"
    if len(pairs) > 1:
        subtitle = extent(first) if alone else f"Scored on the {first.reference.split} split"
    else:
        run = pairs[0][1].runs[0]
        subtitle = (
            f"{run.algo.upper()}, trained for {counted(run.steps_done, 'step')}; {extent(first)}"
        )
    return Page(title, overall_verdict(experiments), sections, subtitle)


def _picture(caption: str, draw: Callable[..., None], *arguments: Any) -> Picture:
    figure, axes = figures.panel()
    draw(axes, *arguments)
    return Picture(figure, caption)


def _learning(experiment: Experiment, alone: bool) -> Iterator[Block]:
    if not alone:
        yield Heading(experiment.title)
    curves = curves_of(experiment.policies)
    logs = [curve.table for seeds in curves.values() for curve in seeds]
    # The curves of older operators lack the headline scores.
    older = ["tracking_error", "budget_imbalance"] * (experiment.role == "operator")
    wanted = [*experiment.reference.headline, *older, "return_per_day"]
    scores = [s for s in wanted if all(s in log and log[s].notna().any() for log in logs)]
    for score in scores[:2]:
        caption = f"{score_label(score)} on the validation days, a line for each seed."
        yield _picture(caption, draw_learning, curves, score)


def _which_seed(policy: TrainedPolicy) -> Iterator[Block]:
    if (seeds := len(policy.runs)) > 1:
        which = "the median" if seeds % 2 else "the next worse than the median"
        yield f"Seed {policy.runs[policy.median].seed}, {which} of {seeds} seeds."


def _parity(experiment: Experiment, policy: TrainedPolicy) -> Iterator[Block]:
    evaluation = policy.evaluations[policy.median]
    yield from _which_seed(policy)
    if experiment.role == "bidder":
        caption = "A dot for each bid. The operator's prices are the equilibrium's."
        yield _picture(caption, figures.draw_bids, evaluation)
        return
    for price in ("energy", "flex"):
        score = f"{price}_price_error"
        error = score_amount(score, evaluation[score])
        caption = f"A dot for each round. The mean absolute difference is {error}."
        yield _picture(caption, figures.draw_prices, evaluation, price)


def _days(experiment: Experiment, policy: TrainedPolicy) -> Iterator[Block]:
    evaluation = policy.evaluations[policy.median]
    yield from _which_seed(policy)
    for date, kind in figures.ranked_days(evaluation).items():
        score = evaluation.headline[0]
        value = score_amount(score, evaluation.by_day.loc[date, score])
        caption = f"The {kind} day, {date}. {score_label(score)}: {value}."
        yield Picture(figures.day_figure(evaluation, date), caption)


def _events(experiment: Experiment, policy: TrainedPolicy) -> Iterator[Block]:
    yield from _which_seed(policy)
    best = "optimum" if experiment.reference_name == "reference" else experiment.reference_name
    yield event_block(policy.evaluations[policy.median], "The learned home")
    yield event_block(experiment.reference, f"The {best}")


def _incentives(experiment: Experiment, policy: TrainedPolicy) -> Iterator[Block]:
    evaluation, search = policy.evaluations[policy.median], policy.searches[policy.median]
    if search is not None:
        yield from _which_seed(policy)
        yield from learned_blocks(search)
        for channel in experiment.options["channels"]:
            caption = f"The learned reports on the {channel} channel."
            yield _picture(caption, figures.draw_reports, evaluation, channel)
    gain, bill = "participation_gain_usd_per_day", "bill_usd_per_day"
    own, theirs = policy.over_seeds("by_home"), experiment.reference.by_home
    shown = (
        own.index if len(own) <= _MOST_HOMES_DRAWN else own[gain].nsmallest(_MOST_HOMES_DRAWN).index
    )
    losers, losers_anyway = ((table[gain] < 0).sum() for table in (own, theirs))
    captions = {
        gain: f"{losers:,} of {counted(len(own), 'home')} would do better to stay out and trade at "
        f"the upper market's price; under the reference, {losers_anyway:,}.",
        bill: "What each home pays, net of what it earns.",
    }
    for score, caption in captions.items():
        caption += f" The {len(shown)} that gain least are drawn." * (len(shown) < len(own))
        yield _picture(caption, figures.draw_homes, score, own[score][shown], theirs[score][shown])


def _scores(experiment: Experiment, alone: bool) -> Iterator[Block]:
    if not alone:
        yield Heading(f"{experiment.title}: {extent(experiment)}")
    yield from experiment.scenario.notes
    yield tables.policies_table(experiment)
    for policy in experiment.policies:
        if not alone or len(experiment.policies) > 1:
            verdict = verdict_of(experiment, policy)
            yield " ".join([f"{policy.name}. {verdict.headline}", *verdict.details])
        yield from tables.policy_tables(experiment, policy, _MOST_HOMES_LISTED)


def _home(simulation: Simulation) -> list[Block]:
    drawn = simulation_figures(simulation)
    return [
        "Each home plans its devices, and offers the market what they can spare.",
        Picture(
            drawn["devices"], "The first home's plan and flexibility, and its equilibrium bid."
        ),
        Picture(drawn["states"], "Its states of charge and temperatures under that plan."),
    ]
