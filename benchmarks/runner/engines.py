"""Where the runner's jobs run. Workers only compute: the runner alone writes."""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TypeVar

from loky import ProcessPoolExecutor, cpu_count
from loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from ...envs.core.checks import check_integer
from ...envs.core.errors import InputError
from ..task import MachineError

_log = logging.getLogger(__name__)
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 10
DIED = "Its process died at every attempt."
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES} | {"VECLIB_MAXIMUM_THREADS": "1"}
# Timers, BLAS limits and users' modules belong to the process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def alone() -> Iterator[None]:
    """Give a job its process to itself, on one thread. What it prints goes to standard error."""
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr), threadpool_limits(1):
        yield


def execute(
    jobs: Sequence[Callable[[], Result]], workers: int | None, scheduler: str | None
) -> Generator[tuple[int, Result | None], None, None]:
    """Yield each job's index and result as it ends. The result is None if the job crashed two processes."""
    if workers is not None:
        check_integer("workers", workers, 0)
    if not jobs:
        return
    if scheduler is not None:
        yield from _on_cluster(jobs, scheduler)
    elif workers == 0:
        yield from enumerate(job() for job in jobs)
    else:
        yield from _on_processes(jobs, workers or cpu_count())


class _Worker:
    """One process with a pool to itself. If it dies, we know which job it held, and no other job is lost."""

    def __init__(self) -> None:
        # The process inherits the ignored signal, so Ctrl-C cannot reach it while it is still importing.
        is_main = threading.current_thread() is threading.main_thread()
        handler = signal.getsignal(signal.SIGINT) if is_main else None
        with ExitStack() as restore:
            if handler is not None:
                restore.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
            self.pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
            self.started = self.pool.submit(os.getpid)

    def stop(self) -> None:
        self.pool.shutdown(kill_workers=True)


def _serve(runner: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the runner hears Ctrl-C too, and stops its workers
    os.dup2(2, 1)  # standard output is for the command's own report

    def leave_with_runner() -> None:
        while os.getppid() == runner:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=leave_with_runner, daemon=True).start()


def _on_processes(
    jobs: Sequence[Callable[[], Result]], count: int
) -> Generator[tuple[int, Result | None], None, None]:
    # loky renews a worker that has grown, as one does by compiling or by loading torch. No job is lost.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs were given")
    waiting, died_once = deque(range(len(jobs))), set[int]()
    workers: list[_Worker] = []
    running: dict[Future[Result], tuple[int, _Worker]] = {}
    try:
        while waiting or running:
            while len(workers) < min(count, len(running) + len(waiting)):
                workers.append(_Worker())
            busy = [worker for _, worker in running.values()]
            for worker in [worker for worker in workers if worker not in busy][: len(waiting)]:
                index = waiting.popleft()
                running[_submit(worker, jobs[index])] = index, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, worker = running.pop(future)
                if not isinstance(future.exception(), TerminatedWorkerError):
                    yield index, future.result()
                    continue
                worker.stop()
                workers.remove(worker)
                if index not in died_once:  # the first time, it may have been killed from outside
                    died_once.add(index)
                    waiting.appendleft(index)
                elif worker.started.exception():
                    raise InputError("Worker processes die as they start. Free memory, or use --workers 0.")
                elif "SIGKILL" in str(future.exception()):  # no crash sends that, but a lack of memory does
                    raise MachineError("a worker was killed twice, most likely for lack of memory")
                else:
                    yield index, None
    finally:
        for worker in workers:
            worker.stop()


def _submit(worker: _Worker, job: Callable[[], Result]) -> Future[Result]:
    future = Future[Result]()
    try:
        future = worker.pool.submit(job)
    except TerminatedWorkerError as error:  # it died while idle
        future.set_exception(error)
    return future


def _on_cluster(
    jobs: Sequence[Callable[[], Result]], address: str
) -> Generator[tuple[int, Result | None], None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            "No Dask scheduler answers at the --scheduler address. Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://localhost:8786."
        ) from None

    def submit(index: int) -> Any:
        return client.submit(jobs[index].__call__, pure=False)  # type: ignore[operator]

    try:
        if not client.nthreads():
            _log.warning("The Dask cluster has no workers yet. Waiting for one.")
        futures, suspects = {submit(index): index for index in range(len(jobs))}, []
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except KilledWorker:
                suspects.append(futures[future])
        # Dask blames every job that a dying worker held. Alone, only the guilty one fails.
        for index in suspects:
            try:
                yield index, submit(index).result()
            except KilledWorker:
                yield index, None
    except (CancelledError, OSError) as error:
        raise InputError(
            f"The Dask cluster failed ({type(error).__name__}). Finished runs are saved: repeat the command."
        ) from error
    finally:
        client.close()
