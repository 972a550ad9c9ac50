"""What the commands have in common: consoles, progress bars, JSON and `key=value` settings."""

import json
import platform
import re
import shlex
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ..core.errors import InputError

if TYPE_CHECKING:
    from ..evaluation.report.page import Table

# With markup and emoji codes off, users' text is printed as it stands.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

TrainingWorkers = Annotated[int, typer.Option(help="Local processes that train.", metavar="N")]
Scheduler = Annotated[
    str | None, typer.Option(help="Train on this Dask scheduler's workers.", metavar="ADDRESS")
]
TrainAgain = Annotated[
    bool, typer.Option("--overwrite", help="Train again where a run is damaged or outdated.")
]
ResultsAsJson = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on standard error, and give the function that advances it."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    with Progress(*columns, console=err, refresh_per_second=2, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda count: bar.advance(task, count)


@contextmanager
def resumable() -> Iterator[None]:
    """End on Ctrl-C with a word that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        err.print("Stopped. The same command goes on from here.")
        raise typer.Exit(130) from None


def exit_if_failed(failures: Mapping[str, str]) -> None:
    """Say why each run failed, and if any did, exit with status 1."""
    for name, why in failures.items():
        err.print(f"Failed: {name}: {why}", soft_wrap=True)
    if failures:
        raise typer.Exit(1)


def print_json(document: Any) -> None:
    """Print strict JSON on standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(table: "Table") -> None:
    """Print a result's table on standard output, under its caption."""
    from ..evaluation.report.text_tables import terminal_table

    out.print(f"\n{table.caption}".rstrip(), style="italic")
    out.print(terminal_table(table.header, table.rows, table.text_columns))


def require_folder(out: Path) -> None:
    """Refuse an `--out` that cannot become a folder, before any work is done."""
    if not (nearest := next(path for path in (out, *out.parents) if path.exists())).is_dir():
        raise InputError(f"--out needs a folder, and {nearest} is a file")


def command_line(*words: object) -> str:
    """`flexmarket` and these words, quoted so that this system's shell reads them as they are."""
    quote = _quoted_for_windows if platform.system() == "Windows" else shlex.quote
    return " ".join(["flexmarket", *(quote(str(word)) for word in words)])


def _quoted_for_windows(word: str) -> str:
    """Double quotes are the only kind that both cmd.exe and PowerShell know."""
    if re.fullmatch(r"[\w.:/\\-]+", word):
        return word
    # Backslashes are plain, except before a quote: there they are doubled.
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    return '"' + re.sub(r"(\\+)$", r"\1\1", escaped) + '"'


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Turn `["a.b=1"]` into `{"a": {"b": 1}}`. A value that is not TOML is taken as text."""
    settings: dict[str, Any] = {}
    for assignment in assignments or ():
        path, equals, text = assignment.partition("=")
        *tables, key = (part.strip() for part in path.split("."))
        if not (equals and key and all(tables)):
            raise InputError(f"a setting is written key=value, not {assignment!r}")
        table = settings
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{name} is given both a value and keys of its own")
        if key in table:
            raise InputError(f"{path.strip()} is set twice")
        try:
            table[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            table[key] = text.strip()
    return settings
