"""The page of `evaluate` and `demo`: verdict, learning, prices, a day, incentives, and scores."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ...core.simulation import Simulation
from ..figures.simulation import simulation_figures
from ..formatting import counted, score_amount, score_label
from ..incentives import Audit, quick_audit
from ..incentives.page import audit_sections, learned_section
from . import figures, tables
from .page import Block, Heading, Page, Picture, Section
from .study import Experiment, Learner
from .verdict import overall_verdict, verdict_of

_MOST_HOMES_LISTED = 30
_MOST_HOMES_DRAWN = 10


def brief_audits(experiments: Sequence[Experiment]) -> list[Audit]:
    """A short search for lies in each of the scenarios."""
    distinct = {each.scenario.fingerprint: each for each in experiments}
    return [quick_audit(each.scenario, each.reference.split) for each in distinct.values()]


def evaluation_page(
    experiments: Sequence[Experiment], audits: Sequence[Audit], simulation: Simulation | None = None
) -> Page:
    """The whole report. A simulation adds a section on what the homes' devices do."""
    first = experiments[0]
    pairs = [(each, learner) for each in experiments for learner in each.learners]

    def of_each(blocks: Callable[[Experiment, Learner], Iterator[Block]]) -> list[Block]:
        return [
            block
            for each, learner in pairs
            for block in [Heading(each.label(learner))] * (len(pairs) > 1)
            + [*blocks(each, learner)]
        ]

    searched = [block for audit in audits for block in audit_sections(audit, brief=True)[0].blocks]
    sections = [
        Section("Learning curves", [block for each in experiments for block in _learning(each)]),
        Section("Learned against the equilibrium", of_each(_parity)),
        Section("A day in detail", of_each(_days)),
        Section("Incentives", [*of_each(_incentives), Heading("Does lying pay?"), *searched]),
        Section("Scores", [block for each in experiments for block in _scores(each)]),
        Section("Inside a home", _home(simulation) if simulation else []),
    ]
    title = first.title if first.alone else f"{len(experiments)} experiments"
    if len(pairs) > 1:
        subtitle = first.extent if first.alone else f"Scored on the {first.reference.split} split"
    else:
        run = pairs[0][1].runs[0]
        subtitle = (
            f"{run.algo.upper()}, trained for {counted(run.steps_done, 'step')}; {first.extent}"
        )
    return Page(title, overall_verdict(experiments), sections, subtitle)


def _picture(caption: str, draw: Callable[..., None], *arguments: Any) -> Picture:
    figure, axes = figures.panel()
    draw(axes, *arguments)
    return Picture(figure, caption)


def _learning(experiment: Experiment) -> Iterator[Block]:
    if not experiment.alone:
        yield Heading(experiment.title)
    curves = [run.learning_curve() for learner in experiment.learners for run in learner.runs]
    wanted = dict.fromkeys([*experiment.reference.headline, "return_per_day"])
    scores = [s for s in wanted if all(s in curve and curve[s].notna().any() for curve in curves)]
    for score in scores[:2]:
        caption = f"{score_label(score)} on the validation days, a line for each seed."
        yield _picture(caption, figures.draw_learning, experiment.learners, score)


def _which_seed(learner: Learner) -> Iterator[Block]:
    if (seeds := len(learner.runs)) > 1:
        which = "the median" if seeds % 2 else "the next worse than the median"
        yield f"Seed {learner.runs[learner.median].seed}, {which} of {seeds} seeds."


def _parity(experiment: Experiment, learner: Learner) -> Iterator[Block]:
    evaluation = learner.evaluations[learner.median]
    yield from _which_seed(learner)
    if experiment.role == "bidder":
        caption = "A dot for each bid. The operator's prices are the equilibrium's."
        yield _picture(caption, figures.draw_bids, evaluation)
        return
    for price in ("energy", "flex"):
        score = f"{price}_price_error"
        error = score_amount(score, evaluation[score])
        caption = f"A dot for each round. The mean absolute difference is {error}."
        yield _picture(caption, figures.draw_prices, evaluation, price)


def _days(experiment: Experiment, learner: Learner) -> Iterator[Block]:
    evaluation = learner.evaluations[learner.median]
    yield from _which_seed(learner)
    for date, kind in figures.ranked_days(evaluation).items():
        score = evaluation.headline[0]
        value = score_amount(score, evaluation.by_day.loc[date, score])
        caption = f"The {kind} day, {date}. {score_label(score)}: {value}."
        yield Picture(figures.day_figure(evaluation, date), caption)


def _incentives(experiment: Experiment, learner: Learner) -> Iterator[Block]:
    evaluation, search = learner.evaluations[learner.median], learner.searches[learner.median]
    if search is not None:
        yield from _which_seed(learner)
        yield from learned_section(search).blocks
        for channel in experiment.options["channels"]:
            caption = f"The learned reports on the {channel} channel."
            yield _picture(caption, figures.draw_reports, evaluation, channel)
    gain, bill = "participation_gain_usd_per_day", "bill_usd_per_day"
    own, theirs = learner.over_seeds("by_home"), experiment.reference.by_home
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


def _scores(experiment: Experiment) -> Iterator[Block]:
    if not experiment.alone:
        yield Heading(f"{experiment.title}: {experiment.extent}")
    yield from experiment.scenario.notes
    yield tables.policies_table(experiment)
    for learner in experiment.learners:
        if not experiment.alone or len(experiment.learners) > 1:
            verdict = verdict_of(experiment, learner)
            yield " ".join([f"{learner.name}. {verdict.headline}", *verdict.details])
        yield tables.scores_table(experiment, learner)
        yield tables.homes_table(experiment, learner, _MOST_HOMES_LISTED)


def _home(simulation: Simulation) -> list[Block]:
    drawn = simulation_figures(simulation)
    return [
        "Each home plans its devices, and offers the market what they can spare.",
        Picture(
            drawn["devices"], "The first home's plan and flexibility, and its equilibrium bid."
        ),
        Picture(drawn["states"], "Its states of charge and temperatures under that plan."),
    ]
