"""A mechanism with memory: it carries its deficit into the next round.

Flexibility is paid at its clearing price, and energy at the upper market's. That leaves a deficit,
which the homes repay in the next round, in proportion to the size of their baselines.
"""

import numpy as np

import flexmarket
from flexmarket import Clearing, Mechanism


class CarriedDeficit(Mechanism):
    name = "carried_deficit"
    allows_free_bidding = True

    def initial_memory(self, markets, homes):
        return np.zeros(markets)  # What each market's operator is owed, as a rate in USD/h.

    def clear(self, reports, terms):
        # The price sum at which the homes' best responses meet the request, by bisection.
        low = np.zeros((len(reports), 1))
        high = (2 * reports.gamma * reports.headroom_kw).max(axis=1, keepdims=True)
        for _ in range(50):
            price_sum = (low + high) / 2
            moved_kw = np.minimum(price_sum / (2 * reports.gamma), reports.headroom_kw)
            enough = (moved_kw.sum(axis=1) >= reports.request_kw)[:, None]
            low, high = np.where(enough, low, price_sum), np.where(enough, price_sum, high)

        size_kw = np.abs(reports.baseline_kw) + 1e-9
        levy = reports.memory[:, None] * size_kw / size_kw.sum(axis=1, keepdims=True)
        lem_price = reports.lem_price[:, None]
        return Clearing(moved_kw, lem_price, price_sum - lem_price, transfer=-levy)

    def remember(self, memory, settlement):
        return memory + settlement.imbalance_usd / settlement.step_hours


flexmarket.register_mechanism(CarriedDeficit())

if __name__ == "__main__":
    scenario = flexmarket.load_scenario(
        "san-francisco", {"market": {"mechanism": "carried_deficit"}}
    )
    market = flexmarket.simulate(scenario).market
    market["owed_usd"] = market["imbalance_usd"].cumsum()
    print(market[["time", "request_kw", "imbalance_usd", "owed_usd"]].to_string(index=False))
