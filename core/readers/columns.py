"""Which columns and rows of a table hold the values that are wanted."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ..arrays import Bools, Ints
from ..errors import InputError
from ..text import folded, listing
from .layouts import Layout
from .sources import Source, WeatherSource
from .table import Table, distinct
from .time_columns import TimeColumns
from .units import unit_in
from .words import FRACTION, NUMBER

_INDEX = r"^(index|idx|level 0|row|row id|#|no\.?|nr\.?|id)$"
_NODE = (
    r"^(p?node|location|loc|zone|hub|area|region|bidding zone|price ?area|settlement ?point|"
    r"station|site|home|house|household|building|bldg|meter|customer|dwelling|data|lcl|pt)"
    r" ?(id|name|code)?$|^name$"
)
_PRICE = r"price|lb?mp|\b(spp|rrp|mcp|pun|rate|tariff|spot)\b|preis|prix|precio|prijs|pris|prezzo"
_COMPONENT = r"congestion|\bloss|\(energy\)|energy (component|price)|\bghg\b|\bmc[cel]\b"
_TEMPERATURE = r"temp|dry.?bulb|\b(t2m|tamb|tdry|tair|tmp[cf])\b|°"
_ABOUT_A_COLUMN = r"source|uncert|flag|quality|\bqc\b|units?$"
_NOT_AIR = r"dew|wet|cell|module|panel|apparent|feels|soil|indoor|water|max|min\b|(80|120|180)m|dir"
_IRRADIANCE = {
    "ghi_w_m2": r"\bghi\b|^g\(h\)|global.?(horizontal|radiation|irradiance|strahlung)|shortwave rad"
    r"|solar ?(ir)?radia|allsky sfc sw dwn|^irradiance\b",
    "dni_w_m2": r"\bdni\b|^gb\(n\)|direct normal (ir)?rad",
    "dhi_w_m2": r"\bdhi\b|^gd\(h\)|diffuse (horizontal )?(ir)?rad",
}
_NOT_LOAD = (
    r"\b(cost|price|temperature|ghi|irradiance|pv fraction|humidity|export|generation|voltage|"
    r"flag|quality|duration)\b|[(\[][$€£°%]"
)


@dataclass
class Selection:
    """The rows and columns to read."""

    table: Table
    columns: list[int]
    quantities: list[str]
    """For each column: "price", "temperature", "load", "pv_fraction" or a kind of irradiance."""
    node: str | None = None
    homes: dict[str, Ints] | None = None
    """In a long file of loads, each home's rows."""


def _is_numeric(table: Table, column: int) -> bool:
    return table.mostly(column, NUMBER) and not re.search(_NODE, table.keys[column])


def _is_index(table: Table, column: int) -> bool:
    if table.keys[column].startswith("unnamed: ") and table.mostly(column, r"^\d+$"):
        return column == 0 or len(pc.unique(table.columns[column])) == len(table)
    return bool(re.search(_INDEX, table.keys[column]))


def _rows_with(table: Table, column: int, pattern: str) -> Bools:
    labels, index = distinct(table.text(column))
    return np.array([bool(re.search(pattern, folded(label))) for label in labels])[index]


def _exactly(value: str) -> str:
    return f"^{re.escape(folded(value))}$"


def _filter(table: Table, source: Source, layout: Layout) -> Table:
    """The rows that `where` asks for, or else those that the layout is read for."""
    for name, value in source.where.items():
        column = table.require(name, "where")
        if not (rows := _rows_with(table, column, _exactly(value))).any():
            found = listing(sorted(distinct(table.text(column))[0]))
            raise InputError(f"`where`: column {name!r} has {found}, but not {value!r}")
        table = table.take(rows)
    if not any(folded(name) in layout.only for name in source.where):
        for name, pattern in layout.only.items():
            if name in table.keys:
                if not (rows := _rows_with(table, table.keys.index(name), pattern)).any():
                    found = listing(distinct(table.text(table.keys.index(name)))[0])
                    raise InputError(f"column {name!r} has only {found}; set `where` to read that")
                table = table.take(rows)
    return table


def _one(table: Table, columns: list[int], what: str, setting: str) -> int:
    if len(columns) == 1:
        return columns[0]
    if columns:
        names = listing((table.headers[column] for column in columns), 20)
        raise InputError(f"several columns may hold {what}: {names}; set `{setting}` to one")
    raise InputError(
        f"no column is known to hold {what}; set `{setting}` to one of {listing(table.headers, 20)}"
    )


def _candidates(table: Table, numeric: list[int], kind: str, layout: Layout) -> list[int]:
    """The columns that may hold a kind's values, going by their headers."""

    def those(pattern: str, columns: list[int], wanted: bool = True) -> list[int]:
        return [c for c in columns if bool(re.search(pattern, table.keys[c])) == wanted]

    if layout.values and (known := those(layout.values, numeric)):
        return known
    if table.keys[-1] == "value" and len(table.columns) - 1 in numeric:
        numeric = those("^(total|sum|daily total|mean|average)", numeric, wanted=False)
    if kind == "prices":
        priced = those(_PRICE, numeric)
        priced = [c for c in numeric if c in priced or unit_in(table.headers[c], "price")]
        return those(_COMPONENT, priced, wanted=False) or priced or numeric
    if kind == "weather":
        air = those(f"{_NOT_AIR}|{_ABOUT_A_COLUMN}", those(_TEMPERATURE, numeric), wanted=False)
        return air or those("^(value|unnamed.*)$", numeric)
    loads = those(_NOT_LOAD, numeric, wanted=False)
    with_unit = [column for column in loads if unit_in(table.headers[column], "load")]
    return loads if layout.name == "plain" else with_unit or loads


def _sunshine(
    table: Table, numeric: list[int], source: WeatherSource, layout: Layout
) -> dict[str, int]:
    """The columns that PV output can come from."""
    if source.irradiance_column:
        return {"ghi_w_m2": table.require(source.irradiance_column, "irradiance_column")}
    found = {}
    if output := table.matching("^ac system output" if layout.peak_w else "^pv fraction$"):
        found["pv_fraction"] = output[0]
    others = table.matching(f"{_ABOUT_A_COLUMN}|clear|extra|illum|infrared|tilted|sum$")
    for name, pattern in _IRRADIANCE.items():
        columns = [c for c in table.matching(pattern) if c in numeric and c not in others]
        columns = [c for c in columns if "instant" not in table.keys[c]] or columns
        if name == "ghi_w_m2" and columns:
            found[name] = _one(table, columns, "irradiance", "irradiance_column")
        elif len(columns) == 1 and "ghi_w_m2" in found:
            found[name] = columns[0]
    return found


def _splitting_label(table: Table, labels: list[int], time: TimeColumns) -> int | None:
    """A column of names that makes the table several series."""
    varied = {c: found for c in labels if len((found := distinct(table.text(c)))[0]) > 1}
    if not varied:
        return None
    if nodes := [column for column in varied if re.search(_NODE, table.keys[column])]:
        return min(
            nodes, key=lambda column: (table.mostly(column, NUMBER), len(table.keys[column]))
        )
    moments = np.zeros(len(table), dtype=np.int64)
    for column in time.roles.values():
        cells, index = distinct(table.text(column))
        moments = np.unique(moments * len(cells) + index, return_inverse=True)[1]
    for column, (names, index) in varied.items():
        if len(np.unique(moments * len(names) + index)) > 1.2 * (moments.max() + 1):
            return column
    return None


def _sort_columns(
    table: Table, time: TimeColumns, kind: str, layout: Layout
) -> tuple[list[int], list[int], list[int]]:
    """The columns of numbers, those of them that may hold a kind's values, and those of names."""
    others = [c for c in range(len(table.columns)) if c not in time.related]
    numeric = [c for c in others if _is_numeric(table, c)]
    labels = [c for c in sorted({*others} - {*numeric}) if table.sample(c)]
    labels += [c for c in numeric if table.keys[c] == "id"]
    numeric = [c for c in numeric if not _is_index(table, c)]
    columns = _candidates(table, numeric, kind, layout)
    if kind == "load":
        # A header such as "house" or "meter" may stand over one home's load, and not over names.
        readings = r"^\d*[.,]\d" if columns else NUMBER
        homes = [c for c in labels if table.mostly(c, readings) and not _is_index(table, c)]
        if layout.name == "plain":
            # A home with no readings keeps its place, so that no other's load stands in for it.
            empty = (c for c in others if not table.sample(c))
            homes += [c for c in empty if not re.match("unnamed: |notes?$|comment", table.keys[c])]
        columns = sorted(columns + homes)
    return numeric, columns, sorted({*labels} - {*columns})


def _no_such_column(table: Table, name: str, label: int | None, numeric: list[int]) -> InputError:
    label = next(iter(table.matching(_NODE)), None) if label is None else label
    nodes = [] if label is None else sorted(distinct(table.text(label))[0])
    names = nodes or [table.headers[column] for column in numeric] or table.headers
    return InputError(f"`column` {name!r} is not in the file, which has {listing(names, 20)}")


def _report_unread(table: Table, used: set[int]) -> None:
    """Name the columns of readings that their headers keep from being homes."""
    others = [column for column in range(len(table.columns)) if column not in used]
    if unread := [table.headers[column] for column in others if table.mostly(column, FRACTION)]:
        table.notes.append(f"not read as load, going by the header: {listing(unread)}")


def select(table: Table, time: TimeColumns, kind: str, source: Source, layout: Layout) -> Selection:
    """Choose the values of a kind. More than one possible choice is an error, except for loads."""
    table = _filter(table, source, layout)
    numeric, columns, labels = _sort_columns(table, time, kind, layout)
    node, setting = None, "column"
    if source.value_column:
        columns = [table.require(source.value_column, "value_column")]
    named = table.find(source.column) if source.column and not source.value_column else None
    if named is not None:
        columns = [named]
    elif source.column:
        matches = (_rows_with(table, column, _exactly(source.column)) for column in labels)
        start = re.escape(folded(source.column)) + r"(?!\w| \d)"
        if (rows := next((rows for rows in matches if rows.any()), None)) is not None:
            table, node, setting = table.take(rows), source.column, "value_column"
        elif len(begun := [c for c in columns if re.match(start, table.keys[c])]) == 1:
            columns = begun
        else:
            label = _splitting_label(table, labels, time)
            raise _no_such_column(table, source.column, label, numeric)
    quantity = {"prices": "price", "weather": "temperature", "load": "load"}[kind]
    label = _splitting_label(table, [c for c in labels if c not in columns], time)
    if kind != "load" or label is not None or not columns:
        setting = setting if label is None else "value_column"
        columns = [_one(table, columns, f"the {quantity}", setting)]
    elif layout.name in ("plain", "table") and not (source.column or source.value_column):
        _report_unread(table, {*columns, *time.roles.values()})
    selection = Selection(table, columns, [quantity] * len(columns), node)
    if label is not None:
        names, index = distinct(table.text(label))
        if kind != "load" or node:
            header = table.headers[label]
            advice = f"`where` to pick one by {header!r}" if node else "`column` to one"
            raise InputError(
                f"column {header!r} names {len(names):,} series: {listing(sorted(names), 20)}; "
                f"set {advice}"
            )
        groups = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
        selection.homes = dict(
            sorted(zip(names, groups, strict=True), key=lambda h: (len(h[0]), h[0]))
        )
    if isinstance(source, WeatherSource):
        sunshine = _sunshine(table, numeric, source, layout)
        selection.columns += sunshine.values()
        selection.quantities += sunshine
    return selection
