import itertools

import numpy as np
import pytest
from scipy import stats

from flexmarket import InputError
from flexmarket.evaluation.statistics import summarise


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 7, 8, 13])
def test_the_interquartile_mean_is_scipys_trimmed_mean(count):
    values = np.random.default_rng(count).normal(size=count)
    assert summarise(values, "lower").iqm == pytest.approx(stats.trim_mean(values, 0.25))


def test_an_outlier_moves_the_worst_case_but_not_the_centre():
    summary = summarise([1.0, 2.0, 3.0, 4.0, 1000.0], "lower")
    assert (summary.iqm, summary.worst) == (3.0, 1000.0)
    assert summarise([1.0, 2.0], "higher").worst == 1.0
    assert summarise([1.0, 2.0], None).worst is None


def test_the_interval_matches_the_enumeration_of_all_resamples():
    values = [0.3, 1.1, 1.7, 2.9, 4.6]
    every = stats.trim_mean(list(itertools.product(values, repeat=5)), 0.25, axis=1)
    summary = summarise(values, "lower", confidence=0.9)
    assert np.quantile(every, 0.04) - 1e-9 <= summary.low <= np.quantile(every, 0.06) + 1e-9
    assert np.quantile(every, 0.94) - 1e-9 <= summary.high <= np.quantile(every, 0.96) + 1e-9


def test_the_interval_depends_on_its_seed_but_not_on_the_order():
    values = np.random.default_rng(0).normal(size=12)
    first = summarise(values, "lower")
    assert summarise(values[::-1], "lower").low == first.low
    assert summarise(values, "lower", seed=1).low != first.low


def test_one_seed_has_no_interval_and_nulls_are_left_out():
    summary = summarise([None, 2.0], "lower")
    assert (summary.iqm, summary.low, summary.high, summary.seeds) == (2.0, None, None, 1)
    assert summarise([None, None], "lower").iqm is None


def test_a_confidence_in_percent_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        summarise([1.0, 2.0], "lower", confidence=95)
