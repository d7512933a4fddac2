"""Score any policy on a suite's cells, with the runner and the result files that tuners use."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from ...agents.controller import AGENT_NAMES, Controller, load_controller
from ...agents.episode import as_agent
from ...agents.loading import is_reference
from ...envs.core.calendar import MONTH_NAMES, month_index
from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ..entries import HINDSIGHT, Entry, entry_files, read_entry
from ..origin import short_reference
from ..protocols.jobs import Entrant
from ..protocols.user_code import Snapshot, UserCode
from ..suites import Suite, find_suite
from ..task import Task, failure_text
from .results import Results, tabulate
from .running import AnyTuner, OnProgress, checked_tuner, run_entries, tuner_name

_log = logging.getLogger(__name__)

Wrapper = Callable[[Any], Any] | str | os.PathLike[str]


def evaluate(
    policy: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    name: str | None = None,
    about: str = "",
    suite: str | Suite = "standard",
    contracts: Iterable[str] = (),
    months: Iterable[str | int] = (),
    tuner: AnyTuner | None = None,
    forecast_steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    wrappers: Wrapper | Iterable[Wrapper] = (),
    retry_lost: bool = False,
    replay: int | None = None,
    context: bool = False,
    years: int | None = None,
) -> Results:
    """Run a policy once in each cell of a suite. Every episode gets a fresh copy of the policy.

    In a suite of drawn homes, it runs in several years for each home that no tuning or training may use.

    Args:
        policy: A callable, an agent, or anything with Stable-Baselines3's `predict`. Or a `Controller`,
            a built-in name, a controller file, `module:name` or `file.py:name`. In drawn homes, "hindsight"
            searches for the cheapest schedule, starting from those of the entries in `out`.
        out: A folder to keep the entry in, and to resume from.
        name: The entry's name; the policy's own by default.
        suite: A suite or its name.
        about: Free text for the leaderboard, such as how the policy was trained.
        contracts, months: Only these cells. A drawn home is named like "home-3", among the contracts.
        tuner: First tune the agent in each cell, as that tuner's run with seed 0 would. In a drawn
            home it is tuned from its defaults, over development years and with a margin.
        forecast_steps: For a policy that was trained with another forecast length.
        workers, scheduler: As for `run_benchmark`. An object runs in this process unless one is given.
        wrappers: The wrappers that the policy was trained behind, the innermost first. Each is a function
            from an env to the wrapped env, or its name as `file.py:name`. A model whose spaces differ from
            those of the wrapped env is refused.
        on_progress, retry_lost, replay: As for `run_benchmark`.
        context: For a policy that was trained with the env's `context=True`.
        years: For a slow policy, only so many of each home's first scored years. The board then adds a
            table with all controllers on just those months.

    Returns:
        The entry as tables. `runs` has a row for each cell, with its bill in EUR and its comfort. For a
        drawn home these are means, and the column `years` lists each year's figures.
    """
    suite = find_suite(suite).with_files_read()
    month_names = [
        MONTH_NAMES[month_index(one)] for one in ([months] if isinstance(months, str | int) else months)
    ]
    cells = suite.select([contracts] if isinstance(contracts, str) else contracts, month_names)
    entrant = Entrant(name="", kind="controller", cells=cells, about=about, forecast_steps=forecast_steps)
    if not isinstance(context, bool):
        raise InputError(f"context is True or False, not {context!r}.")
    entrant = replace(entrant, wrappers=_checked_wrappers(wrappers), context=context)
    most_years = suite.protocol(entrant.kind).most_years(suite)
    if years is not None and check_integer("years", years, 1, most_years) < most_years:
        entrant = replace(entrant, years=years)
    if entrant.wrappers and tuner is not None:
        raise InputError("A tuned agent runs on the bare env. Give wrappers or a tuner, not both.")
    if isinstance(policy, str) and policy == HINDSIGHT:
        if tuner or entrant.wrappers or context or forecast_steps is not None:
            raise InputError("hindsight needs no tuner and none of a policy's options. Leave them out.")
        entrant, default_name = replace(entrant, kind=HINDSIGHT, rivals=_rivals(out)), HINDSIGHT
    elif isinstance(policy, Controller):
        entrant, default_name = with_controller(entrant, policy), short_reference(policy.agent)
    elif isinstance(policy, str | os.PathLike):
        entrant = with_controller(entrant, load_controller(policy))
        default_name = Path(policy).stem if Path(policy).is_file() else short_reference(str(policy))
    elif tuner is not None:
        raise InputError("An object has no parameters to tune. Give its class by name, as in mine.py:Mine.")
    else:
        as_agent(policy)
        normaliser = getattr(policy, "get_vec_normalize_env", lambda: None)()
        if getattr(normaliser, "norm_obs", False) and not entrant.wrappers:
            raise InputError(
                "This model was trained on observations that VecNormalize had scaled. Give wrappers="
                "lambda env: TransformObservation(env, model.get_vec_normalize_env().normalize_obs, None)."
            )
        entrant = replace(entrant, policy=Snapshot(policy))
        default_name = getattr(policy, "__name__", type(policy).__name__)
    has_objects = entrant.policy or any(isinstance(one, Snapshot) for one in entrant.wrappers)
    if has_objects and workers is None and scheduler is None:
        workers = 0  # an object may not survive being sent to another process
    entrant = prepared(suite, entrant, tuner)
    if tuner is not None:
        default_name += f" tuned by {tuner_name(tuner)}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        entrant = replace(entrant, name=default_name if name is None else name)
        return tabulate(
            run_entries(suite, [entrant], folder, workers, scheduler, on_progress, retry_lost, replay)
        )


def _rivals(out: str | os.PathLike[str] | None) -> tuple[Entry, ...]:
    files = entry_files(out) if out is not None and Path(out).expanduser().is_dir() else []
    return tuple(one for one in map(read_entry, files) if one.kind == "controller" and one.is_built_in)


def _checked_wrappers(wrappers: Any) -> tuple[Snapshot | UserCode, ...]:
    listed = (
        list(wrappers) if isinstance(wrappers, Iterable) and not isinstance(wrappers, str) else [wrappers]
    )
    listed = [os.fspath(one) if isinstance(one, os.PathLike) else one for one in listed]
    for one in listed:
        if not (callable(one) or (isinstance(one, str) and is_reference(one))):
            raise InputError(f"A wrapper is a function that wraps an env, or file.py:name, not {one!r}.")
    return tuple(UserCode.of(one) if isinstance(one, str) else Snapshot(one) for one in listed)


def with_controller(entrant: Entrant, controller: Controller) -> Entrant:
    code = None if controller.agent in AGENT_NAMES else UserCode.of(controller.agent)
    return replace(entrant, controller=controller, agent_code=code)


def prepared(suite: Suite, entrant: Entrant, tuner: AnyTuner | None) -> Entrant:
    """Refuse what would fail in every cell, and take the entrant's fingerprint."""
    task, hashes = entrant.task(suite, entrant.cells[0]), []
    if entrant.agent_code:
        hashes.append(entrant.agent_code.sha256)
    if tuner is not None:
        checked, tuner_hash = checked_tuner(task, tuner)
        entrant = replace(entrant, tuner=checked)
        hashes += [tuner_hash] if tuner_hash else []
        with task.open() as simulator:
            simulator.check()
    elif entrant.has_users_agent(suite):
        _try_out(entrant, task)
    else:
        task.controller.build()
    return replace(entrant, fingerprint="-".join(hashes) or None)


def _try_out(entrant: Entrant, task: Task) -> None:
    """Play the first day twice. If the two differ, something carries over from one episode to the next."""
    day, bills_eur = replace(task, env_arguments={**task.env_arguments, "days": 1}), []
    for _ in range(2):
        steps = count(1)
        try:
            with day.open() as simulator:
                bills_eur.append(entrant.play(simulator, day, None, partial(next, steps))[0].bill_eur)
        except Exception as error:
            text = failure_text(error)
            cause = error if isinstance(error, InputError) else text
            raise InputError(f"The policy failed at step {next(steps)}. {cause}") from error
    if bills_eur[0] == bills_eur[1]:
        return
    if entrant.policy and not entrant.policy.is_copy:
        raise InputError(
            "The policy cannot be copied, and acts differently when it plays a day again, so its state "
            "would pass from cell to cell. Give it act() and a reset() that clears its state."
        )
    _log.warning(
        "The policy acts differently when it plays the same day again, so its bills will not repeat. "
        "Seed its random numbers and clear its state in reset()."
    )
