"""`flexmarket download`: the public data of the scenario `san-francisco-real`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from ..core.errors import InputError
from ..core.scenario.real_data import CREDITS, DOWNLOADS, REAL_SCENARIO, PinnedFile, default_folder
from .shared import command_line, err
from .shared import out as console


def _fetch_with_bar(file: PinnedFile, urls: Sequence[str], folder: Path) -> str:
    from ..core.scenario.fetching import fetch

    columns = (TextColumn("  {task.description}", markup=False), BarColumn(), DownloadColumn())
    with Progress(*columns, console=err, redirect_stdout=False) as bar:
        task = bar.add_task(file.name, total=None)
        return fetch(
            file, urls, folder, lambda done, of: bar.update(task, completed=done, total=of or None)
        )


def download(
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Put the files and a scenario.toml here, and not in the cache."
        ),
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Fetch each file from URL/NAME, and nowhere else."),
    ] = None,
) -> None:
    """Download the public data of the scenario san-francisco-real, about 7 MB."""
    from ..core.scenario.fetching import addresses, write_scenario

    urls = {file: addresses(file, mirror) for file in DOWNLOADS}
    folder = out or default_folder()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give --out a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for kind, credit in CREDITS.items():
        console.print(f"{kind}: {credit}", soft_wrap=True)
        for file in (file for file in DOWNLOADS if file.kind == kind):
            state = "already here"
            if not file.is_in(folder):
                state = f"from {_fetch_with_bar(file, urls[file], folder)}"
            console.print(f"  {file.name}: {state}, checksum right", soft_wrap=True)
    scenario = folder / "scenario.toml"
    if not write_scenario(folder) and out:
        console.print(f"Kept your {scenario}. Remove it to get a new one.", soft_wrap=True)
    next_step = command_line("inspect", scenario if out else REAL_SCENARIO)
    console.print(f"The files are in {folder}. Next: {next_step}", soft_wrap=True)
