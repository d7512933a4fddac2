"""Simulate what result files claim again. No code that a file names is ever run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

import numpy as np

from ...benchmarks.protocols.base import Claim
from ...benchmarks.protocols.jobs import stored_task
from ...benchmarks.runner.engines import execute
from ...benchmarks.runner.replay import wrong_claims
from ...benchmarks.task import MachineError
from ...envs.core.checks import check_integer
from .board import Board


@dataclass(frozen=True)
class Verification:
    """What `verify` found. A claim is one simulated month in a result file, such as a trial."""

    simulated: int
    """How many claims were simulated again."""
    faults: list[str]
    """A sentence for each claim that is wrong. It is empty if the results hold."""
    unverifiable: list[str]
    """The entries of policies that are not built in."""
    flags: list[str] = field(default_factory=list)
    """A sentence for each entry whose figures may be right, but that seems not to have searched for them."""


def verify(
    board: Board,
    sample: int | None = None,
    *,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Simulate the trials and answers of the board's given entries again, and compare the figures.

    Args:
        board: From `load_board`.
        sample: How many of each entry's claims to check; all by default. Half of a sample is drawn from
            the claims that move a score.
        seed: Fixes the sample.
        workers, on_progress: As for `run_benchmark`.

    Returns:
        The faults, such as a bill that is off by more than 0.01 EUR, and the entries that cannot be checked.
    """
    for name, value, least in ("sample", sample, 1), ("workers", workers, 0):
        if value is not None:
            check_integer(name, value, least)
    suite, jobs, places, faults, simulated = board.suite, [], [], list[str](), 0
    for entry in (entry for entry in board.given if entry.is_built_in):
        protocol, claims = suite.protocol(entry.kind), list[tuple[int, Claim]]()
        names = [
            f"{entry.name}, {run['contract']} in {run['month']}, seed {run['seed']}" for run in entry.runs
        ]
        for index, run in enumerate(entry.runs):
            faults += [f"{names[index]}: {fault}" for fault in protocol.faults(suite, entry, run)]
            claims += [(index, claim) for claim in protocol.claims(suite, entry.header, run)]
        simulated += len(claims := _drawn(claims, sample, seed))
        for index, own in groupby(claims, key=lambda pair: pair[0]):
            task = stored_task(suite, entry, entry.runs[index])
            jobs.append(partial(wrong_claims, protocol, task, [claim for _, claim in own]))
            places.append(names[index])
    tell, found = on_progress or (lambda *_: None), {}
    tell(0, len(jobs))
    for index, wrong in execute(jobs, workers, None):
        if wrong is None:
            raise MachineError(f"the workers died twice while they checked {places[index]}")
        found[index] = [f"{places[index]}, {fault}" for fault in wrong]
        tell(len(found), len(jobs))
    faults += [fault for index in sorted(found) for fault in found[index]]
    unverifiable = [entry.name for entry in board.given if not entry.is_built_in]
    return Verification(simulated, faults, unverifiable, board.flags)


def _drawn(claims: list[tuple[int, Claim]], sample: int | None, seed: int) -> list[tuple[int, Claim]]:
    if sample is None:
        return claims
    order = np.random.default_rng(seed).permutation(len(claims)).tolist()
    scored = [at for at in order if claims[at][1].is_scored][: (sample + 1) // 2]
    chosen = list(dict.fromkeys(scored + order))[:sample]
    return [claims[at] for at in sorted(chosen)]
