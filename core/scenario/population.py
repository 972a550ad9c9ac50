"""Expanding `[[homes]]` entries into single homes: names, seeded variety and load columns."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..arrays import Ints
from ..errors import InputError
from ..text import folded, listing
from .settings import HomeSettings

_VARIETY_STREAM = 4

# Each group of keys shares one log-uniform factor, between 1/spread and spread.
_FACTORS: tuple[tuple[str | None, tuple[str, ...], float], ...] = (
    (None, ("gamma",), 2.0),
    (None, ("load_scale",), 1.4),
    ("pv", ("peak_kw",), 1.4),
    ("battery", ("capacity_kwh", "power_kw"), 1.4),
    ("ev", ("capacity_kwh", "power_kw", "trip_kwh"), 1.25),
    ("ev", ("trip_kwh",), 1.3),
    ("heat_pump", ("resistance_c_per_kw",), 1.25),
    ("heat_pump", ("capacitance_kwh_per_c", "power_kw"), 1.2),
)
# Each group shares one shift, a whole number of increments up to a largest number either way.
_SHIFTS: tuple[tuple[str, tuple[str, ...], float, int], ...] = (
    ("ev", ("leaves",), 1.0, 2),
    ("ev", ("returns",), 1.0, 2),
    ("heat_pump", ("setpoint_c", "min_c", "max_c"), 0.5, 2),
)


def _vary(entry: dict[str, Any], draws: Sequence[float]) -> dict[str, Any]:
    """An entry moved by draws in [−1, 1], one for each factor and then each shift."""
    home = {key: dict(value) if isinstance(value, dict) else value for key, value in entry.items()}
    for (device, keys, spread), draw in zip(_FACTORS, draws, strict=False):
        if table := home[device] if device else home:
            for key in keys:
                table[key] = float(f"{table[key] * spread**draw:.4g}")
    stays_home = bool(home["ev"]) and home["ev"]["leaves"] == home["ev"]["returns"]
    for (device, keys, increment, most), draw in zip(_SHIFTS, draws[len(_FACTORS) :], strict=True):
        if home[device] and not (device == "ev" and stays_home):
            for key in keys:
                home[device][key] += increment * round(draw * (most + 0.49))
    return home


def _valid_variant(entry: dict[str, Any], draws: list[float]) -> HomeSettings:
    """The varied home, with its devices drawn back toward the entry's until it can work."""
    for share in (1.0, 0.5, 0.2):
        try:
            shrunk = draws[:2] + [share * draw for draw in draws[2:]]
            home = HomeSettings.model_validate(_vary(entry, shrunk))
        except ValidationError:
            continue
        # Shifted hours must not turn a short trip by day into one that lasts all night.
        if not home.ev or home.ev.overnight == (entry["ev"]["leaves"] > entry["ev"]["returns"]):
            return home
    varied = _vary(entry, draws)
    return HomeSettings.model_validate(entry | {k: varied[k] for k in ("gamma", "load_scale")})


def expand_homes(entries: Sequence[HomeSettings], seed: int) -> tuple[HomeSettings, ...]:
    """One home for each `count`. Raising a count keeps the homes that were there before."""
    homes: list[HomeSettings] = []
    for index, entry in enumerate(entries):
        named = "name" in entry.model_fields_set
        if entry.count == 1:
            name = entry.name if named else f"home_{len(homes) + 1}"
            homes.append(entry.model_copy(update={"name": name}))
            continue
        rng = np.random.default_rng([seed, _VARIETY_STREAM, index])
        draws = rng.uniform(-1, 1, (entry.count, len(_FACTORS) + len(_SHIFTS))).tolist()
        fields = entry.model_dump()
        if entry.ev and entry.ev.overnight and "soc_start" not in entry.ev.model_fields_set:
            del fields["ev"]["soc_start"]  # It follows from each home's own trip.
        for copy, row in enumerate(draws, start=1):
            name = f"{entry.name[:190]}_{copy}" if named else f"home_{len(homes) + 1}"
            homes.append(_valid_variant(fields | {"name": name, "count": 1}, row))
    repeated = [name for name, n in Counter(home.name for home in homes).items() if n > 1]
    if repeated:
        raise InputError(
            f"homes: each needs a name of its own, but several are {listing(repeated)}"
        )
    return tuple(homes)


def assign_load(
    homes: Sequence[HomeSettings], columns: Sequence[Sequence[str]], origin: str, notes: list[str]
) -> tuple[list[int], Ints]:
    """The load columns in use, and each home's index among those.

    Each column comes with the names it answers to. A home takes its `load_column`, else the column
    with its own name, else the column at its position, starting over when they run out.
    """
    index = {folded(name): i for i, names in enumerate(columns) for name in names}
    chosen = []
    for position, home in enumerate(homes):
        wanted = folded(home.load_column or home.name)
        if home.load_column and wanted not in index:
            raise InputError(
                f"home {home.name!r}: load_column {home.load_column!r} is not in {origin}, "
                f"which has {listing(names[0] for names in columns)}"
            )
        chosen.append(index.get(wanted, position % len(columns)))
    unnamed = [
        i for i, home in enumerate(homes) if folded(home.load_column or home.name) not in index
    ]
    if unnamed and unnamed[0] < len(columns) and len(unnamed) < len(homes):
        notes.append(
            f"{origin} has no column named {listing((homes[i].name for i in unnamed), 3)}, so "
            f"{listing((columns[chosen[i]][0] for i in unnamed), 3)} stands in; set load_column"
        )
    used, profile = np.unique(chosen, return_inverse=True)
    return used.tolist(), profile.astype(np.int64)
