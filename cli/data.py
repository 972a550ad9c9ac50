"""`flexmarket inspect` and `flexmarket init`: checking data files, and starting a scenario."""

import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError, require_choice
from .shared import command_line, err, parse_assignments, print_json
from .shared import out as console

_MOST_LINES = 12


def _option(line: str, plain_zone: bool) -> str:
    """A line of TOML as the option that sets the same."""
    from ..core.readers.advice import as_toml

    [(key, value)] = tomllib.loads(line).items()
    if key in ("column", "unit") or (key == "timezone" and plain_zone):
        words = [f"--{key}={value}"] if value.startswith("-") else [f"--{key}", value]
    else:
        text = as_toml(value)
        if isinstance(value, dict):
            [(name, value)] = value.items()
            text = as_toml(value)
            if re.search("[.=]", name):
                value, text = None, f"{{ {as_toml(name)} = {text} }}"
            else:
                key = f"{key}.{name}"
        bare = isinstance(value, str) and parse_assignments([f"key={value}"]) == {"key": value}
        words = ["--set", f"{key}={value if bare else text}"]
    return command_line(*words).removeprefix("flexmarket ")


def _with_options(message: str) -> str:
    """Give each setting that a message suggests as an option, ready to paste."""
    from ..core.readers.advice import SUGGESTION

    def option(found: re.Match[str]) -> str:
        try:
            return _option(found[1], "names no zone" in message)
        except (ValueError, AttributeError):  # A file's own text, which only looks like one.
            return found[0]

    return re.sub(r"\bset (?=--)", "add ", SUGGESTION.sub(option, message))


def _print_facts(facts: Iterable[tuple[str, str]]) -> None:
    for label, text in facts:
        printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
        console.print(f"{label:<10}{printable}", soft_wrap=True)


def _some(label: str, lines: list[str], total: int) -> list[tuple[str, str]]:
    more = [f"and {total - _MOST_LINES:,} more"] if total > _MOST_LINES else []
    return [("" if i else label, line) for i, line in enumerate(lines[:_MOST_LINES] + more)]


def _file_facts(summary: dict[str, Any], kind: str) -> list[tuple[str, str]]:
    columns = []
    for column in summary["columns"]:
        name = column["name"] + (" in kW" if kind == "load" else "")
        spread = "no values"
        if column["mean"] is not None:
            spread = "min {min:.6g}, mean {mean:.6g}, max {max:.6g}".format(**column)
        columns.append(f"{name}: {spread}")
    units = [f"{c['header']!r} in {c['unit_in_file']}" for c in summary["columns"] if c["header"]]
    gaps = [f"{gap['intervals']:,} missing from {gap['start']}" for gap in summary["gaps"]]
    facts = [
        ("layout", summary["layout"] + (", a typical year" if summary["typical_year"] else "")),
        ("time", summary["time"]),
        ("zone", summary["zone"]),
        ("interval", summary["interval"]),
        ("span", f"{summary['start']} to {summary['end']}, {summary['rows']:,} rows"),
        *_some("gaps", gaps or ["none"], summary["gap_count"]),
        *_some("units", units, len(units)),
        *_some("range", columns, len(columns)),
    ]
    if place := summary["place"]:
        facts.append(("place", "latitude {latitude:g}, longitude {longitude:g}".format(**place)))
    return facts + [("note", _with_options(note)) for note in summary["notes"]]


def _inspect_scenario(source: str, overrides: dict[str, Any], as_json: bool) -> None:
    from ..core.scenario.loading import load_quietly
    from ..core.scenario.summary import summarise

    summary = summarise(load_quietly(source, overrides))
    if as_json:
        print_json(summary)
        return
    spreads = [
        "{}: min {min:.4g}, mean {mean:.4g}, max {max:.4g}".format(name, **spread)
        for name, spread in summary["series"].items()
    ]
    homes = [
        f"{home['name']}: {', '.join(home['devices']) or 'no devices'}" for home in summary["homes"]
    ]
    _print_facts(
        [
            ("scenario", summary["name"]),
            ("days", "{days:,} from {start} to {end}, in {zone}".format(**summary)),
            ("splits", ", ".join(f"{days:,} {name}" for name, days in summary["splits"].items())),
            ("step", f"{summary['step_minutes']} minutes"),
            *_some("data", [f"{kind}: {file}" for kind, file in summary["data"].items()], 3),
            *_some("range", spreads, len(spreads)),
            *_some("homes", homes, len(homes)),
            *(("note", note) for note in summary["notes"]),
        ]
    )


def inspect(
    file: Annotated[str, typer.Argument(help="A data file, or a scenario.", metavar="FILE")],
    kind: Annotated[
        str | None, typer.Option(help="What a data file holds: prices, weather or load.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(help="The column to read, or a node of a long file.")
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(help="The zone to show times in, and to read them in if the file names none."),
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="The values' unit, such as EUR/MWh, F, W or kWh.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any key that the file could have in a scenario, such as date_order=day-first.",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write it here as a plain CSV file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Show how a data file or a scenario is understood."""
    from ..core.readers.clock import find_zone
    from ..core.readers.sources import SOURCES, find_paths
    from ..core.scenario import builtin_names
    from ..core.scenario.document import validate
    from ..core.scenario.sources import DataSettings

    given = parse_assignments(settings)
    if kind is None:
        if not (file.lower().endswith(".toml") or file in builtin_names()):
            raise InputError(f"{file}: say what it holds with --kind prices, weather or load")
        if column or timezone or unit or out:
            raise InputError("--column, --timezone, --unit and --out are for a data file's --kind")
        _inspect_scenario(file, given, as_json)
        return

    from ..core.readers.plain import summarise, write_plain
    from ..core.readers.reading import read_input

    require_choice("--kind", kind.lower(), SOURCES)
    kind = kind.lower()
    validate(DataSettings, {"timezone": timezone}, "options")
    given |= {
        k: v for k, v in (("file", file), ("column", column), ("unit", unit)) if v is not None
    }
    source = validate(SOURCES[kind], given, "options")
    try:
        paths = find_paths(file, Path())
        if out and out.exists() and any(path.exists() and out.samefile(path) for path in paths):
            raise InputError("--out would replace this file; give it another name")
        series = read_input(paths, kind, source, timezone)
    except InputError as error:
        raise InputError(f"{file}: {_with_options(str(error))}") from None
    zone = find_zone(timezone) if timezone else series.zone
    if out:
        if out.is_dir() or out.suffix.lower() in (".xlsx", ".parquet", ".toml"):
            raise InputError(f"--out writes a CSV file, which {out} cannot be")
        write_plain(series, zone, out)
    summary = summarise(series, zone)
    if as_json:
        print_json(summary)
        return
    _print_facts([("file", file), *_file_facts(summary, kind)])
    if out:
        advice = "; give it typical_year = true in a scenario" if series.typical_year else ""
        _print_facts([("wrote", f"{out}{advice}")])


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(file if file.is_absolute() else os.path.relpath(file, folder)).as_posix()
    except ValueError:  # On another drive.
        return file.resolve().as_posix()


def init(
    file: Annotated[Path, typer.Argument(help="The file to write.")] = Path("scenario.toml"),
    prices: Annotated[Path | None, typer.Option(help="A price file.")] = None,
    column: Annotated[str | None, typer.Option(help="The price file's column or node.")] = None,
    weather: Annotated[Path | None, typer.Option(help="A weather file.")] = None,
    load: Annotated[Path | None, typer.Option(help="A file of household load.")] = None,
    typical_load: Annotated[
        bool, typer.Option("--typical-load", help="Lay the load onto the prices' dates.")
    ] = False,
    timezone: Annotated[
        str | None, typer.Option(help="The homes' zone, such as Europe/Paris.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Write a commented scenario file to start from, and check that it loads."""
    from ..core.files import write_text
    from ..core.scenario.document import validate
    from ..core.scenario.sources import DataSettings
    from ..core.scenario.template import scenario_template

    if file.suffix.lower() != ".toml":
        raise InputError(f"a scenario file's name ends in .toml, and {str(file)!r} does not")
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists; give another name, or --overwrite to replace it")
    if (column and not prices) or (typical_load and not load):
        raise InputError("--column needs --prices, and --typical-load needs --load")
    data: dict[str, Any] = {"timezone": timezone} if timezone else {}
    for kind, path in (("prices", prices), ("weather", weather), ("load", load)):
        if path:
            data[kind] = {"file": _relative(path, file.parent.resolve())}
    if column:
        data["prices"]["column"] = column
    if typical_load:
        data["load"]["typical_year"] = True
    validate(DataSettings, data, "options")
    write_text(file, scenario_template(data))
    _print_facts([("wrote", str(file))])
    try:
        _inspect_scenario(str(file), {}, as_json=False)
    except InputError as error:
        err.print(f"It needs an edit before it loads. {error}", soft_wrap=True)
