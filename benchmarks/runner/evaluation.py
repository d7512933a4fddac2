"""Score any policy on a suite's cells, with the runner and the result files that tuners use."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.controller import AGENT_NAMES, Controller, load_controller
from ...agents.episode import as_agent
from ...envs.core.calendar import MONTH_NAMES, STEPS_PER_DAY, month_index
from ...envs.core.errors import InputError
from ..origin import short_reference
from ..suites import Suite, find_suite
from ..task import NOISE_SEED, Task
from .jobs import Entrant
from .results import Results, tabulate
from .running import OnProgress, checked_tuner, run_entries, tuner_name
from .user_code import UserCode


def evaluate(
    policy: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    name: str | None = None,
    about: str = "",
    suite: str | Suite = "standard",
    contracts: Iterable[str] = (),
    months: Iterable[str | int] = (),
    tuner: str | type | None = None,
    forecast_steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
) -> Results:
    """Run a policy once in each cell. The result's `runs` has a row for each.

    Args:
        policy: A callable, an agent, or anything with Stable-Baselines3's `predict`. Or a `Controller`,
            a built-in name, a controller file, `module:name` or `file.py:name`.
        out: A folder to keep the entry in, and to resume from.
        about: Free text for the leaderboard, such as how the policy was trained.
        contracts, months: Only these cells.
        tuner: First tune the agent in each cell, as that tuner's run with seed 0 would.
        forecast_steps: For a policy that was trained with another forecast length.
        workers, scheduler: As for `run_benchmark`. An object runs in this process unless one is given.
    """
    suite = find_suite(suite)
    month_names = [
        MONTH_NAMES[month_index(one)] for one in ([months] if isinstance(months, str | int) else months)
    ]
    cells = suite.select([contracts] if isinstance(contracts, str) else contracts, month_names)
    entrant = Entrant(name="", kind="controller", cells=cells, about=about, forecast_steps=forecast_steps)
    if isinstance(policy, Controller):
        entrant, default_name = with_controller(entrant, policy), short_reference(policy.agent)
    elif isinstance(policy, str | os.PathLike):
        entrant = with_controller(entrant, load_controller(policy))
        default_name = Path(policy).stem if Path(policy).is_file() else short_reference(str(policy))
    elif tuner is not None:
        raise InputError("An object has no parameters to tune. Give its class by name, as in mine.py:Mine.")
    else:
        entrant = replace(entrant, policy=policy)
        default_name = getattr(policy, "__name__", type(policy).__name__)
        if workers is None and scheduler is None:
            workers = 0  # it may not survive being sent
    entrant = prepared(suite, entrant, tuner)
    if tuner is not None:
        default_name += f" tuned by {tuner_name(tuner)}"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        entrant = replace(entrant, name=default_name if name is None else name)
        return tabulate(run_entries(suite, [entrant], folder, workers, scheduler, on_progress))


def with_controller(entrant: Entrant, controller: Controller) -> Entrant:
    code = None if controller.agent in AGENT_NAMES else UserCode.of(controller.agent)
    return replace(entrant, controller=controller, agent_code=code)


def prepared(suite: Suite, entrant: Entrant, tuner: str | type | None) -> Entrant:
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
    elif entrant.policy is not None or entrant.agent_code:
        hashes.append(_conduct(task, entrant.policy))
    else:
        task.controller.build()
    return replace(entrant, fingerprint="-".join(hashes) or None)


def _conduct(task: Task, policy: Any) -> str:
    """A hash of the first day's actions. A retrained policy has the same code, but not the same conduct."""
    actions = []
    with task.open() as simulator:
        agent = task.controller.build(simulator.meter) if policy is None else as_agent(policy)
        observation, _ = simulator.env.reset(seed=NOISE_SEED)
        try:
            agent.reset()
            for _ in range(STEPS_PER_DAY):
                observation, *_ = simulator.env.step(action := agent.act(observation))
                actions.append(np.asarray(action, dtype=float).item())
        except Exception as error:
            raise InputError(
                f"The policy failed at step {len(actions) + 1}, with {type(error).__name__}: {error}"
            ) from error
    return hashlib.sha256((np.round(actions, 5) + 0.0).tobytes()).hexdigest()
