import dataclasses

import numpy as np
import pytest

from flexmarket import load_scenario
from flexmarket.evaluation.held_out import days_seen

NONE = {"prices": 0, "weather": 0, "loads": 0}


@pytest.mark.parametrize("minutes", [5, 30, 60])
def test_the_same_data_is_recognised_at_any_step_size(week, minutes):
    days = {"start": "2021-07-01", "end": "2021-07-06"}
    other = load_scenario("san-francisco", {"step_minutes": minutes, "data": days})
    for trained, scored in ((week, other), (other, week)):
        assert days_seen(trained, scored, "all") == dict.fromkeys(NONE, 5)
        assert days_seen(trained, scored, "test") == NONE


def test_one_homes_load_on_another_date_is_enough(week):
    loads = week.load_profiles_kw.copy()
    loads[0, week.split_days("test")] = loads[2, week.split_days("train")[-1]]
    lent = dataclasses.replace(week, load_profiles_kw=loads)
    assert days_seen(week, lent, "test") == NONE | {"loads": 1}


def test_a_flat_series_counts_only_on_a_date_of_training(week):
    flat = dataclasses.replace(week, lem_price=np.full_like(week.lem_price, 0.13))
    assert days_seen(flat, flat, "test") == NONE
    assert days_seen(flat, flat, "all")["prices"] == 5


def test_a_typical_year_lends_training_loads_to_the_test_days_of_another(shared):
    def years(*numbers):
        files = [str(shared / f"data/prices/caiso_day_ahead_{year}.csv") for year in numbers]
        data = {
            "timezone": "America/Los_Angeles",
            "prices": {"file": files, "column": "NP-15 LMP"},
            "weather": {"file": str(shared / "data/weather/san_francisco_tmy3.csv")},
            "load": {"file": str(shared / "data/load/bay_area_homes.csv"), "typical_year": True},
        }
        return load_scenario({"data": data})

    own, both = years(2021), years(2020, 2021)
    assert days_seen(own, own, "test") == NONE
    assert days_seen(own, years(2020), "test") == NONE | {"loads": 47}
    assert days_seen(both, both, "test") == NONE | {"loads": 94}
