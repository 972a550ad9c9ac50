"""The market's rules, each written once. They take numbers inside kernels and arrays outside.

Power is net injection in kW, prices are USD/kWh, and money is a rate in USD/h. Numbers in
parentheses are the equations of Nair and Annaswamy (2024), doi:10.1016/j.ifacol.2025.01.174.
"""

from typing import Any

import numpy as np

from ..jit import formula


@formula
def best_response(price_sum: Any, gamma: Any, least_kw: Any, most_kw: Any) -> Any:
    """A home's (CMA's) move x = clip(s/2γ), which maximises s·x − γx²: the paper's (18).

    The limits of a truthful home are 0, or −footroom in a two-way market, and h.
    """
    return np.minimum(np.maximum(price_sum / (2.0 * gamma), least_kw), most_kw)


@formula
def payment(energy_price: Any, flex_price: Any, baseline_kw: Any, bid_kw: Any) -> Any:
    """What the operator (CMO) pays for a bid P from a baseline P⁰: μ̃(P − P⁰) + μP, as in (17)."""
    return flex_price * (bid_kw - baseline_kw) + energy_price * bid_kw


@formula
def disutility(gamma: Any, moved_kw: Any) -> Any:
    """What a move x from its true baseline costs a home (CMA): γx², the last term of (17)."""
    return gamma * moved_kw * moved_kw


@formula
def imbalance(paid_out: Any, lem_price: Any, injection_kw: Any) -> Any:
    """What the operator (CMO) pays the homes, less πΣP: the two sides of the budget (20)."""
    return paid_out - lem_price * injection_kw


@formula
def energy_markup_budget(lem_price: Any, margin: Any, cleared_kw: Any, income: Any) -> Any:
    """What markups on baselines must pay out for the operator to keep exactly its margin.

    It is (π − margin)·X less the homes' flexibility income, and equals (μ − π)·B under one price.
    That is the operator's (CMO's) budget (20), solved for the markup.
    """
    return (lem_price - margin) * cleared_kw - income


@formula
def budget_miss(imbalance: Any, margin: Any, cleared: Any) -> Any:
    """How far the operator (CMO) is from keeping just its margin: |imbalance + margin·|X||."""
    return np.abs(imbalance + margin * np.abs(cleared))
