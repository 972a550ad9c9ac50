"""Finding each column's unit, and refusing values that cannot be in it."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..arrays import Floats
from ..errors import InputError
from ..text import listing
from .advice import suggest, suggest_rows
from .columns import Selection
from .layouts import Layout
from .numbers import read_numbers, unit_in_cells
from .sources import Source
from .table import Table, distinct
from .units import EXAMPLES, Unit, currency_in, unit_in

_NO_READING = (-9999.0, -99999.0, -9999.9, -9900.0)
_POSSIBLE = {"temperature": (-90, 60), "pv_fraction": (-0.05, 1.25), "irradiance": (-50, 2000)}


def _column_says(table: Table, pattern: str) -> str:
    """The one value of a column such as "Units" or "Currency"."""
    for column in table.matching(pattern):
        found = {cell.lower(): cell for cell in distinct(table.text(column))[0] if cell}
        if len(found) > 1:
            raise InputError(
                f"column {table.headers[column]!r} mixes {listing(found.values())}; "
                "choose one, such as "
                + suggest_rows(table.headers[column], next(iter(found.values())))
            )
        return next(iter(found.values()), "")
    return ""


def _units_in_titles(table: Table, header: str, quantity: str) -> set[Unit]:
    """Units in title rows: of any price, or else as "in kWh", "Unit: kWh" or "(kWh)"."""
    titles = [" ".join(row)[:300] for row in table.titles]
    if quantity == "price":  # The header may say "cents" and the title "per kWh".
        texts = [f"{title} {header}" for title in titles if unit_in(title, quantity)]
    else:
        texts = re.findall(r"(?i)(?:\b(?:units?|in)\b[:= ]+|[(\[])([^\s\d]+)", "\n".join(titles))
    return {unit for text in texts if (unit := unit_in(text, quantity))}


def _unit_in_legend(table: Table, column: int, quantity: str) -> Unit | None:
    """The unit in brackets or after "in", in what a title or a footer says of a column."""
    texts = re.findall(r"(?:[(\[]|\bin )([^)\]]+)", table.legend(column))
    return next(filter(None, (unit_in(f"({text})", quantity) for text in texts)), None)


def _stated_unit(selection: Selection, column: int, quantity: str, layout: Layout) -> Unit | None:
    """The unit that the file gives: at the column or its rows, or else in a title row."""
    table, header = selection.table, selection.table.headers[column]
    in_cells = unit_in_cells(table, column)
    if in_cells and not (unit_in(in_cells, quantity) or currency_in(in_cells)):
        raise InputError(
            f"column {table.headers[column]!r} has {in_cells!r} beside a number, which is not a "
            f"unit of {quantity}; remove it"
        )
    beside = _column_says(
        table, r"^(units?|uom|unit of measure(ment)?|einheit|eenheid|unidad|unité|enhet)$"
    )
    from_titles = _units_in_titles(table, header, quantity)
    near = [unit for text in (in_cells, header, beside) if (unit := unit_in(text, quantity))]
    if len({(unit.factor, unit.shift, unit.per_interval) for unit in near}) > 1:
        names = listing(unit.name for unit in near)
        raise InputError(f"column {header!r} is given the units {names}; set {_units(quantity)}")
    unit = next(iter(near), None)
    if not unit and beside:
        return None
    unit = unit or unit_in(selection.label, quantity) or _unit_in_legend(table, column, quantity)
    unit = unit or (from_titles.pop() if len(from_titles) == 1 else None)
    unit = unit or (unit_in(layout.unit, quantity) if layout.unit else None)
    if unit and quantity == "price":
        texts = (_column_says(table, "^currency$"), header, in_cells)
        currency = next(filter(None, map(currency_in, texts)), unit.currency)
        if layout.unit and currency == "USD" and "usd" not in header.lower():
            currency = currency_in(layout.unit)  # A dollar sign is the layout's dollar.
        return replace(unit, currency=currency)
    return unit


def _units(quantity: str) -> str:
    return suggest("unit", *EXAMPLES[quantity])


def _unit(
    selection: Selection, column: int, quantity: str, source: Source, layout: Layout
) -> Unit | None:
    table = selection.table
    if quantity == "pv_fraction":
        return (
            Unit(f"W from {layout.peak_w / 1000:g} kW", 1 / layout.peak_w)
            if layout.peak_w
            else Unit("share of peak")
        )
    if quantity.endswith("w_m2"):
        text = f"{table.headers[column]} {unit_in_cells(table, column)}"
        unit = unit_in(text, "irradiance") or _unit_in_legend(table, column, "irradiance")
        return unit or Unit("W/m²")
    if not source.unit:
        return _stated_unit(selection, column, quantity, layout)
    unit = unit_in(source.unit, quantity) or unit_in(f"/{source.unit}", quantity)
    if not unit:
        raise InputError(f"`unit` {source.unit!r} is not known; set {_units(quantity)}")
    if stated := unit_in(table.headers[column], quantity):
        unit = replace(unit, currency=unit.currency or stated.currency)
        if (stated.name, stated.currency or unit.currency) != (unit.name, unit.currency):
            table.notes.append(
                f"column {table.headers[column]!r} is read in {source.unit}, as `unit` says, "
                "though its header says otherwise"
            )
    return replace(unit, currency=unit.currency or currency_in(table.headers[column]))


def _check(table: Table, column: int, quantity: str, unit: Unit, values: Floats) -> None:
    """Refuse what the unit makes impossible, and report what it makes unlikely."""
    known = values[~np.isnan(values)]
    if not known.size:
        return
    header, usual = table.headers[column], float(np.median(np.abs(known)))
    kind = "irradiance" if quantity.endswith("w_m2") else quantity
    low, high = _POSSIBLE.get(kind, (-np.inf, np.inf))
    if (wrong := (values < low) | (values > high)).any():
        advice = f"correct it, or set {_units(kind)}" if kind == "temperature" else "correct it"
        raise InputError(
            f"{table.cell(int(wrong.argmax()), column)} is not possible as {unit.name}; {advice}"
        )
    if quantity == "ghi_w_m2" and 0 < known.max() < 5 and not unit.per_interval:
        raise InputError(f"column {header!r} never reaches 5 W/m²; put its unit in its header")
    strong = unit.currency in (None, "USD", "EUR", "GBP", "CHF", "CAD", "AUD")
    if quantity == "price" and (0 < usual < 0.6 or (usual > 5000 and strong)):
        table.notes.append(f"a usual price of {usual:g} per MWh is unlikely; check `unit`")
    if quantity != "load" or len(table.notes) >= 20:
        return
    if known.max() > 100 * max(usual, 1):
        table.notes.append(
            f"{table.cell(int(np.nanargmax(values)), column)} is far above the other readings; "
            "if it stands for a missing one, leave it empty"
        )


def _plain_load_unit(
    table: Table, header: str, unit: Unit | None, some_bare: bool, values: Floats
) -> Unit | None:
    """A plain file's load is in kW, unless something speaks against that."""
    part_of_name = unit and unit.factor != 1 and some_bare and header[-1] not in ")]"  # "Flat 3W"
    if (unit and not part_of_name) or table.matching("^(units?|uom)$"):
        return unit
    foreign = re.search(r"(?i)[(\[](therms?|k?btu|ccf|m3|k?va\w*|[mk]?j)[)\]]", header)
    if foreign or np.mean(np.abs(values) > 100) > 0.5:
        return None
    if re.search(r"(?i)energy|usage|verbrauch", header):
        table.notes.append(
            f"column {header!r} is read as kW; if it is energy, set {suggest('unit', 'kWh')}"
        )
    return Unit("kW")


def _unpacked(table: Table, column: int, layout: Layout) -> Table:
    """The table with plain numbers in a column whose cells hold more than their value."""
    if layout.packed:
        cells, columns = table.text(column), list(table.columns)
        for pattern, replacement in layout.packed.items():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
        columns[column] = cells
        table = replace(table, columns=columns)
    if table.mostly(column, r"^[+-]\d{4},\w$") and table.mostly(column, "^.0"):
        raise InputError(
            f"{table.cell(0, column)} is a value and a code in one cell, in a layout that is not "
            "known; use the file with all its columns, or make plain numbers of them"
        )
    return table


def read_values(selection: Selection, source: Source, layout: Layout) -> tuple[Floats, list[Unit]]:
    """The selected columns, converted, and the unit of each. Energy is still per interval."""
    selection = replace(selection, table=_unpacked(selection.table, selection.columns[0], layout))
    table, columns = selection.table, selection.columns
    values = read_numbers(table, columns, source.decimal)
    pairs = list(zip(columns, selection.quantities, strict=True))
    found = [_unit(selection, column, quantity, source, layout) for column, quantity in pairs]
    some_bare, units = None in found, []
    for (column, quantity), unit, cells in zip(pairs, found, values, strict=True):
        header = table.headers[column]
        codes = _NO_READING + (() if quantity == "price" else (-999.0, -999.9))
        own = layout.missing_temperature if quantity == "temperature" else layout.missing_irradiance
        cells[np.isin(cells, [*codes, *([own] if own else [])])] = np.nan
        if quantity == "load" and layout.name == "plain" and not source.unit:
            unit = _plain_load_unit(table, header, unit, some_bare, cells)
        if not unit:
            raise InputError(
                f"column {header!r} has no unit of {quantity} that is known; set {_units(quantity)}"
            )
        cells[:] = cells * unit.factor + unit.shift
        _check(table, column, quantity, unit, cells)
        units.append(unit)
    return values, units
