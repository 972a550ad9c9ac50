"""The `flexmarket` program: its commands, and how it ends on bad input."""

import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated

import typer

from ..core.errors import FlexmarketError, SolverError
from .benchmark import benchmark
from .data import init, inspect
from .demo import demo
from .download import download
from .encoding import spell_out_missing_letters
from .evaluate import evaluate
from .probe import probe
from .shared import err
from .simulate import simulate
from .sweep import sweep
from .train import train

app = typer.Typer(
    name="flexmarket",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"flexmarket {version('flexmarket')}")
        raise typer.Exit


@app.callback()
def _program(
    show_version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """A consumer flexibility market whose equilibrium is known exactly."""


# The commands, in the order of the help text.
app.command("demo")(demo)
app.command("simulate")(simulate)
app.command("train")(train)
app.command("evaluate")(evaluate)
app.command("probe")(probe)
app.command("sweep")(sweep)
app.command("benchmark")(benchmark)
app.command("download")(download)
app.command("inspect")(inspect)
app.command("init")(init)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and a solver's failure with 1."""
    spell_out_missing_letters()
    try:
        app(args=arguments, prog_name="flexmarket")
    except (FlexmarketError, OSError) as error:
        err.print(f"Error: {error}", soft_wrap=True)
        sys.exit(1 if isinstance(error, SolverError) else 2)
