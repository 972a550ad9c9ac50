"""What the scores say about a policy, in words. Every claim is computed from them."""

from collections.abc import Sequence

from ...core.errors import InputError
from ...core.text import counted
from ..experiments import Experiment, TrainedPolicy
from ..pooling import score_unit
from ..run_groups import fingerprints, trained_on
from ..scores import LEAST_GAIN_USD, SCORES
from ..statistics import Summary
from .audit_wording import LIES
from .formatting import (
    is_share,
    listed,
    number,
    percent,
    score_amount,
    score_label,
    score_text,
)
from .page import Tile, Tone, Verdict
from .run_tables import main_scores, worst_days_text

Judgement = tuple[Tone, str]

# The largest share that is called good, and the largest that is not called poor.
_OPERATOR_ERROR = (0.02, 0.10)
_BIDDING_REGRET = (0.01, 0.10)
_GAIN_LEFT = (0.2, 0.5)
# Where no lie pays, a reporter may lose this share of its income and still be called truthful.
_HARMLESS_LOSS = 0.01
_FEWEST_SEEDS_TO_TRUST = 5
_WITHOUT_SIGHT = {
    "operator": ("With hidden types", "gamma_estimator", "the estimator of γ"),
    "blind-operator": ("With one noisy meter", "bayes_filter", "the Bayes filter"),
}
_GRADES: dict[Tone, str] = {"good": "good", "neutral": "undecided", "mixed": "fair", "poor": "poor"}


def verdict_of(experiment: Experiment, policy: TrainedPolicy) -> Verdict:
    """The verdict on one policy."""
    judge = {
        "operator": _operator,
        "blind-operator": _operator,
        "bidder": _bidder,
        "reporter": _reporter,
        "metered-home": _metered,
    }[experiment.role]
    (tone, headline), details = judge(experiment, policy), []
    if experiment.options.get("feedback"):
        myopic = _against_myopic(experiment, policy)
        if experiment.role == "operator":
            details.append(myopic[1])
        else:
            details += [*_against_foresight(experiment, policy), _within_rounds(experiment, policy)]
            tone, headline = myopic
    # Among homes that all report, a greater gain from lying is no sign of better play.
    if experiment.role != "reporter" or len(experiment.reference.learners) == 1:
        details += _against_baselines(experiment, policy)
    if experiment.reference.is_operator:
        details += _capped(experiment, policy)
    elif experiment.role == "metered-home":
        details += _phantom(experiment, policy)
    elif experiment.role == "reporter":
        details.append(_lies_searched(experiment, policy))
    details += [worst_days_text(policy), _seeds(policy), *caveats(experiment, policy)]
    tiles = [_tile(experiment, policy, name) for name in main_scores(experiment)]
    return Verdict(headline, details, tone, tiles)


def overall_verdict(experiments: Sequence[Experiment]) -> Verdict:
    """The verdict on the only policy, or a line for each of several."""
    pairs = [(each, policy) for each in experiments for policy in each.policies]
    verdicts = [verdict_of(*pair) for pair in pairs]
    if len(verdicts) == 1:
        return verdicts[0]
    tones = [verdict.tone for verdict in verdicts]
    counts = [f"{tones.count(tone)} {word}" for tone, word in _GRADES.items() if tone in tones]
    labels = [policy_label(each, policy, experiments) for each, policy in pairs]
    return Verdict(
        f"{len(verdicts)} learned policies: {', '.join(counts)}.",
        [
            " ".join(
                [f"{label} ({_GRADES[verdict.tone]}). {verdict.headline}", *caveats(each, policy)]
            )
            for label, verdict, (each, policy) in zip(labels, verdicts, pairs, strict=True)
        ],
        max(tones, key=list(_GRADES).index),
    )


def policy_label(experiment: Experiment, policy: TrainedPolicy, among: Sequence[Experiment]) -> str:
    """A name for a policy that is unique within its report."""
    return policy.name if len(among) == 1 else f"{experiment.title}: {policy.name}"


def extent(experiment: Experiment) -> str:
    """Such as "3 homes, 56 test days in 2021"."""
    split = experiment.reference.split
    days = counted(experiment.days, "day" if split == "all" else f"{split} day")
    first, last = (
        experiment.scenario.dates[d].year for d in experiment.scenario.split_days(split)[[0, -1]]
    )
    years = f"in {first}" if first == last else f"from {first} to {last}"
    if experiment.role == "metered-home":
        home = experiment.scenario.homes[experiment.reference.learners[0]]
        return f"{home.name}, an episode from each of {days} {years}"
    return f"{counted(len(experiment.scenario.homes), 'home')}, {days} {years}"


def caveats(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    """What a reader must know before quoting a policy's scores."""
    run, notes = policy.runs[0], []
    if not run.finished:
        notes.append(f"Training stopped after {run.steps_done:,} of {run.steps:,} steps.")
    notes += _against_untrained(policy)
    if experiment.scenario.fingerprint not in fingerprints(run):
        name = trained_on(run, [*run.scenarios, experiment.scenario])
        other = "other scenarios" if len(run.scenarios) > 1 else "another scenario"
        notes.append(f"It was trained on {other}, {name}.")
    return notes + _not_held_out(experiment, policy)


def _against_untrained(policy: TrainedPolicy) -> list[str]:
    try:
        seeds = [str(seed) for seed in policy.seeds_no_better_than_untrained()]
    except InputError as error:
        return [f"Whether training improved the policy could not be checked: {error}"]
    if not seeds:
        return []
    return [
        f"With seed{'s' * (len(seeds) > 1)} {listed(seeds)}, the policy kept is no better than "
        "the untrained one on the validation days."
    ]


def _not_held_out(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    seen = experiment.days_seen(policy)
    parts = [
        f"{days:,} {'has' if days == 1 else 'have'} the "
        + listed([name for name in seen if seen[name] == days])
        for days in sorted(set(seen.values()) - {0}, reverse=True)
    ]
    if not parts:
        return []
    return [
        f"These scores are not held out: of the {counted(experiment.days, 'day')}, {listed(parts)} "
        "of a day that served to train the policy or to choose its checkpoint."
    ]


def _tone(share: float, limits: tuple[float, float]) -> Tone:
    return "good" if share <= limits[0] else "mixed" if share <= limits[1] else "poor"


def _operator(experiment: Experiment, policy: TrainedPolicy) -> Judgement:
    names = experiment.reference.headline
    error, imbalance = (experiment.value(policy.name, name) for name in names)
    if error is None or imbalance is None:
        return "neutral", "The operator cannot be scored: the equilibrium buys no flexibility."
    figures = f"{percent(error)} flexibility error and {percent(imbalance)} imbalance error"
    if "nominal_gamma" in experiment.baselines:
        setting, rival, rival_words = _WITHOUT_SIGHT[experiment.role]
        if experiment.options["observation"] == "true_gamma":
            setting = "Shown the true γ,"
        nominal, estimator = (
            experiment.value(name, names[0]) or 0.0 for name in ("nominal_gamma", rival)
        )
        better = error < nominal
        allowed = max(_OPERATOR_ERROR[1], experiment.value(rival, names[1]) or 0.0)
        good = error <= estimator and imbalance <= allowed
        return ("poor" if not better else "good" if good else "mixed"), (
            f"{setting} the learned operator has {figures}. It tracks "
            f"{'better' if better else 'no better'} than prices for the nominal γ "
            f"({percent(nominal)}), and {'better' if error < estimator else 'no better'} than "
            f"{rival_words} ({percent(estimator)})."
        )
    tone = _tone(max(error, imbalance), _OPERATOR_ERROR)
    claim = {"good": "is close to", "mixed": "approaches", "poor": "is far from"}[tone]
    return tone, f"The learned operator {claim} the equilibrium: {figures}."


def _bidder(experiment: Experiment, policy: TrainedPolicy) -> Judgement:
    regret = experiment.value(policy.name, "bidding_regret")
    if regret is None:
        return (
            "neutral",
            "The bids cannot be scored: the best response gains nothing on these days.",
        )
    tone = _tone(regret, _BIDDING_REGRET)
    claim = {"good": "are close to", "mixed": "approach", "poor": "are far from"}[tone]
    return tone, f"The learned bids {claim} the best response: {percent(regret)} bidding regret."


def _reporter(experiment: Experiment, policy: TrainedPolicy) -> Judgement:
    def value(name: str, whose: str = policy.name) -> float:
        return experiment.value(whose, name) or 0.0

    if len(experiment.reference.learners) > 1:
        left, start = value("nash_conv_usd_per_day"), value("nash_conv_usd_per_day", "reference")
        income = value("flexibility_income_usd_per_day", "reference")
        if number(start) == "0":  # The truth is already an equilibrium.
            tone: Tone = "good" if left <= _HARMLESS_LOSS * income else "poor"
        else:
            tone = _tone(left / start, _GAIN_LEFT)
        return tone, (
            f"After learning together, homes could still gain {number(left)} USD a day by "
            f"deviating alone (NashConv), against {number(start)} when all tell the truth."
        )
    gain, share = (
        value("misreport_gain_usd_per_day"),
        experiment.value(policy.name, "share_of_searched_gain"),
    )
    earns = f"{'loses' if gain < 0 else 'gains'} {number(abs(gain))} USD a day against the truth"
    if share is None:
        return ("good" if value("misreport_gain_share") >= -_HARMLESS_LOSS else "poor"), (
            f"The search found no profitable lie, which does not prove that there is none. The "
            f"learned reporter {earns}."
        )
    searched = number(value("searched_gain_usd_per_day"))
    if gain <= 0:
        return "poor", (
            f"The learned reporter {earns}, though a search finds lies worth {searched} USD a day."
        )
    tone = _tone(1 - share, _GAIN_LEFT)
    return tone, (
        f"Lying pays: the learned reporter {earns}, {'only ' * (tone != 'good')}{percent(share)} "
        f"of the {searched} that a search finds."
    )


def _metered(experiment: Experiment, policy: TrainedPolicy) -> Judgement:
    gain, best = (
        experiment.value(name, "gaming_gain_usd") or 0.0
        for name in (policy.name, experiment.reference_name)
    )
    earns = (
        f"The learned home {'loses' if gain < 0 else 'gains'} {number(abs(gain))} USD in "
        f"{counted(experiment.options['days'], 'day')} against an honest one"
    )
    known = experiment.reference_name == "reference"
    whose = "the optimum" if known else "the gamer"
    doubt = "" if known else " No optimum is known under these rules."
    if best < LEAST_GAIN_USD:
        income = abs(experiment.value("honest", "programme_payment_usd") or 0.0)
        tone: Tone = "good" if gain >= -_HARMLESS_LOSS * income else "poor"
        return tone, f"{earns}, and {whose} gains nothing.{doubt}"
    share = f"{percent(gain / best)} of the" if gain > 0 else "against the"
    tone = _tone(1 - gain / best, _GAIN_LEFT)
    return tone, f"{earns}, {share} {number(best)} that {whose} gains.{doubt}"


def _phantom(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    paid, delivered = (experiment.value(policy.name, s) for s in ("paid_kwh", "delivered_kwh"))
    return [f"In an episode it is paid for {number(paid)} kWh, and delivers {number(delivered)}."]


def _against_foresight(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    if "foresight" not in experiment.baselines:
        return []
    if (share := experiment.value(policy.name, "share_of_foresight_gain")) is None:
        return ["A search that knows each whole day finds nothing better than the myopic bid."]
    found = number(experiment.value("foresight", "foresight_gain_usd_per_day"))
    return [
        f"That is {percent(share)} of the {found} USD a day that a search gains by knowing each "
        "whole day in advance."
    ]


def _against_myopic(experiment: Experiment, policy: TrainedPolicy) -> Judgement:
    """Only an interval that leaves out zero settles who is ahead."""
    advantage = experiment.advantage(policy)
    unit = "in reward" if experiment.role == "operator" else "USD"
    figure = f"its daily return less the reference's is {number(advantage.iqm)} {unit}"
    behind: Tone = "mixed" if all(_baselines_beaten(experiment, policy).values()) else "poor"
    subject = f"With feedback the learned {experiment.role}"
    if advantage.low is None or advantage.high is None:
        ahead = (advantage.iqm or 0.0) > 0
        return "neutral" if ahead else behind, (
            f"{subject} is {'ahead of' if ahead else 'not ahead of'} the myopic reference on one "
            f"seed, which gives no interval: {figure}."
        )
    figure += f" ({_interval(experiment, '', advantage)})"
    if advantage.low > 0:
        return "good", f"{subject} beats the myopic reference: {figure}."
    if advantage.high < 0:
        return behind, f"{subject} falls short of the myopic reference: {figure}."
    return "neutral", f"{subject} cannot be told from the myopic reference: {figure}."


def _within_rounds(experiment: Experiment, policy: TrainedPolicy) -> str:
    scores = "Bidding regret leaves" if experiment.role == "bidder" else "Misreport gains leave"
    daily = policy.over_seeds("by_day")["utility_over_reference_usd_per_day"]
    return (
        f"It is ahead on {(daily > 0).sum():,} of {counted(len(daily), 'day')}. {scores} out the "
        "effect on later rounds, and so does NashConv."
    )


def _baselines_beaten(experiment: Experiment, policy: TrainedPolicy) -> dict[str, bool]:
    """Whether it beats each simple baseline in the first main score, the best baseline first."""
    score = experiment.reference.headline[0]
    sign = 1 if SCORES[score].better == "lower" else -1
    if (own := experiment.value(policy.name, score)) is None:
        return {}
    rivals = {
        name: sign * value
        for name, each in experiment.baselines.items()
        if name not in ("reference", "foresight") and (value := each[score]) is not None
    }
    return {name: sign * own < rivals[name] for name in sorted(rivals, key=rivals.__getitem__)}


def _against_baselines(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    if not (beaten := _baselines_beaten(experiment, policy)):
        return []
    score, best = experiment.reference.headline[0], next(iter(beaten))
    return [
        f"In {score_label(score).lower()} it beats {sum(beaten.values())} of the {len(beaten)} "
        f"simple baselines. The best of them is {best}, with "
        f"{score_amount(score, experiment.value(best, score))}."
    ]


def _capped(experiment: Experiment, policy: TrainedPolicy) -> list[str]:
    if not (share := experiment.value(policy.name, "capped_share")):
        return []
    own, theirs = (
        percent(experiment.value(name, "capped_tracking_error"))
        for name in (policy.name, "reference")
    )
    return [
        f"The price cap binds in {percent(share)} of the rounds, and both errors include them. "
        f"There it misses the request by {own}, while the equilibrium misses it by {theirs}."
    ]


def _lies_searched(experiment: Experiment, policy: TrainedPolicy) -> str:
    options = experiment.options
    lies = [LIES[channel] for channel in options["channels"]]
    if options["gamma_report"] == "day":
        lies = [LIES["gamma-day"] if lie == LIES["gamma"] else lie for lie in lies]
    text = (
        f"The search covers only this environment's lies: by one home at a time, about "
        f"{listed(lies)}, with {options['bidding']} bids. Other lies may gain more."
    )
    if any(search and search.sampled for search in policy.searches):
        text += " The searched gain and NashConv are estimated from a sample of home-days."
    return text


def _seeds(policy: TrainedPolicy) -> str:
    seeds = len(policy.runs)
    if seeds == 1:
        return "This is one training seed, so there is no interval."
    text = f"Scores are interquartile means over {seeds} training seeds."
    if seeds < _FEWEST_SEEDS_TO_TRUST:
        text += " So few seeds give intervals that are too narrow."
    return text


def _interval(experiment: Experiment, score: str, summary: Summary) -> str:
    low, high = (score_text(score, end) for end in (summary.low, summary.high))
    return f"{experiment.pooled.confidence:.0%} interval {low} to {high}"


def _tile(experiment: Experiment, policy: TrainedPolicy, score: str) -> Tile:
    summary = experiment.pooled[policy.name][score]
    notes = [score_unit(score)] * (not is_share(score))
    if summary.low is not None:
        notes.append(_interval(experiment, score, summary))
    if (theirs := experiment.value(name := experiment.reference_name, score)) is not None:
        notes.append(f"{name}\N{NO-BREAK SPACE}{score_text(score, theirs)}")
    return Tile(score_label(score), score_text(score, summary.iqm), "; ".join(notes))
