import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexmarket import InputError
from flexmarket.evaluation import misreport_gain, nash_reports


def nash_conv_on_a_grid(truth, reported, **options):
    """Each home, among the others' reports, tries a dense grid of γ held over all the rounds."""
    baseline, headroom, gamma, setpoint, lem_price = truth
    total = 0.0
    for home, own in enumerate(gamma):
        seen = np.where(np.arange(len(gamma)) == home, gamma, reported)
        tries = np.append(own * np.geomspace(0.1, 10, 4001), reported[home])[:, None]
        gains = misreport_gain(
            baseline, headroom, seen, setpoint, lem_price, home, report=tries, **options
        ).mean(axis=1)
        total += gains.max() - gains[-1]
    return total


def test_worked_values(worked):
    nash = nash_reports(*worked)
    assert (nash.found, nash.method) == (True, "closed form")
    assert_allclose(nash.gamma, [0.279306, 0.436380, 0.634831], atol=1e-6)
    assert nash.energy_price + nash.flex_price == pytest.approx(0.469981, abs=1e-6)
    assert nash.efficiency_loss == pytest.approx(0.049082, abs=1e-6)
    assert nash.price_rise == pytest.approx(0.469981 / 0.4 - 1, abs=1e-5)
    assert nash.nash_conv < 1e-12


def test_the_closed_form_holds_for_a_report_kept_over_several_rounds():
    baseline = np.array([[-4.0, -3, -5], [-1, -6, -2], [-3, -3, 1]])
    truth = (
        baseline,
        20,
        np.array([0.2, 0.4, 0.8]),
        baseline.sum(axis=1) + np.array([2, 1, 0.5]),
        0.05,
    )
    nash = nash_reports(*truth, gamma_report="day")
    assert set(nash.method) == {"closed form"}
    assert not np.ptp(nash.gamma, axis=0).any()
    assert nash_conv_on_a_grid(truth, nash.gamma[0]) < 1e-12


@pytest.mark.parametrize(
    ("setpoint", "options"),
    [
        (-7, {}),
        (-7, {"max_markup": 0.5}),
        (-10.25, {"mechanism": "personalised"}),
        (-10.25, {"bidding": "free"}),
    ],
)
def test_a_numerical_equilibrium_stands_up_to_a_grid(worked, setpoint, options):
    truth = (*worked[:3], setpoint, 0.05)
    nash = nash_reports(*truth, **options)
    assert nash.method == "numerical"
    assert nash_conv_on_a_grid(truth, nash.gamma, **options) <= nash.nash_conv + 1e-10 <= 2e-6
    assert nash_conv_on_a_grid(truth, worked[2], **options) > 1e-3


def test_the_truth_is_an_equilibrium_under_vcg(worked):
    nash = nash_reports(*worked[:3], [-11, -7, -6], 0.05, mechanism="vcg")
    assert set(nash.method) == {"truth"}
    assert (nash.efficiency_loss, nash.price_rise) == pytest.approx((0, 0), abs=1e-12)
    assert "in 3 of 3 rounds" in str(nash)


def test_it_says_when_none_is_found(worked):
    # Each home's best reply jumps between offering all it has and asking the most.
    truth = (*worked[:3], -8, 0.05)
    nash = nash_reports(*truth, mechanism="personalised", thorough=False)
    assert (nash.found, nash.method, nash.efficiency_loss) == (False, "none found", None)
    assert str(nash).startswith("No equilibrium was found")
    on_grid = nash_conv_on_a_grid(truth, nash.gamma, mechanism="personalised")
    assert nash.nash_conv == pytest.approx(on_grid, rel=1e-2)


def test_a_mechanism_from_outside_has_its_equilibrium(pay_as_bid):
    # The best reply to γ̂ is γ̂ + 2γ, so both homes climb to the highest report allowed.
    nash = nash_reports([-3, -3], [1, 1], [0.2, 0.2], -4.8, 0.05, mechanism=pay_as_bid)
    assert nash.found
    assert_allclose(nash.gamma, [2, 2])


def test_under_vcg_every_home_lowers_its_baseline(worked):
    nash = nash_reports(*worked, channel="baseline", mechanism="vcg")
    assert nash.found
    assert (nash.baseline_kw < worked[0]).all()
    assert nash.outcome.delivered_share < 0.5 < nash.truthful.delivered_share


def test_a_tolerance_must_be_positive(worked):
    with pytest.raises(InputError, match="tolerance"):
        nash_reports(*worked, tolerance=0)
