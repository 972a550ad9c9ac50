"""`flexmarket train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from . import shared

_INTERRUPTED = 130


def _text(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, show_default=False)


def _assignments(flag: str, help_text: str) -> Any:
    return typer.Option(flag, help=help_text, metavar="KEY=VALUE", show_default=False)


def train(
    role: Annotated[
        str,
        typer.Argument(
            help="Who learns: operator, bidder, reporter, blind-operator or metered-home."
        ),
    ],
    out: Annotated[Path, _text("The run folder to write.", "DIR")],
    scenario: Annotated[
        list[str] | None,
        _text(
            "A built-in name or a TOML path. If repeated, each episode draws one. "
            "[default: san-francisco]",
            "S",
        ),
    ] = None,
    algo: Annotated[str | None, _text("The algorithm. [default: ppo]", "ppo|sac|td3")] = None,
    steps: Annotated[int | None, _text("The budget. [default: the tuned one]", "N")] = None,
    seed: Annotated[int | None, _text("One seed gives one result. [default: 0]", "N")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the last checkpoint in --out.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the run in --out.")
    ] = False,
    feedback: Annotated[
        bool, typer.Option("--feedback", help="Cleared flexibility reaches the devices.")
    ] = False,
    types: Annotated[str | None, _text("Operator: whether it sees gamma.", "known|hidden")] = None,
    budget: Annotated[
        str | None, _text("Operator: whether the budget balances by itself.", "free|enforced")
    ] = None,
    observation: Annotated[
        str | None,
        _text(
            "Operators: summary and curve fit any number of homes. A blind one has belief and "
            "true_gamma in place of curve.",
            "homes|summary|curve",
        ),
    ] = None,
    home: Annotated[
        str | None, _text("Homes: who learns; with all, they share a policy.", "INDEX|NAME|all")
    ] = None,
    channels: Annotated[
        str | None, _text("Reporter: any of gamma, baseline and range.", "A,B")
    ] = None,
    bidding: Annotated[str | None, _text("Reporter: how it then bids.", "consistent|free")] = None,
    gamma_report: Annotated[
        str | None, _text("Reporter: how often it reports gamma.", "round|day")
    ] = None,
    mechanism: Annotated[
        str | None, _text("Reporter: uniform, personalised, vcg or pay_as_cleared.", "NAME")
    ] = None,
    rule: Annotated[
        str | None, _text("Metered home: mean, adjusted or control_group.", "NAME")
    ] = None,
    frames: Annotated[
        int | None, _text("Blind operator: how many past rounds it sees.", "N")
    ] = None,
    forecast_hours: Annotated[int | None, _text("How far ahead the learner sees.", "N")] = None,
    option: Annotated[
        list[str] | None, _assignments("--option", "Any option of the environment.")
    ] = None,
    setting: Annotated[
        list[str] | None, _assignments("--set", "Replace a tuned setting: learning_rate=1e-3.")
    ] = None,
    workers: Annotated[
        int, typer.Option(help="Processes that plan the homes' days.", metavar="N")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Train an operator or a home, and write a run folder."""
    from .. import training

    flags = {
        "feedback": feedback or None,
        "types": types,
        "budget": budget,
        "observation": observation,
        "home": int(home) if home and home.isdecimal() else home,
        "channels": channels and [name.strip() for name in channels.split(",")],
        "bidding": bidding,
        "gamma_report": gamma_report,
        "mechanism": mechanism,
        "rule": rule,
        "frames": frames,
        "forecast_hours": forecast_hours,
    }
    options = {name: value for name, value in flags.items() if value is not None}
    others = shared.parse_assignments(option)
    if twice := sorted(options.keys() & others.keys()):
        raise InputError(f"{twice[0]} is given twice, by its flag and by --option")
    try:
        run = training.train(
            role,
            out,
            scenario=tuple(scenario) if scenario else None,
            algo=algo and algo.lower(),
            steps=steps,
            seed=seed,
            options=options | others,
            settings=shared.parse_assignments(setting),
            resume=resume,
            overwrite=overwrite,
            workers=workers,
            progress=shared.progress,
        )
    except KeyboardInterrupt:
        again = shared.command_line("train", role, "--resume", "--out", out)
        begun = (out / "run.json").exists()
        shared.err.print(f"Stopped. To go on: {again}" if begun else "Stopped.", soft_wrap=True)
        raise typer.Exit(_INTERRUPTED) from None
    _print_summary(run, as_json)


def _print_summary(run: Any, as_json: bool) -> None:
    from ..evaluation.report.formatting import score_heading, score_text

    if as_json:
        facts = ("role", "algo", "seed", "steps_done", "best_step", "train_seconds", "options")
        summary = {"version": 1, "folder": str(run.folder), "scenario": run.scenario_name}
        summary |= {name: getattr(run, name) for name in facts}
        shared.print_json(summary | {"validation": run.validation})
        return
    lines = [
        f"Trained the {run.role} on {run.scenario_name} with {run.algo.upper()}: "
        f"{run.steps_done:,} steps in {run.train_seconds:,.0f} CPU-seconds.",
        f"Kept the policy of step {run.best_step:,}. On the validation days:",
        *(
            f"  {score_heading(name)}: {score_text(name, value)}"
            for name, value in run.validation.items()
        ),
        f"Learning curve: {run.folder / 'learning.png'}",
        f"To score it on the test days: {shared.command_line('evaluate', run.folder)}",
    ]
    shared.out.print("\n".join(lines), soft_wrap=True)
