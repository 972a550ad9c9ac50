"""An experiment's tables, as text for the terminal and the page alike."""

from ..experiments import Experiment, TrainedPolicy
from .formatting import score_amount, score_heading, score_label, score_text
from .page import Table
from .text_tables import pooled_cells, pooled_note, score_cell

_HOME_SCORES = ("bill_usd_per_day", "utility_usd_per_day", "utility_over_reference_usd_per_day")


def main_scores(experiment: Experiment) -> list[str]:
    """The role's headline scores, and those that say most beside them."""
    reference = experiment.reference
    beside = {
        "operator": ["energy_price_error", "flex_price_error"],
        "blind-operator": ["tracking_error", "budget_imbalance"],
        "bidder": ["utility_over_reference_usd_per_day", "nash_conv_usd_per_day"],
        "reporter": ["searched_gain_usd_per_day", "nash_conv_usd_per_day"],
        "metered-home": ["programme_payment_usd"],
    }[experiment.role]
    foresight = reference.scores.keys() & {"share_of_foresight_gain"}
    return list(dict.fromkeys([*reference.headline, *foresight, *beside]))


def policies_table(experiment: Experiment) -> Table:
    """The main scores of the learners, the reference and the simple baselines."""
    header, rows = pooled_cells(experiment.pooled, main_scores(experiment))
    return Table(header, rows, pooled_note(experiment.pooled), 1, range(len(experiment.policies)))


def scores_table(experiment: Experiment, policy: TrainedPolicy) -> Table:
    """Every score of one policy, whole and by regime, beside the reference's."""
    regimes = policy.over_seeds("by_regime")
    regimes = regimes[regimes["rounds"] > 0]
    names, theirs = list(experiment.reference.scores), experiment.reference_name
    own = [score_cell(experiment.pooled, policy.name, name) for name in names]
    header = ["Score", "All", theirs.capitalize(), *regimes.index.str.capitalize()]
    total = len(experiment.reference.truth)
    rounds = ["Rounds", *(f"{count:,.0f}" for count in (total, total, *regimes["rounds"]))]
    rows = [
        [
            score_heading(name),
            cell,
            *(score_text(name, value) for value in (experiment.reference[name], *regimes[name])),
        ]
        for name, cell in zip(names, own, strict=True)
    ]
    caption = f"The scores of {policy.name}: over all rounds, beside the {theirs}'s, and by regime"
    return Table(header, [rounds, *rows], caption)


def policy_tables(experiment: Experiment, policy: TrainedPolicy, most_homes: int) -> list[Table]:
    """One policy's scores, and those of the market's homes. A metered home is in no market."""
    if experiment.role == "metered-home":
        return [scores_table(experiment, policy)]
    return [scores_table(experiment, policy), homes_table(experiment, policy, most_homes)]


def homes_table(experiment: Experiment, policy: TrainedPolicy, most: int) -> Table:
    """The bill and utility of up to `most` homes, the learners first."""
    own, theirs = policy.over_seeds("by_home"), experiment.reference.by_home
    learning, bill = experiment.reference.learners, _HOME_SCORES[0]
    shown = list(dict.fromkeys([*learning, *range(len(own))]))[:most]
    rows = [
        [
            " ".join(own.index[home].splitlines()) + " (learns)" * (home in learning),
            score_text(bill, theirs[bill].iloc[home]),
            *(score_text(name, own[name].iloc[home]) for name in _HOME_SCORES),
        ]
        for home in shown
    ]
    header = ["Home", "Reference's bill (USD/day)", *map(score_heading, _HOME_SCORES)]
    caption = f"Homes under {policy.name}; a negative bill is paid to the home"
    if len(shown) < len(own):
        caption += f". The first {len(shown)} of {len(own):,}: by_home.csv has them all"
    return Table(header, rows, caption)


def worst_days_text(policy: TrainedPolicy) -> str:
    """The worst day of each main score, in a sentence."""
    parts = [
        f"{score_label(name).lower()} {score_amount(name, day.value)} on {day.date}"
        + f" (seed {day.seed})" * (len(policy.runs) > 1)
        for name, day in policy.worst_days.items()
    ]
    what = "episode, by its first day" if policy.runs[0].role == "metered-home" else "day"
    return f"Worst {what}: {'; '.join(parts)}." if parts else "No day has a score."
