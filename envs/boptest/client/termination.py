"""Give workers back on SIGTERM, which skips Python's exit hooks.

That is how job schedulers end a run, and how multiprocessing ends the children of a vector env.
"""

import os
import signal
import threading
from collections.abc import Callable

_releases: dict[Callable[[], None], int] = {}  # with the process that each belongs to


def watch(release: Callable[[], None]) -> None:
    """Call `release` before dying of SIGTERM, unless the program handles that signal itself."""
    _releases[release] = os.getpid()
    if _may_set_handler() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _release_and_die)


def unwatch(release: Callable[[], None]) -> None:
    _releases.pop(release, None)
    if not _releases and _may_set_handler() and signal.getsignal(signal.SIGTERM) is _release_and_die:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _may_set_handler() -> bool:
    return threading.current_thread() is threading.main_thread()


def _release_and_die(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    try:
        for release, process_id in list(_releases.items()):
            if process_id == os.getpid():
                release()
    finally:
        signal.raise_signal(number)
