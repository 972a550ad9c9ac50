import datetime as dt

import numpy as np
from matplotlib.dates import date2num

from flexmarket.evaluation.report.timeline import Timeline


def timeline(*days):
    return Timeline("Title", ["kW"], [dt.date(2021, 3, day) for day in days], [2.0])


def test_a_power_spans_its_step_and_a_state_stands_at_the_end():
    plot = timeline(1)
    plot.steps(0, [1, 2], "power", "k")
    plot.state(0, [3, 4], "state", "k")
    power, state = (line.get_xydata().tolist() for line in plot.rows[0][0].lines)
    assert power == [[0, 1], [12, 1], [12, 2], [24, 2]]
    assert state == [[12, 3], [24, 4]]


def test_a_day_left_out_is_a_gap_and_later_days_keep_their_dates():
    plot = timeline(1, 3)
    plot.steps(0, [1, 2], "power", "k")
    x, y = plot.rows[0][0].lines[0].get_data()
    np.testing.assert_array_equal(y, [1, 1, np.nan, np.nan, 2, 2])
    assert x[4] == date2num(dt.date(2021, 3, 3))


def test_a_long_span_shows_daily_means_and_the_mean_day():
    plot = timeline(*range(1, 10))
    plot.steps(0, [[day, day + 10] for day in range(9)], "power", "k")
    daily, mean_day = (axes.lines[0].get_ydata()[::2].tolist() for axes in plot.rows[0])
    assert daily == list(range(5, 14))
    assert mean_day == [4, 14]
