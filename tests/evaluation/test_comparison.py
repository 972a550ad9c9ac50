import json
from types import SimpleNamespace

import pytest

from flexmarket import Clearing, InputError, Mechanism
from flexmarket.envs import make_env
from flexmarket.evaluation import compare, evaluate
from flexmarket.evaluation.report.formatting import number, percent


def result(error, **changes):
    scores = {"tracking_error": error, "welfare_usd_per_day": 10 - error}
    return {
        "role": "operator",
        "split": "test",
        "headline": ["tracking_error"],
        "scores": scores,
    } | changes


@pytest.fixture
def comparison():
    seeds = [result(error) for error in (0.01, 0.02, 0.03, 0.04, 0.5)]
    return compare({"ppo": seeds, "reference": result(0.0)})


def test_the_worst_seed_follows_the_direction_of_each_score(comparison):
    assert comparison["ppo"]["tracking_error"].iqm == pytest.approx(0.03)
    assert comparison["ppo"]["tracking_error"].worst == 0.5
    assert comparison["ppo"]["welfare_usd_per_day"].worst == 9.5


def test_every_format_holds_the_same_numbers(comparison):
    summary = comparison["ppo"]["tracking_error"]
    stored = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))["policies"]
    assert stored["ppo"]["scores"]["tracking_error"] == summary.iqm
    assert stored["ppo"]["statistics"]["tracking_error"]["high"] == summary.high
    assert stored["reference"]["statistics"]["tracking_error"]["low"] is None
    row = comparison.to_frame().set_index(["policy", "score"]).loc["ppo", "tracking_error"]
    assert (row.seeds, row.iqm, row.low, row.worst) == (5, summary.iqm, summary.low, 0.5)
    for text in (str(comparison), comparison.to_markdown()):
        assert "3.00%" in text
        assert f"[{percent(summary.low)}, {percent(summary.high)}]" in text
        assert "worst 50.0%" in text
        assert "elfare" not in text
    assert "9.97" in comparison.to_markdown(["welfare_usd_per_day"])


def test_one_seed_is_said_to_have_no_interval():
    text = compare({"ppo": {"tracking_error": 0.02, "own": 3}}).to_markdown()
    assert "| ppo | 2.00% | 3.00 |" in text
    assert "no intervals" in text


def test_objects_pool_with_their_json():
    fresh = SimpleNamespace(**result(0.1, options={"channels": ("gamma",)}))
    stored = result(0.3, options={"channels": ["gamma"]})
    assert compare({"ppo": [fresh, stored]})["ppo"]["tracking_error"].iqm == pytest.approx(0.2)


def evaluated(scenario, split="test", **options):
    return evaluate(
        lambda _: [0.1, 0.2], make_env("operator", scenario=scenario, split=split, **options)
    )


def as_first_stored(evaluation):
    """A result as it was written before it had a fingerprint, or the scores of every round."""
    record = json.loads(json.dumps(evaluation.to_dict()))
    for key in ("scenario_fingerprint", "mechanism"):
        record.pop(key, None)
    del record["scores"]["flexibility_error"], record["scores"]["imbalance_error"]
    return record | {"headline": ["tracking_error", "budget_imbalance"]}


def test_scenarios_that_share_a_name_are_not_pooled(week):
    own, other = evaluated(week), evaluated(week.with_settings({"market": {"max_markup": 0.1}}))
    assert own.scenario == other.scenario
    for pair in ([own, other], [own.to_dict(), other], [own.to_dict(), other.to_dict()]):
        with pytest.raises(InputError, match="differ in scenario_fingerprint"):
            compare({"ppo": pair})
    for pair in ([as_first_stored(own), other], [as_first_stored(own), as_first_stored(other)]):
        with pytest.raises(InputError, match="differ in rounds by regime"):
            compare({"ppo": pair})
    assert compare({"own": own, "other": other}).seeds == {"own": 1, "other": 1}


@pytest.mark.parametrize(
    ("changes", "cause"), [({"split": "validation"}, "split"), ({"types": "hidden"}, "options")]
)
def test_other_days_or_options_are_not_pooled(week, changes, cause):
    for own in (evaluated(week), as_first_stored(evaluated(week))):
        with pytest.raises(InputError, match=f"differ in {cause}"):
            compare({"ppo": [own, evaluated(week, **changes)]})


def test_mechanisms_that_share_a_name_are_not_pooled(week):
    class Stipend(Mechanism):
        name = "stipend"

        def __init__(self, usd_per_hour):
            self.usd_per_hour = usd_per_hour

        def clear(self, reports, terms):
            nothing = 0 * reports.gamma
            return Clearing.from_payments(reports, nothing, nothing + self.usd_per_hour)

    envs = (make_env("reporter", scenario=week, mechanism=Stipend(x)) for x in (0.3, 0.3, 0.7))
    one, same, other = (evaluate(lambda _: [0.1], env) for env in envs)
    assert compare({"ppo": [one, same]}).seeds == {"ppo": 2}
    with pytest.raises(InputError, match="differ in mechanism"):
        compare({"ppo": [one, other]})


def test_a_result_stored_with_no_fingerprint_pools_with_a_warning(week):
    fresh = evaluated(week)
    stored = as_first_stored(fresh)
    del stored["options"]["penalty"]  # As if that option had come later.
    with pytest.warns(UserWarning, match="no fingerprint"):
        summaries = compare({"ppo": [stored, fresh]})["ppo"]
    assert (summaries["tracking_error"].seeds, summaries["flexibility_error"].seeds) == (2, 1)


def test_a_null_score_is_counted_apart():
    comparison = compare({"ppo": [{"own": 1.0}, {"own": None}]})
    assert "from 1 of 2 seeds" in comparison.to_markdown()


def test_names_are_not_markup():
    comparison = compare({"[bold]a[/b]|*b*\x1b[2J": {"own": 1}, "[x](y)": {"own": 2}})
    assert "[bold]a[/b]|*b* [2J" in str(comparison)
    assert r"[bold]a[/b]\|\*b\*" in comparison.to_markdown()
    assert r"[x]\(y)" in comparison.to_markdown()


@pytest.mark.parametrize(
    ("results", "cause"),
    [
        ({}, "at least one"),
        ([result(0.1)], "must map"),
        ({"ppo": []}, "no results"),
        ({"ppo": [0.1]}, "not float"),
        ({"ppo": [result(0.1), result(0.2, split="validation")]}, "differ in split"),
        ({"ppo": [{"a": 1}, {"a": 1, "b": 2}]}, "only some results of 'ppo' have b"),
        ({"ppo": {"a": float("nan")}}, "finite"),
    ],
)
def test_results_that_cannot_be_summarised_are_refused(results, cause):
    with pytest.raises(InputError, match=cause):
        compare(results)


def test_an_unknown_score_is_refused(comparison):
    with pytest.raises(InputError, match="tracking_error"):
        comparison.table(["trackng"])


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (-12.345, "-12.3"), (12345.6, "12,346"), (9.999, "10.0"), (-1e-12, "0")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text
