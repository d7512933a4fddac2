"""Writing an entry's file so that no crash, full disk or second runner can spoil it."""

import errno
import hashlib
import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ..entries import (
    SUFFIX,
    Entry,
    Record,
    as_line,
    check_run,
    check_same_suite,
    differences,
    entry_files,
    planned_runs,
    read_entry,
    run_key,
)

_log = logging.getLogger(__name__)

REMEDY = "Choose another name or --out folder, or delete that file to start again."


def file_stem(name: str) -> str:
    """Safe on every file system, and different for different names."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60]
    if plain == name and not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name):
        return name
    return f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")


class Journal:
    """An entry that this process alone may add to, and the header that the entrant would give it now."""

    def __init__(self, entry: Entry, header: Record) -> None:
        self.entry, self._header = entry, header

    @property
    def changes(self) -> list[str]:
        """What has another hash than when the saved runs were made, or had none. Replaying them decides."""
        old, new = self.entry.header, self._header
        now: Record = new["depends_on"]
        then: Record = old.get("depends_on", now)
        changed = [name for name in {**now, **then} if now.get(name) != then.get(name)]
        return [
            *changed,
            *self.entry.gaps.settings,
            *["code"] * (old.get("fingerprint") != new["fingerprint"]),
        ]

    def keep(self, runs: list[Record]) -> None:
        """Keep only these runs, which are known to be the entrant's, and bring the header up to date."""
        old, new = self.entry.header, self._header
        kept = {"about": new["about"] or old["about"], "versions": old["versions"]}
        self.entry = Entry(self.entry.path, new | kept, runs)
        self.tidy()

    def start_again(self) -> Path:
        """Empty the entry. Returns where its old content is kept."""
        path = self.entry.path
        with _writing(path):
            write_whole(kept := path.with_name(f"{path.name}.old"), path.read_bytes())
        self.entry = Entry(path, self._header, [])
        return kept

    def add(self, run: Record) -> None:
        """Write a run to the disk. If the line is cut short, it is dropped when the file is next opened."""
        try:
            check_run(run := json.loads(as_line(run)), self.entry.header)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The protocol gave a run that {self.entry.path} cannot hold: {error}."
            ) from None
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
            journal = Journal(_resumed(path, header), header)
            if not path.exists():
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
        suite, paths = header["suite"], old.gaps.paths
        arguments = {name: paths.get(name, value) for name, value in suite["env"].items()}
        check_same_suite(suite | {"env": arguments}, old, "Choose another --out folder.")
    if not path.exists():
        return Entry(path, header, [])
    free = dict.fromkeys(("about", "versions", "fingerprint", "depends_on", "suite"))
    if unlike := differences(header | free, old.header | free):
        raise InputError(f"{path} was made with other settings: {unlike}. {REMEDY}")
    # A new release of this package moves no score without raising the suite's version.
    ours, theirs = header["versions"], old.header["versions"]
    shared = [name for name in ours if name in theirs and name != "heatpump-tariff"]
    unlike = differences(*({name: record[name] for name in shared} for record in (ours, theirs)))
    if old.missing and unlike:
        raise InputError(f"{path} was begun with other versions: {unlike}. {REMEDY}")
    return old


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
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room, and repeat the command to resume" if is_full else "Choose another --out folder"
        raise InputError(f"{path} cannot be written: {error.strerror}. {remedy}.") from None
