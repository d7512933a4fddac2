"""Writing an entry's file so that no crash, full disk or second runner can spoil it."""

import hashlib
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from .entries import (
    SUFFIX,
    Entry,
    Record,
    as_line,
    check_same_suite,
    differences,
    entry_files,
    planned_runs,
    read_entry,
    run_key,
)

_log = logging.getLogger(__name__)


def file_stem(name: str) -> str:
    """Safe on every file system, and different for different names."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60]
    if plain == name and not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name):
        return name
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


class Journal:
    """An entry that this process alone may add to."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry

    def add(self, run: Record) -> None:
        """On the disk before this returns. A line cut short is dropped when the file is next opened."""
        with _writing(self.entry.path), self.entry.path.open("ab") as file:
            file.write(as_line(run))
            file.flush()
            os.fsync(file.fileno())
        self.entry.runs.append(run)

    def tidy(self) -> None:
        """Put the runs in the suite's order, so that the file does not show which worker was first."""
        path, order = self.entry.path, {key: at for at, key in enumerate(planned_runs(self.entry.header))}
        self.entry.runs.sort(key=lambda run: order[run_key(run)])
        content = b"".join(map(as_line, [self.entry.header, *self.entry.runs]))
        if path.exists() and path.read_bytes() == content:
            return
        with _writing(path):
            write_whole(path, content)


@contextmanager
def open_journal(folder: Path, header: Record) -> Iterator[Journal]:
    """Begin the entry, or take it up where it stopped. Waits while another runner has it."""
    path = folder / (file_stem(header["name"]) + SUFFIX)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out needs a folder, but {folder} is a file.")
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder / f".{path.name}.lock", f"Another runner is writing {path}. Waiting for it."):
        with _locked(folder / ".folder.lock"):
            journal = Journal(_resumed(path, header))
            journal.tidy()
        yield journal


def check_folder(folder: Path, header: Record) -> None:
    """Refuse without waiting for a lock or touching a file."""
    if folder.is_dir():
        _resumed(folder / (file_stem(header["name"]) + SUFFIX), header)


def _resumed(path: Path, header: Record) -> Entry:
    # A folder's entries all have one suite, so any of them speaks for it.
    for other in [path] if path.exists() else entry_files(path.parent)[:1]:
        old = read_entry(other)
        check_same_suite(header["suite"], old, "Choose another --out folder.")
    if not path.exists():
        return Entry(path, header, [])
    remedy = "Choose another name or --out folder, or delete that file to start again."
    free = {"about": None, "versions": None}
    if header["fingerprint"] != old.header.get("fingerprint"):
        raise InputError(f"{header['name']} has changed since it made {path}. {remedy}")
    if unlike := differences(header | free, old.header | free):
        raise InputError(f"{path} was made with other settings: {unlike}. {remedy}")
    theirs = old.header["versions"]
    shared = [name for name in header["versions"] if name in theirs]
    unlike = differences(
        *({name: record[name] for name in shared} for record in (header["versions"], theirs))
    )
    if old.missing and unlike:
        raise InputError(f"{path} was begun with other versions: {unlike}. {remedy}")
    return Entry(path, old.header | {"about": header["about"] or old.header["about"]}, old.runs)


@contextmanager
def _locked(path: Path, notice: str | None = None) -> Iterator[None]:
    """The system drops the lock when its process ends, however it ends."""
    lock = FileLock(path)
    with _writing(path.parent):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if notice:
                _log.warning("%s", notice)
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Saved runs are safe: make room or mend the "
            "permissions, and repeat the command to resume."
        ) from None
