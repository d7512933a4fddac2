"""Check saved runs: their claims against the simulator, and a user's code by running it again."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ...envs.core.errors import InputError
from ..entries import OUTCOME_FIELDS, Record
from ..protocols.base import Claim, Protocol
from ..protocols.jobs import Job
from ..task import Evaluation, Task
from .engines import DIED, alone, execute
from .journal import REMEDY, Journal

_log = logging.getLogger(__name__)

RETRY_HINT = "To try the lost runs again, add --retry-lost (retry_lost=True in Python)."
# A cent, and a hundredth in the other figures' units. The files' own rounding is far finer.
TOLERANCE, PMV_TOLERANCE = 0.01, 0.001
# Stored figures have four decimals, and another processor may round the last one the other way.
_LAST_DECIMAL = 2e-4
_QUICK_S = 5.0  # a built-in controller whose episode took longer, as the MIQP's does, is not replayed
_UNREPEATABLE = "seconds", "cpu_seconds", "tuner_seconds", "decision_s", "summary"
_REASONS = "error", "verdict", "failure"  # their words hold line numbers


class Check(NamedTuple):
    """Whether a saved run is what its entrant gives now."""

    holds: Callable[[], bool]
    job: Job
    journal: Journal
    run: Record
    is_quick: bool


def checks_of(
    protocol: Protocol, journal: Journal, saved: Sequence[tuple[Job, Record]], limit: int | None
) -> Iterator[Check]:
    """All runs are made again if a hash has changed, and those of a user's code up to `limit`.

    What is built in is known by its name, so one claim is enough; one of each run if its data is in doubt.
    """
    saved = [(job, run) for job, run in saved if run["error"] != DIED]
    is_in_doubt = journal.changes or journal.entry.gaps.paths
    if saved and (journal.changes or has_users_code(protocol, saved[0][0])):
        count = len(saved) if limit is None or is_in_doubt else min(limit, len(saved))
        trusts_figures = not (journal.entry.gaps.paths or set(journal.changes) - {"code"})
        for job, run in (saved[step * len(saved) // count] for step in range(count)):
            yield Check(partial(_repeats, protocol, job, run, trusts_figures), job, journal, run, False)
        return
    firsts = (
        Check(partial(_holds, protocol, job.task, claims[0]), job, journal, run, not is_in_doubt)
        for job, run in saved
        if (claims := list(protocol.claims(job.suite, journal.entry.header, run)))
        and (is_in_doubt or run["cpu_seconds"] < _QUICK_S * len(claims))
    )
    yield from firsts if is_in_doubt else islice(firsts, limit != 0)


def has_users_code(protocol: Protocol, job: Job) -> bool:
    is_ours = type(protocol).__module__.startswith(f"{__name__.partition('.')[0]}.")
    return not is_ours or job.entrant.has_users_tuner or job.entrant.has_users_agent(job.suite)


def check_saved(checks: Sequence[Check], workers: int | None, scheduler: str | None) -> None:
    """Refuse the folder at the first run that differs."""
    if all(check.is_quick for check in checks):
        workers, scheduler = 0, None  # an episode for each entry takes less time than starting a process
    elif len(checks) > 1:
        _log.warning("Replaying %d saved runs, to check that they are this entrant's results.", len(checks))
    with closing(execute([check.holds for check in checks], workers, scheduler)) as finished:
        for _, job, journal, run, _ in (checks[index] for index, holds in finished if not holds):
            entry, place = journal.entry, f"{run['contract']} in {run['month']} with seed {run['seed']}"
            if not entry.runs:
                continue
            if run["error"]:
                raise InputError(
                    f"{entry.path} has a lost run ({place}) that ends differently now. {RETRY_HINT}"
                )
            if not (entry.gaps.has_other_seeds and job.entrant.has_users_tuner) or journal.changes:
                cause = f" ({', '.join(journal.changes)})" if journal.changes else ""
                raise InputError(
                    f"{entry.name} has changed since it made {entry.path}{cause}, or it does not repeat "
                    f"itself: replaying {place} gives another result. {REMEDY}"
                )
            kept = journal.start_again()
            _log.warning(
                "%s gives other results now, so it starts again. The old ones are in %s.", entry.name, kept
            )


def _repeats(protocol: Protocol, job: Job, saved: Record, trusts_figures: bool) -> bool:
    with alone():
        if trusts_figures and not job.entrant.has_users_agent(job.suite):
            found = protocol.replay(job, saved)
            if found and _is_alike(found, saved):
                return True
        return _is_alike({"error": None} | protocol.run(job), saved)


def _is_alike(found: Any, saved: Any) -> bool:
    """Only what both records have is compared, since an earlier release stored less."""
    if isinstance(found, dict) and isinstance(saved, dict):
        return all(
            (found[key] is None) == (saved[key] is None)
            if key in _REASONS
            else _is_alike(found[key], saved[key])
            for key in (found.keys() & saved.keys()).difference(_UNREPEATABLE)
        )
    if isinstance(found, list | tuple) and isinstance(saved, list):
        return len(found) == len(saved) and all(map(_is_alike, found, saved))
    if isinstance(found, int | float) and isinstance(saved, int | float):
        return abs(found - saved) <= _LAST_DECIMAL
    return bool(found == saved)


def _holds(protocol: Protocol, task: Task, claim: Claim) -> bool:
    return not wrong_claims(protocol, task, [claim])


def wrong_claims(protocol: Protocol, task: Task, claims: Sequence[Claim]) -> list[str]:
    """Simulate one run's claims again. Gives a sentence for each that is wrong."""
    with alone():  # or a run on another thread would be charged with these episodes
        pairs = zip(claims, protocol.simulate(task, claims), strict=True)
    return [f"{claim.what}: {fault}" for claim, found in pairs if (fault := _fault(found, claim.figures))]


def _fault(evaluation: Evaluation, claimed: Record) -> str | None:
    if evaluation.outcome is None:
        return f"it fails with {evaluation.error}" if claimed else None
    if not claimed:
        return "it is said to have failed, but it runs."
    for name in (*OUTCOME_FIELDS, evaluation.objective):
        found = getattr(evaluation.outcome, name)
        if name in claimed and name not in _UNREPEATABLE and abs(found - claimed[name]) > TOLERANCE:
            return f"{name} is {found:.4f}, not {claimed[name]:.4f}."
    for found, stated in zip(evaluation.outcome.constraints, claimed["constraints"], strict=True):
        # Files keep four digits, which for many starts a day is coarser than the tolerance.
        if abs(found - stated) > PMV_TOLERANCE * max(abs(stated), 1) or (stated <= 0 and found > 1e-7):
            return f"a constraint is {found:.4g}, not {stated:.4g}."
    return None
