"""Independent jobs on this computer's cores."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config

from ...envs.core.checks import check_integer

Result = TypeVar("Result")


def run_jobs(
    jobs: Sequence[Callable[[], Result]], workers: int | None = None
) -> Iterator[tuple[int, Result]]:
    """Yield each job's index and result as it finishes. One worker runs them in this process."""
    count = cpu_count() if workers is None else check_integer("workers", workers, 1)
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(
            max(min(count, len(jobs)), 1), return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        yield from pool(delayed(_numbered)(index, job) for index, job in enumerate(jobs))


def _numbered(index: int, job: Callable[[], Result]) -> tuple[int, Result]:
    return index, job()
