"""The market's rules, each written once. They take numbers inside kernels and arrays outside.

Power is net injection in kW, prices are USD/kWh, and money is a rate in USD/h.
"""

from typing import Any

import numpy as np

from ..jit import formula


@formula
def best_response(price_sum: Any, gamma: Any, least_kw: Any, most_kw: Any) -> Any:
    """The move x that maximises s·x − γx² between two limits: 0 and h for the truthful."""
    return np.minimum(np.maximum(price_sum / (2.0 * gamma), least_kw), most_kw)


@formula
def payment(energy_price: Any, flex_price: Any, baseline_kw: Any, bid_kw: Any) -> Any:
    """What the operator pays for a bid P above a declared baseline P⁰: μ̃(P − P⁰) + μP."""
    return flex_price * (bid_kw - baseline_kw) + energy_price * bid_kw


@formula
def disutility(gamma: Any, moved_kw: Any) -> Any:
    """What a move x from its true baseline costs a home: γx²."""
    return gamma * moved_kw * moved_kw


@formula
def imbalance(paid_out: Any, lem_price: Any, injection_kw: Any) -> Any:
    """What the operator pays the homes, less what the upper market pays it."""
    return paid_out - lem_price * injection_kw


@formula
def energy_markup_budget(lem_price: Any, margin: Any, cleared_kw: Any, income: Any) -> Any:
    """What markups on baselines must pay out for the operator to keep exactly its margin.

    It is (π − margin)·X less the homes' flexibility income, and equals (μ − π)·B under one price.
    """
    return (lem_price - margin) * cleared_kw - income
