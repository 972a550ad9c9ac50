"""Which columns and rows of a table hold the values that are wanted."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import pyarrow.compute as pc

from ..arrays import Ints
from ..errors import InputError
from ..text import folded, listing
from .advice import suggest
from .labels import LongLoads, exactly, filter_rows, long_loads, rows_with, splitting_labels
from .layouts import Layout
from .meters import Role, channel, find_homes
from .sources import LoadSource, Source, WeatherSource
from .table import Table, distinct
from .time_columns import TimeColumns
from .units import unit_in, without_unit
from .words import FRACTION, NODE, NUMBER, OBIS_CODE

_INDEX = r"^(index|idx|level 0|row|row id|#|no\.?|nr\.?|id)$"
_IDENTIFIER = r"\b(number|serial|account|code|postcode|zip|id|key)$|^(# ?)?stn$"
_PRICE = r"price|lb?mp|\b(spp|rrp|mcp|pun|rate|tariff|spot)\b|preis|prix|precio|prijs|pris|prezzo"
_COMPONENT = r"congestion|\bloss|\(energy\)|energy (component|price)|\bghg\b|\bmc[cel]\b"
_TEMPERATURE = r"temp|dry.?bulb|\b(t2m|tamb|tdry|tair|tmp[cf])\b|°"
_ABOUT_A_COLUMN = r"source|uncert|flag|quality|\bqc\b|units?$"
_NOT_AIR = (
    r"dew|dauw|wet|cell|module|panel|apparent|feels|soil|indoor|water|max|min(\b|imum)"
    r"|(80|120|180)m|dir"
)
_IRRADIANCE = {
    "ghi_w_m2": r"\bghi\b|^g\(h\)|globale?.?(horizontal|radiation|irradiance|strah?l)|shortwave rad"
    r"|solar ?(ir)?radia|allsky sfc sw dwn|^irradiance\b|^swgdn$",
    "dni_w_m2": r"\bdni\b|^gb\(n\)|direct normal (ir)?rad",
    "dhi_w_m2": r"\bdhi\b|^gd\(h\)|diffuse (horizontal )?(ir)?rad",
}
_NOT_GLOBAL = rf"{_ABOUT_A_COLUMN}|clear|extra|illum|infrared|tilted|sum$|\btoa\b"


@dataclass
class Output:
    """One column of the result."""

    header: str
    quantity: str
    """ "price", "temperature", "load", "pv_fraction" or a kind of irradiance."""
    parts: list[int]
    """The series that add up to it. They are numbered by group of rows, and then by column."""


@dataclass
class Selection:
    """The rows and columns to read, and what to make of them."""

    table: Table
    columns: list[int] = field(default_factory=list)
    quantities: list[str] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    row_groups: list[Ints] = field(default_factory=list)
    """The rows of each series of a long load file. Empty if all rows are read as one."""
    label: str = ""
    """A label that all rows have, which may give their unit."""

    def add(self, quantity: str, columns: Sequence[int], header: str | None = None) -> None:
        """Read the sum of some columns."""
        parts = list(range(len(self.columns), len(self.columns) + len(columns)))
        header = header or " + ".join(self.table.headers[column] for column in columns)
        self.outputs.append(Output(header, quantity, parts))
        self.columns += columns
        self.quantities += [quantity] * len(columns)


def _is_numeric(table: Table, column: int) -> bool:
    key = table.keys[column]
    if re.search(_IDENTIFIER, key) and not table.mostly(column, FRACTION):
        return False
    named = re.search(NODE, key) or table.mostly(column, OBIS_CODE)
    return table.mostly(column, NUMBER) and not named


def _is_index(table: Table, column: int) -> bool:
    if table.keys[column].startswith("unnamed: ") and table.mostly(column, r"^\d+$"):
        return column == 0 or len(pc.unique(table.columns[column])) == len(table)
    return bool(re.search(_INDEX, table.keys[column]))


def _choose(table: Table, columns: Sequence[int], what: str, setting: str) -> InputError:
    """A refusal that lists some columns, with a setting that picks the first."""
    names = [table.headers[column] for column in columns]
    if not names:
        return InputError(f"none of {listing(table.headers, 20)} is a column of numbers")
    return InputError(
        f"{what}: {listing(names, 20)}; choose one, such as {suggest(setting, names[0])}"
    )


def _one(table: Table, columns: list[int], numeric: list[int], what: str, setting: str) -> int:
    if len(columns) == 1:
        return columns[0]
    if columns:
        raise _choose(table, columns, f"several columns may hold {what}", setting)
    raise _choose(table, numeric, f"no column is known to hold {what} among", setting)


def _those(table: Table, columns: Sequence[int], pattern: str, unless: str = "$^") -> list[int]:
    """The columns whose header fits, or else those whose legend does."""
    for texts in (
        [table.keys[column] for column in columns],
        [folded(table.legend(column)) for column in columns],
    ):
        pairs = zip(columns, texts, strict=True)
        if found := [c for c, t in pairs if re.search(pattern, t) and not re.search(unless, t)]:
            return found
    return []


def _candidates(table: Table, numeric: list[int], kind: str, layout: Layout) -> list[int]:
    """The columns that may hold a kind's values, going by their headers."""
    if layout.values and (known := _those(table, numeric, layout.values)):
        return known
    if table.keys[-1] == "value" and len(table.columns) - 1 in numeric:
        totals = table.matching("^(total|sum|daily total|mean|average)")
        numeric = [column for column in numeric if column not in totals]
    if kind == "prices":
        named = set(_those(table, numeric, _PRICE))
        priced = [c for c in numeric if c in named or unit_in(table.headers[c], "price")]
        return _those(table, priced, ".", _COMPONENT) or priced or numeric
    if kind == "weather":
        air = _those(table, numeric, _TEMPERATURE, f"{_NOT_AIR}|{_ABOUT_A_COLUMN}")
        return air or _those(table, numeric, "^(value|unnamed.*)$")
    return numeric


def _add_sunshine(
    selection: Selection, numeric: list[int], source: WeatherSource, layout: Layout
) -> None:
    """Add the columns that PV output can come from."""
    table = selection.table
    if source.irradiance_column:
        selection.add("ghi_w_m2", [table.require(source.irradiance_column, "irradiance_column")])
        return
    if output := table.matching(layout.pv_output or "" if layout.peak_w else "^pv fraction$"):
        selection.add("pv_fraction", output[:1])
    if layout.on_plane and (parts := table.matching(layout.on_plane)):
        total = [column for column in parts if len(table.keys[column]) < len(table.keys[parts[-1]])]
        selection.add("ghi_w_m2" if layout.flat else "plane_w_m2", total or parts)
        return
    for name, pattern in _IRRADIANCE.items():
        columns = _those(table, numeric, pattern, _NOT_GLOBAL)
        columns = [c for c in columns if "instant" not in table.keys[c]] or columns
        if name == "ghi_w_m2" and columns:
            selection.add(name, [_one(table, columns, [], "irradiance", "irradiance_column")])
        elif len(columns) == 1 and "ghi_w_m2" in selection.quantities:
            selection.add(name, columns)


def _sort_columns(
    table: Table, time: TimeColumns, kind: str, layout: Layout
) -> tuple[list[int], list[int], list[int]]:
    """The columns of numbers, those of them that may hold a kind's values, and those of names."""
    others = [c for c in range(len(table.columns)) if c not in time.related]
    numeric = [c for c in others if _is_numeric(table, c)]
    labels = [c for c in sorted({*others} - {*numeric}) if table.sample(c)]
    numeric = [c for c in numeric if not _is_index(table, c)]
    columns = _candidates(table, numeric, kind, layout)
    if kind == "load":
        # A header such as "house" or "meter" may stand over one home's load, and not over names.
        loads = any(channel(table.headers[column]).role < Role.EXPORT for column in columns)
        readings = r"^\d*[.,]\d+$" if loads else NUMBER
        homes = [c for c in labels if table.mostly(c, readings) and not _is_index(table, c)]
        homes = [c for c in homes if not _are_meter_codes(table.sample(c))]
        if layout.name == "plain":
            # A home with no readings keeps its place, so that no other's load stands in for it.
            empty = (c for c in others if not table.sample(c))
            homes += [c for c in empty if not re.match("unnamed: |notes?$|comment", table.keys[c])]
        columns = sorted(columns + homes)
    return numeric, columns, sorted({*labels} - {*columns})


def _are_meter_codes(cells: Sequence[str]) -> bool:
    """Whether cells are long whole numbers, which name a meter and are no reading."""
    return all(re.fullmatch(r"'?\d{9,}", cell) for cell in cells)


def _no_such_column(table: Table, name: str, labels: list[int], numeric: list[int]) -> InputError:
    label = next(iter(table.matching(NODE) or labels), None)
    nodes = [] if label is None else sorted(distinct(table.text(label))[0])
    names = [table.headers[column] for column in numeric] or table.headers
    names = nodes + names if len(nodes) > 1 or table.matching(NODE) else names
    return InputError(f"`column` {name!r} is not in the file, which has {listing(names, 20)}")


def _named_sum(table: Table, text: str) -> list[int]:
    """The column that an entry of `columns` names, or those that it adds up."""
    if (column := table.find(text)) is not None:
        return [column]
    return [table.require(name.strip(), "columns") for name in text.split(" + ")]


def _home_columns(
    table: Table, columns: list[int], layout: Layout, setting: str, wanted: Collection[str]
) -> list[list[int]]:
    """For each home, the columns that add up to its load."""
    loads = [c for c in columns if channel(table.headers[c]).role <= Role.NET]
    if layout.name != "plain" and any(unit_in(table.headers[c], "load") for c in loads):
        columns = [column for column in columns if unit_in(table.headers[column], "load")]
    found = find_homes([table.headers[column] for column in columns]) if columns else None
    homes = [[columns[index] for index in home] for home in found or []]
    alone = {home[0] for home in homes if len(home) == 1}
    for column in (column for column in columns if column not in alone):
        if table.keys[column] in wanted or folded(without_unit(table.headers[column])) in wanted:
            homes.append([column])
    if not homes:
        raise _choose(table, loads or columns, "the headers leave the load in doubt", setting)
    return homes


def _report_homes(table: Table, homes: list[list[int]], time: TimeColumns) -> None:
    """Name the columns of readings that their headers keep from being homes, and what is added."""
    used = {*time.roles.values(), *(column for home in homes for column in home)}
    others = [column for column in range(len(table.columns)) if column not in used]
    unread = [
        table.headers[column]
        for column in others
        if table.mostly(column, FRACTION) or unit_in(table.headers[column], "load")
    ]
    if unread:
        table.notes.append(
            f"not read as load, going by the header: {listing(unread)}; `columns` overrides that"
        )
    if added := [" + ".join(table.headers[c] for c in home) for home in homes if len(home) > 1]:
        table.notes.append(f"added up as the registers of one meter: {listing(added, 3)}")


def _loads_selection(long: LongLoads, homes: list[list[int]], node: str | None) -> Selection:
    """The homes of a load file's columns, or those of its rows if it is long."""
    selection = Selection(long.table, label=node or long.measure)
    for home in homes:
        selection.add("load", home, node)
    if not long.homes:
        return selection
    if len(homes) > 1:
        firsts = [home[0] for home in homes]
        raise _choose(long.table, firsts, "several columns may hold the load", "value_column")
    selection.outputs, width = [], len(selection.columns)
    for name, registers in long.homes.items():
        first = width * len(selection.row_groups)
        selection.row_groups += registers
        parts = list(range(first, width * len(selection.row_groups)))
        selection.outputs.append(
            Output(node if node and len(long.homes) == 1 else name, "load", parts)
        )
    return selection


def select(
    table: Table,
    time: TimeColumns,
    kind: str,
    source: Source,
    layout: Layout,
    wanted: Collection[str],
) -> Selection:
    """Choose the values of a kind. More than one possible choice is an error, except for loads.

    A load column whose folded name is `wanted` is read whatever its header says.
    """
    table = filter_rows(table, source, layout)
    numeric, columns, labels = _sort_columns(table, time, kind, layout)
    node, named = None, None
    if source.value_column:
        named = table.require(source.value_column, "value_column")
    elif source.column:
        named = table.find(source.column)
    if source.column and (source.value_column or named is None):
        matches = (rows_with(table, column, exactly(source.column)) for column in labels)
        start = re.escape(folded(source.column)) + r"(?!\w| \d)"
        if (rows := next((rows for rows in matches if rows.any()), None)) is not None:
            table, node = table.take(rows), source.column
        elif named is None and len(begun := _those(table, columns, f"^{start}")) == 1:
            named = begun[0]
        elif named is None or table.find(source.column) != named:
            raise _no_such_column(table, source.column, labels, numeric)
    setting = "value_column" if node or table.matching(NODE) else "column"
    labels = [column for column in labels if column != named]
    if isinstance(source, LoadSource):
        if source.columns:
            homes = [_named_sum(table, text) for text in source.columns]
        elif named is not None:
            homes = [[named]]
        else:
            homes = _home_columns(table, columns, layout, setting, wanted)
            if not layout.values:
                _report_homes(table, homes, time)
        labels = [c for c in labels if all(c not in home for home in homes)]
        long = long_loads(table, labels, time, source, layout)
        if node and len(long.homes) > 1 and (split := splitting_labels(table, labels, time)):
            raise InputError(split.pick())
        return _loads_selection(long, homes, node)
    quantity = {"prices": "price", "weather": "temperature"}[kind]
    split = splitting_labels(table, labels, time)
    if named is None:
        setting = "value_column" if split else setting
        named = _one(table, columns, numeric, f"the {quantity}", setting)
    if split:
        raise InputError(split.pick(None if source.column else "column"))
    selection = Selection(table, label=node or "")
    selection.add(quantity, [named], node)
    if isinstance(source, WeatherSource):
        _add_sunshine(selection, numeric, source, layout)
    return selection
