"""Long files, whose rows have labels that say which series each belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints
from ..errors import InputError
from ..limits import require_shape
from ..text import folded, listing
from .advice import suggest, suggest_rows
from .layouts import Layout
from .meters import Role, are_channels, channel, find_homes
from .sources import Source
from .table import Table, distinct
from .time_columns import TimeColumns
from .words import NODE, NUMBER

_MOST_CHANNELS = 200


@dataclass
class Labels:
    """A label for each row, from a column or from the sheets that the rows were on."""

    header: str | None
    """None for sheets."""
    names: list[str]
    index: Ints

    def pick(self, setting: str | None = None) -> str:
        """A refusal that lists the series, with a setting that picks the first."""
        names = sorted(self.names, key=lambda name: (not name, name))
        if self.header is None:
            return (
                f"the sheets {listing(self.names)} hold the same times; "
                f"choose one, such as {suggest('sheet', self.names[0])}"
            )
        advice = suggest(setting, names[0]) if setting else suggest_rows(self.header, names[0])
        return (
            f"column {self.header!r} names {len(names):,} series: {listing(names, 20)}; "
            f"choose one, such as {advice}"
        )


def _labels(table: Table, column: int | None) -> Labels:
    if column is None:
        return Labels(None, *distinct(table.sheets))
    return Labels(table.headers[column], *distinct(table.text(column)))


def rows_with(table: Table, column: int, pattern: str) -> Bools:
    """The rows whose folded cell has a pattern."""
    names, index = distinct(table.text(column))
    return np.array([bool(re.search(pattern, folded(name))) for name in names])[index]


def exactly(value: str) -> str:
    """A pattern for one label, however it is spaced or capitalised."""
    return f"^{re.escape(folded(value))}$"


def filter_rows(table: Table, source: Source, layout: Layout) -> Table:
    """The rows that `where` asks for, or else those that the layout is read for."""
    for name, value in source.where.items():
        column = table.require(name, "where")
        if not (rows := rows_with(table, column, exactly(value))).any():
            found = listing(sorted(distinct(table.text(column))[0]))
            raise InputError(f"`where`: column {name!r} has {found}, but not {value!r}")
        table = table.take(rows)
    if not any(folded(name) in layout.only for name in source.where):
        for column in (table.keys.index(name) for name in layout.only if name in table.keys):
            if not (rows := rows_with(table, column, layout.only[table.keys[column]])).any():
                labels = _labels(table, column)
                raise InputError(
                    f"column {labels.header!r} has only {listing(labels.names)}; to read it, set "
                    + suggest_rows(table.headers[column], labels.names[0])
                )
            table = table.take(rows)
    return table


def _combined(first: Ints, second: Ints) -> Ints:
    """A number from 0 for each different pair."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def _moments(table: Table, time: TimeColumns, within: Sequence[Labels | None]) -> Ints:
    """A number for each different time of each series."""
    moments = np.zeros(len(table), dtype=np.int64)
    for labels in (*(_labels(table, column) for column in time.roles.values()), *within):
        moments = _combined(moments, labels.index) if labels else moments
    return moments


def _splits(moments: Ints, labels: Labels) -> bool:
    """Whether labels tell apart many rows that have the same time."""
    return bool(_combined(moments, labels.index).max() + 1 > 1.2 * (moments.max() + 1))


def splitting_labels(
    table: Table, columns: Sequence[int], time: TimeColumns, *within: Labels | None
) -> Labels | None:
    """The labels that make a table several series, or each of the series `within` it."""
    every = [*columns, *([] if table.sheets is None else [None])]
    varied = {c: labels for c in every if len((labels := _labels(table, c)).names) > 1}
    if not varied:
        return None
    nodes = [c for c in varied if c is not None and re.search(NODE, table.keys[c])]
    if nodes and not any(within):
        return varied[min(nodes, key=lambda c: (table.mostly(c, NUMBER), len(table.keys[c])))]
    moments = _moments(table, time, within)
    ordered = [*(varied[c] for c in nodes), *(varied[c] for c in varied if c not in nodes)]
    return next((labels for labels in ordered if _splits(moments, labels)), None)


@dataclass
class LongLoads:
    """The series of a load file's rows."""

    table: Table
    homes: dict[str, list[Ints]]
    """For each home, the rows of each of its registers. Empty if all rows are one series."""
    measure: str = ""
    """The label that all rows have of what they measure, which may give the unit."""


def _channel_column(table: Table, columns: Sequence[int], source: Source) -> list[int | None]:
    """The column, or None for the sheets, whose labels say what is measured. It may be absent."""
    chosen = {table.find(name) for name in source.where}
    if source.column:
        chosen |= {c for c in columns if rows_with(table, c, exactly(source.column)).all()}
    for column in [
        *(c for c in columns if c not in chosen),
        *([] if table.sheets is None else [None]),
    ]:
        names = _labels(table, column).names
        if len(names) <= _MOST_CHANNELS and are_channels(names):
            return [column]
    return []


def _consumption_rows(
    table: Table, column: int | None, columns: Sequence[int], time: TimeColumns
) -> tuple[Table, list[list[str]]]:
    """The rows that are consumption, and each home's labels. No homes if one follows another."""
    labels = _labels(table, column)
    homes = find_homes(labels.names)
    others = [c for c in columns if c != column and re.search(NODE, table.keys[c])]
    kept = [i for i, name in enumerate(labels.names) if channel(name).role <= Role.NET]
    rest = table.take(np.isin(labels.index, kept))
    in_turn = kept and len({channel(labels.names[i]).stem for i in kept} - {""}) <= 1
    if in_turn and not _splits(
        _moments(rest, time, [_labels(rest, c) for c in others]), _labels(rest, column)
    ):
        homes = []
    elif homes is None:
        raise InputError(f"no label is known to be the consumption: {labels.pick()}")
    else:
        kept = [index for home in homes for index in home]
    if unread := [name for index, name in enumerate(labels.names) if index not in kept]:
        table.notes.append(f"not read as load, going by the label: {listing(unread)}")
    names = [[labels.names[index] for index in home] for home in homes]
    return table.take(np.isin(labels.index, kept)), names


def _rows_by_label(rows: Ints, labels: Labels) -> dict[str, Ints]:
    ordered = rows[np.argsort(labels.index[rows], kind="stable")]
    groups = np.split(ordered, np.flatnonzero(np.diff(labels.index[ordered])) + 1)
    return {labels.names[labels.index[group[0]]]: group for group in groups}


def long_loads(
    table: Table, columns: Sequence[int], time: TimeColumns, source: Source, layout: Layout
) -> LongLoads:
    """Sort a load file's rows into homes and their registers, going by its columns of labels."""
    channels, sums, measure = None, [], ""
    if layout.registers in table.keys:
        channels = _labels(table, table.keys.index(layout.registers))
        sums = [channels.names]
    elif found := _channel_column(table, columns, source):
        table, sums = _consumption_rows(table, found[0], columns, time)
        kept = _labels(table, found[0])
        channels, measure = kept if sums else None, kept.names[0]
        columns = [column for column in columns if column != found[0]]
    columns = [c for c in columns if not channels or table.headers[c] != channels.header]
    owners = splitting_labels(table, columns, time, *([channels] if len(sums) > 1 else []))
    if owners and channels and owners.header == channels.header:  # Both are the sheets.
        owners = None
    if not owners and not channels:
        return LongLoads(table, {}, measure)
    if further := splitting_labels(table, columns, time, owners, channels):
        raise InputError(further.pick())
    everything = np.arange(len(table))
    by_owner = _rows_by_label(everything, owners) if owners else {"": everything}
    require_shape(0, len(by_owner))
    homes = {}
    for owner in sorted(by_owner, key=lambda name: (len(name), name)):
        registers = _rows_by_label(by_owner[owner], channels) if channels else {"": by_owner[owner]}
        for names in sums or [[""]]:
            if present := [name for name in names if name in registers]:
                suffix = " + ".join(present) if len(sums) > 1 or not owner else ""
                homes[f"{owner} {suffix}".strip()] = [registers[name] for name in present]
    return LongLoads(table, homes, measure)
