"""Units as headers, cells and settings spell them, and the way to the plain file's."""

import re
from dataclasses import dataclass, replace

from ..text import folded
from .words import REPEATED, spaced

_CODES = (
    "usd eur gbp chf cad aud nzd jpy cny inr krw sgd sek nok dkk isk pln czk huf ron bgn uah brl "
    "mxn clp zar"
)
_CURRENCIES = {
    r"\ba\$|\bau\$": "AUD",
    r"\bca?\$": "CAD",
    r"\bnz\$": "NZD",
    r"\br\$": "BRL",
    r"€|euro(s|cents?)?\b|\bct ?(/|per|pro) ?kwh": "EUR",
    r"£|pound|pence|\bp ?(/|per) ?kwh": "GBP",
    r"¥|\byen\b": "JPY",
    r"\$|dollar|¢|\bcents?\b|\bc ?(/|per) ?kwh": "USD",
}
_HUNDREDTHS = r"¢|\b(euro|us)?cents?\b|pence|\b(cts?|c|p|gbx|rp|[öø]re)\.? ?(/|per|pro) ?kwh|\bc€"
_THOUSANDTHS = r"\bmills? ?(/|per) ?kwh"
# Tools that put headers in snake case turn "kWh" into "k_wh".
_ENERGY = (
    r"(?<![a-z])(k|m|g|kilo|mega)?(?:(?<=k)[ _])?(?:w|watts?)[ -]?(hs?|hrs?|hours?)?(?![a-z0-9])"
)
_TENTHS = r"(\bin |[(\[]|^)(0[.,]1|1/10) ?(?=°|deg|grad|c\b|k?wh?\b)|\btenths?\b|[cf] ?[x*×] ?10\b"
_SCALE = {None: 1e-3, "k": 1.0, "kilo": 1.0, "m": 1e3, "mega": 1e3, "g": 1e6}

EXAMPLES = {
    "price": ("USD/MWh", "EUR/kWh", "ct/kWh"),
    "temperature": ("C", "F", "K"),
    "load": ("kW", "W", "kWh", "Wh"),
}


@dataclass(frozen=True)
class Unit:
    """A unit, and how its values become per MWh, °C, kW or W/m²."""

    name: str
    factor: float = 1.0
    shift: float = 0.0
    per_interval: bool = False
    """Whether a value is energy over its row's interval, so that it is divided by the hours."""
    currency: str | None = None


def currency_in(text: str) -> str | None:
    """The code of the currency that a text names."""
    key = folded(text)
    if code := re.search(rf"(?:\b|price)({_CODES.replace(' ', '|')})(?![a-z])", key):
        return code[1].upper()
    if code := re.search(r"^price ([a-z]{3}) per [km]wh$|^([a-z]{3})/[km]wh$", key):
        return (code[1] or code[2]).upper()
    return next((code for sign, code in _CURRENCIES.items() if re.search(sign, key)), None)


def _price(key: str) -> Unit | None:
    currency = currency_in(key)
    found = re.search(rf"(?:/|\bper|\bpro) ?{_ENERGY}", key)
    if not found and (currency or "price" in key):
        found = re.search(rf"{_ENERGY}", key)
        found = found if found and found[2] else None
    if not found:
        return None
    parts = 1000 if re.search(_THOUSANDTHS, key) else 100 if re.search(_HUNDREDTHS, key) else 1
    part = {1: "", 100: "hundredths ", 1000: "thousandths "}[parts]
    per = {1e-3: "Wh", 1.0: "kWh", 1e3: "MWh", 1e6: "GWh"}[_SCALE[found[1]]]
    return Unit(f"{part}per {per}", 1e3 / _SCALE[found[1]] / parts, currency=currency)


def _temperature(key: str) -> Unit | None:
    found = re.search(
        r"(celsius|centigrade|fahrenheit|kelvin)|(?:\b|deg(?:rees?)?|te?mp|\bo)([cfk])[)\]]*$"
        r"|°\s?([cfk])\b|[(\[](?:deg(?:rees?)?\.? ?|o)?([cfk])[)\]]",
        key,
    )
    if not found:
        return Unit("°C") if key == "temp air" else None  # pvlib's name, always in °C.
    letter = next(group for group in found.groups() if group)[0]
    return {"c": Unit("°C"), "f": Unit("°F", 5 / 9, -160 / 9), "k": Unit("K", 1, -273.15)}[letter]


def _load(key: str) -> Unit | None:
    found = list(re.finditer(_ENERGY, key))
    if not found or re.search(r"/ ?((m|ft)(?![a-z])|[km]?wh)|\bper [km]wh", key):
        return None
    prefix, hours = found[-1].groups()
    hours = hours and not re.match(r" ?(/|per) ?h(our|r)?\b", key[found[-1].end() :])
    name = {1e-3: "W", 1.0: "kW", 1e3: "MW", 1e6: "GW"}[_SCALE[prefix]]
    return Unit(f"{name}h an interval" if hours else name, _SCALE[prefix], per_interval=bool(hours))


def _irradiance(key: str) -> Unit | None:
    found = re.search(r"(?<![a-z])([km]?)(wh|w-hr|w|j)[ /]*(c?)m(\^|\*\*)?-?2", key)
    if not found:
        return None
    factor = {"": 1.0, "k": 1e3, "m": 1e6}[found[1]] * (1e4 if found[3] else 1)
    name = f"{found[1].replace('m', 'M')}{found[2].capitalize()}/{found[3]}m²"
    return Unit(name, factor / (3600 if found[2] == "j" else 1), per_interval=found[2] != "w")


_READERS = {"price": _price, "temperature": _temperature, "load": _load, "irradiance": _irradiance}


def unit_in(text: str, quantity: str) -> Unit | None:
    """The unit of a quantity that a text names."""
    key = REPEATED.sub("", folded(text[:300]))
    if not re.search(_TENTHS, key):
        unit = _READERS[quantity](key)
        return unit or (_price(spaced(text[:300])) if quantity == "price" else None)
    unit = _READERS[quantity](re.sub(r" ?[x*×] ?10\b", "", key))
    return unit and replace(unit, name=f"tenths of {unit.name}", factor=unit.factor / 10)


def without_unit(header: str, otherwise: str = "load") -> str:
    """A load column's name without its unit, so that the name is right for values in kW too."""
    unit = rf"(?i)[(\[][^(\[]*?{_ENERGY}[^)\]]*[)\]]|{_ENERGY}"
    return " ".join(re.sub(unit, "", header[:1000]).split()).strip(" _.,/") or otherwise
