"""`train`: start or resume a run."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.scenario import load_scenario
from ...envs.base import Scenarios, load_scenarios
from ...evaluation.progress import Progress, no_progress
from ..extras import require_extra
from ..locked_files import put_in_place
from .folder import claimed, require_room, start_run
from .recipes import differences_from, make_recipe
from .record import CURVE, FIGURE, Record, library_versions, read_record
from .run import Folder, Run, warn_of_unrecorded

logger = logging.getLogger("flexmarket.training")


def train(
    role: str,
    out: Folder,
    *,
    scenario: Scenarios | None = None,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int = 1,
    progress: Progress | None = None,
) -> Run:
    """Train on a scenario's training days, and keep the policy that is best on its validation days.

    Args:
        role: "operator", "bidder", "reporter", "blind-operator" or "metered-home".
        out: The run folder to write.
        scenario: Whatever `load_scenario` takes; "san-francisco" by default. With a list, each
            episode draws one, and the validation scores are the means over all of them.
        algo: "ppo" (the default), "sac" or "td3".
        steps: The budget, in steps of one learner. By default, the tuned one.
        seed: 0 by default. One seed gives one result, whether or not the run was interrupted.
        options: The environment's options, such as `{"types": "hidden"}` or `{"home": "all"}`.
        settings: Replacements for the algorithm's tuned settings, such as `{"gamma": 0.9}`.
        resume: Go on from the last checkpoint in `out`. What is not given comes from the run, and
            what is given must agree with it, except that `steps` may be raised.
        overwrite: Replace a run that is already in `out`.
        workers: How many processes plan the homes' days beforehand, for a large population.
        progress: Called with a description and a total; gives a context manager whose value is
            called with each amount done.

    Raises:
        InputError: for a setting that cannot be used, or a folder that is taken or damaged.
    """
    require_extra("train")
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if resume and overwrite:
        raise InputError("a run is either resumed or overwritten, not both")
    folder, options, settings = Path(out).expanduser(), dict(options or {}), dict(settings or {})
    if steps is not None and settings.setdefault("steps", steps) != steps:
        raise InputError(f"steps is given twice, as {steps} and as {settings['steps']}")
    if resume:
        run = Run(folder)
        chosen = run.scenarios if scenario is None else load_scenarios(scenario)
        algo, seed = run.algo if algo is None else algo, run.seed if seed is None else seed
        if (role, algo) == (run.role, run.algo):
            options, settings = run.options | options, run.settings | settings
            if algo == "ppo":
                settings.setdefault("mirrored", False)  # The run is older than this setting.
    else:
        require_room(folder, overwrite)
        chosen = (load_scenario(),) if scenario is None else load_scenarios(scenario)
        algo, seed = "ppo" if algo is None else algo, 0 if seed is None else seed
    recipe = make_recipe(role, chosen, algo, seed, options, settings)
    if resume and (differences := differences_from(run, recipe)):
        raise InputError(
            f"the run in {folder} is mismatched, and cannot be resumed: {'; '.join(differences)}"
        )
    if resume and run.mechanism is None:
        warn_of_unrecorded(folder, recipe.mechanism)

    from .loop import TrainingLoop

    with claimed(folder):
        if resume:
            record = _resumed(folder, recipe.settings["steps"])
        else:
            require_room(folder, overwrite)
            record = start_run(folder, recipe, chosen)
        if not record.status.finished:
            TrainingLoop(folder, record, chosen, options).run(workers, progress or no_progress)
    return Run(folder)


def _resumed(folder: Path, steps: int) -> Record:
    record = read_record(folder)
    recipe, status = record.recipe, record.status
    budget = recipe.settings["steps"]
    if steps < budget:
        raise InputError(
            f"the run in {folder} has a budget of {budget:,} steps, which resuming can raise but "
            f"not lower to {steps:,}"
        )
    if steps > budget:
        recipe = recipe.model_copy(update={"settings": recipe.settings | {"steps": steps}})
        status = status.model_copy(
            update={"finished": False, "earlier_budgets": [*status.earlier_budgets, budget]}
        )
        record = record.model_copy(update={"recipe": recipe, "status": status})
    if status.finished:
        Run(folder).policy()
        for name in (CURVE, FIGURE):
            put_in_place(folder / name)
        return record
    for name, version in library_versions().items():
        if (before := record.versions.get(name)) != version:
            logger.warning(
                "%s began with %s %s, and goes on with %s", folder, name, before, version
            )
    return record
