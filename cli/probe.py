"""`flexmarket probe`: audit whether a home gains by lying."""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.errors import InputError
from . import shared

if TYPE_CHECKING:
    from ..core.market import Mechanism
    from ..evaluation.auditing import Audit
    from ..evaluation.programmes import ProgrammeAudit


def probe(
    scenario: Annotated[str, typer.Argument(help="A built-in name or a TOML file.")],
    mechanism: Annotated[
        list[str] | None,
        typer.Option(
            metavar="M",
            help="uniform, personalised, vcg, pay_as_cleared, or your own as module:Class. "
            "May be repeated; default: all.",
        ),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="C",
            help="gamma, gamma-day, baseline, range, joint or gamma-pair. May be repeated; "
            "default: all.",
        ),
    ] = None,
    bidding: Annotated[
        str | None,
        typer.Option(metavar="consistent|free", help="Default: each that a mechanism allows."),
    ] = None,
    split: Annotated[
        str, typer.Option(metavar="NAME", help="train, validation, test or all.")
    ] = "test",
    days: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only N days, spread over the split.")
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Home-days to search; default: all, unless there are many."
        ),
    ] = None,
    nash: Annotated[bool, typer.Option(help="Look for the Nash reports of γ.")] = True,
    scaling: Annotated[bool, typer.Option(help="Measure the gain with 3 to 1,000 homes.")] = True,
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Processes to plan on.")] = 1,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a setting, such as market.margin=0.1."
        ),
    ] = None,
    metered: Annotated[
        bool,
        typer.Option("--metered", help="Probe programmes that pay against a metered baseline."),
    ] = False,
    home: Annotated[
        list[str] | None,
        typer.Option(metavar="INDEX|NAME", help="With --metered: only this home. May be repeated."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE", help="With --metered: a term, such as event_probability=0.1."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the audit as JSON.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a page, figures and tables here.")
    ] = None,
) -> None:
    """Search for the lies that pay a home most, under each mechanism or metered baseline."""
    from ..core.scenario import load_scenario
    from ..evaluation.auditing import audit
    from ..evaluation.programmes import audit_programmes

    of_lies: dict[str, Any] = {"mechanism": mechanism, "channel": channel, "bidding": bidding}
    of_lies |= {"days": days, "sample": sample, "no-nash": not nash, "no-scaling": not scaling}
    for flag, given in (of_lies if metered else {"home": home, "option": option}).items():
        if given:
            raise InputError(f"--{flag} {'does not go with' if metered else 'needs'} --metered")
    mechanisms = [_mechanism(name) for name in dict.fromkeys(mechanism)] if mechanism else None
    if out is not None:
        shared.require_folder(out)
    loaded = load_scenario(scenario, shared.parse_assignments(assignments))
    result: Any
    if metered:
        result = audit_programmes(
            loaded,
            split=split,
            homes=[int(each) if each.isdecimal() else each for each in home] if home else None,
            terms=shared.parse_assignments(option),
            workers=workers,
            progress=shared.progress,
        )
    else:
        result = audit(
            loaded,
            mechanisms,
            channels=channel or None,
            bidding=bidding,
            split=split,
            days=days,
            sample=sample,
            nash=nash,
            scaling=scaling,
            workers=workers,
            progress=shared.progress,
        )
    # The files come first, so that a failure to print cannot lose a long search.
    if out is not None:
        with shared.err.status("Writing the page and its figures"):
            path = result.write(out)
    if as_json:
        shared.print_json(result.to_dict())
    elif metered:
        _print_programmes(result)
    else:
        _print_audit(result, nash)
    if out is not None:
        (shared.err if as_json else shared.out).print(f"\nThe report: {path}", soft_wrap=True)
    elif not as_json:
        rounds = "" if metered else ", and every worst round ready to replay"
        shared.out.print(f"\nAdd --out DIR for the figures{rounds}.")


def _print_programmes(audit: "ProgrammeAudit") -> None:
    from ..evaluation.report import metered_page

    verdict = metered_page.verdict(audit)
    shared.out.print(metered_page.scope(audit))
    shared.print_table(metered_page.gaming_table(audit))
    shared.out.print(f"\n{verdict.headline}", style="bold")
    shared.out.print("\n".join(verdict.details))


def _mechanism(name: str) -> "str | Mechanism":
    """A name as it stands, or the class or instance that `module:attribute` points to."""
    from ..core.market import Mechanism

    module_name, colon, attribute = name.partition(":")
    if not colon:
        return name
    sys.path.append(str(Path.cwd()))
    try:
        found = getattr(importlib.import_module(module_name), attribute)
        if isinstance(found, type) and issubclass(found, Mechanism):
            found = found()
    except (ImportError, AttributeError, TypeError, ValueError, SyntaxError) as error:
        raise InputError(f"cannot load the mechanism {name!r}: {error}") from error
    finally:
        sys.path.remove(str(Path.cwd()))
    if not isinstance(found, Mechanism):
        raise InputError(f"{name!r} is neither a subclass of flexmarket.Mechanism nor an instance")
    return found


def _print_audit(audit: "Audit", nash: bool) -> None:
    from ..evaluation.report import audit_tables as tables
    from ..evaluation.report import audit_wording as wording

    shared.out.print(wording.scope(audit))
    for table in (
        *tables.gain_tables(audit),
        *tables.payer_tables(audit),
        *tables.truthful_tables(audit),
        *tables.nash_tables(audit),
    ):
        shared.print_table(table)
    for note in wording.nash_notes(audit):
        shared.out.print(f"\n{note}")
    if nash and not audit.equilibria:
        shared.out.print("\nThe sample is too small to look for Nash reports; raise --sample.")
    shared.out.print(f"\n{audit.headline}", style="bold")
    for name in audit.mechanisms:
        shared.out.print(wording.summary(audit, name))
    shared.out.print(wording.caveat(audit))
