"""Which of a load file's columns or row labels are homes, going by their names.

A meter reports much besides consumption, and may split its consumption over registers. Each name is
taken apart into a role, a register and a stem, which is what is left and says whose meter it is.
"""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from ..limits import MAX_COLUMNS
from .units import unit_in, without_unit
from .words import spaced


class Role(IntEnum):
    """What a series measures. Of those that one meter has, the first is the best load."""

    CONSUMPTION = 0
    IMPORT = 1
    UNMARKED = 2
    NET = 3
    APPLIANCE = 4
    PERHAPS_OTHER = 5
    """A word such as "solar", which may also be part of a home's name."""
    EXTREME = 6
    FUEL = 7
    EXPORT = 8
    OTHER = 9


# The first pattern that a name has gives its role.
_ROLES = {
    Role.EXPORT: r"export\w*|(surplus ?)?generat(ion|ed)|produc(tion|ed|tie|cion|ción)|inje[cçk]\w*"
    r"|terug\w*|\w*einspeis\w*|\w*erzeugung|opwek\w*|fe+d.?in|(to|into) (the )?grid|returned"
    r"|received|surplus|vertida|excedentes?|immess[ao]|yield|2\.8\.\d|a-(?!\w)"
    r"|(energy|power) out|^as(?= k ?wh)|sold|erogata|prodotta",
    Role.OTHER: r"cost|price|temperature|ghi|irradiance|pv fraction|humidity|volt(s|age)?|flag"
    r"|quality|duration|reactiv[ea]|apparent|k? ?v ?a(r|rh|h)|frequency|power factor|intensity"
    r"|spannung|self.?(consum\w*|use)|consumed directly|eigenverbrauch|direktverbrauch|autocons\w*"
    r"|state of charge|soc|[13]\.[67]\.\d|[34]\.8\.\d|direct consumption|^i ?l?\d?(?= \(a\))",
    Role.FUEL: r"therms?|[km]?btu|ccf|m3",
    Role.EXTREME: r"max(imum)?|min(imum)?",
    Role.PERHAPS_OTHER: r"solar|pv|gen|wind|batter(y|ie)|powerwall|storage|inverter|(dis)?charged?"
    r"|gas|(?<!hot )water(?! heat)|current|amps?|k ?va|pf|hz|temp|co2|status|issues",
    Role.APPLIANCE: r"appliances?\d*|sub.?meter\w*|circuit|dish ?washer|(clothes ?)?washer|washing"
    r"|dryer|fridge|refrigerator|freezer|oven|microwave|kitchen|furnace|boiler|hvac|heat ?pump"
    r"|heating|cooling|hot water|water ?heater|dhw|light(s|ing)|plug|ev|charger|pump|end use"
    r"|fans?|equipment",
    Role.NET: r"net(to)?",
    Role.IMPORT: r"import\w*|afname|levering|\w*bezug|delivered|purchased|offtake|supply|mains|grid"
    r"|soutirage|pr[ée]l[èe]vement|purchase|supplied|prelevata|1\.8\.\d|a\+",
    Role.CONSUMPTION: r"consum\w*|consomm\w*|(general)?usage|used?|(controlled)?load|demand"
    r"|\w*verbrauch|verbruik|f[oö]rbru[gk]\w*",
}
_CONTROLLED = r"controlled ?(load)? ?\d?|cl ?\d|dedicated circuit"
_TARIFF = (
    r"(tarif+|tarief|rate|register) ?[1-6]|t[1-4]|1\.8\.[1-9]|(?<=delivered )[12]"
    r"|(?<=levering )[12]|(super ?)?(on|off|mid|part)?.?peak|shoulder|day|night|dag|nacht|tag|dal"
    r"|piek|normaal|laag|hoog|high|low|ht|nt|hp|hc|(hoch|nieder)tarif|heures (pleines|creuses)"
    r"|punta|llano|valle|jour|nuit|normal|(?<=electricity )[12](?!\d)"
    rf"|general ?(usage)?|{_CONTROLLED}"
)
_PHASE = r"l[123]|(phase|fase|leg|mains) ?[abc123]|(?<=active energy wh \()[abc]"
_TOTAL = r"total|sum|aggregate|overall|gesamt|totaal"
_FILLER = (
    rf"{_TOTAL}|energ(y|ie|ia)|power|active?|real|electric(ity|al)?|global|interval|meter|readings?"
    r"|value|volume|from|to|the|of|in|per|half|hour|hh|avg|average|mean|cumulative|whole|strom"
    r"|values|facility|hourly|tarif+"
)
_HOME = r"home|house(hold)?|flat|apartment|apt|building|dwelling|customer|site|unit|residential"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])")


_ROLE_WORDS = {role: _words(pattern) for role, pattern in _ROLES.items()}
_CONTROLLED_WORDS, _TARIFF_WORDS, _PHASE_WORDS = map(_words, (_CONTROLLED, _TARIFF, _PHASE))
_TOTAL_WORDS, _FILLER_WORDS, _HOME_WORDS = map(_words, (_TOTAL, _FILLER, _HOME))


@dataclass(frozen=True)
class Channel:
    """One column or row label of a load file."""

    key: str
    role: Role
    stem: str
    tariff: bool
    phase: bool
    energy: bool
    index: int = 0


@functools.lru_cache(maxsize=MAX_COLUMNS)
def channel(name: str) -> Channel:
    """A name, taken apart."""
    key = spaced(name[:200])
    role = next((role for role, words in _ROLE_WORDS.items() if words.search(key)), Role.UNMARKED)
    if re.search(r"[(\[]([$€£°%]|(v|hz)[)\]])", key):
        role = Role.OTHER
    stem = without_unit(key, "")
    for words in (_TARIFF_WORDS, _PHASE_WORDS, *_ROLE_WORDS.values(), _FILLER_WORDS):
        stem = words.sub(" ", stem)
    unit = unit_in(name[:200], "load")
    # With no unit and no word beside them, L1 and L2 are as likely to be two homes.
    coded = not unit and re.fullmatch(rf"(({_HOME}) ?)?([lt]\d|h[cpt]|nt)", key)
    return Channel(
        key,
        role,
        key if coded else " ".join(re.findall(r"[^\W_]+", stem)),
        tariff=not coded and bool(_TARIFF_WORDS.search(key)),
        phase=not coded and bool(_PHASE_WORDS.search(key)),
        energy=bool(unit and unit.per_interval),
    )


def _channels(names: Sequence[str]) -> list[Channel]:
    """The channels, whose stems lose the words that all start with."""
    found = [replace(channel(name), index=index) for index, name in enumerate(names)]
    if any(one.role != Role.UNMARKED for one in found):
        places = zip(*(one.stem.split() for one in found), strict=False)
        shared = len(list(itertools.takewhile(lambda words: len(set(words)) == 1, places)))
        found = [replace(one, stem=" ".join(one.stem.split()[shared:])) for one in found]
    if any(not one.stem and one.role not in (Role.UNMARKED, Role.OTHER) for one in found):
        # Beside "Grid" or "Solar", "Home" is what that meter's home consumes.
        found = [
            replace(one, role=Role.CONSUMPTION, stem="")
            if one.role == Role.UNMARKED and _HOME_WORDS.fullmatch(one.stem)
            else one
            for one in found
        ]
    return found


def _loads(channels: Sequence[Channel]) -> list[Channel]:
    """The channels that may be a home's whole load, or one of its registers."""
    stems = {one.stem for one in channels if one.role <= Role.NET}
    extremes = sum(one.role == Role.EXTREME for one in channels)
    kept = []
    for one in channels:
        a_name = {
            Role.APPLIANCE: bool(_HOME_WORDS.search(one.key)),
            Role.PERHAPS_OTHER: bool(re.search(r"[^\W\d]{3}", one.stem))
            or bool(_HOME_WORDS.search(one.key)),
            Role.EXTREME: True,
        }.get(one.role, False)
        words = one.stem.split()
        owned = one.stem in stems or any(" ".join(words[:n]) in stems for n in range(1, len(words)))
        if one.role <= Role.NET:
            kept.append(one)
        elif (a_name and not owned) or (one.key == "max" and extremes == 1):
            kept.append(replace(one, role=Role.UNMARKED, stem=one.key))
    return kept


def _homes_of_one_stem(channels: Sequence[Channel]) -> list[list[Channel]]:
    """One meter's best measure of its load: a total if there is one, or else its registers."""
    controlled = [one for one in channels if _CONTROLLED_WORDS.search(one.key)]
    rest = [one for one in channels if one not in controlled]
    if not rest:
        return [controlled]
    role = min(one.role for one in rest)
    best = [one for one in rest if one.role == role]
    best = [one for one in best if one.energy] or best
    if totals := [one for one in best if not (one.tariff or one.phase)]:
        return [[one, *controlled] for one in totals]
    return [([one for one in best if not one.phase] or best) + controlled]


def find_homes(names: Sequence[str]) -> list[list[int]] | None:
    """For each home, the indices of the names that add up to its load. None if that is in doubt."""
    channels = _channels(names)
    by_stem: dict[str, list[Channel]] = {}
    for one in _loads(channels):
        by_stem.setdefault(one.stem, []).append(one)
    homes = {stem: _homes_of_one_stem(group) for stem, group in by_stem.items()}
    if len(homes.get("", [])) > 1:
        return None
    if "" in homes and len(homes) > 1:
        named = {
            stem for stem in homes if stem.replace(" ", "").isdigit() or _HOME_WORDS.search(stem)
        }
        of_one_meter = (Role.IMPORT, Role.APPLIANCE, Role.PERHAPS_OTHER, Role.EXPORT)
        if not named and len(homes[""][0]) == 1 and homes[""][0][0].tariff:
            return None  # One register, beside names that may be the others.
        if not named and any(one.role in of_one_meter for one in channels):
            homes = {"": homes[""]}
        elif _TOTAL_WORDS.search(homes[""][0][0].key):
            del homes[""]
    if not homes and len(channels) == 1 and channels[0].role < Role.EXPORT:
        return [[0]]
    found = sorted(sorted(one.index for one in home) for group in homes.values() for home in group)
    return found or None


def are_channels(labels: Sequence[str]) -> bool:
    """Whether a long file's labels tell what was measured, and not only whose load it is."""
    found = [channel(label) for label in labels if label]
    if any(one.role == Role.EXPORT for one in found):
        return len(found) > 1 or not found[0].stem
    marked = [one for one in found if not one.stem and (one.role != Role.UNMARKED or one.tariff)]
    paired = len({one.stem for one in found}) < len(found)
    registers = sum(one.tariff or one.phase or one.role == Role.IMPORT for one in found)
    return len(found) > 1 and (2 * len(marked) > len(found) or (paired and registers > 0))
