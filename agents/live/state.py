"""All that a live controller remembers between calls, and its file."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...envs.core.errors import InputError
from ...envs.core.stored import FORMAT_VERSION, MAX_BYTES, check_format_version, write_whole
from ..offsets import Offsets
from .books import Month
from .forecasts import Load, Series
from .supervisor import Supervisor

KIND = "live-state"
LOCK_WAIT_S = 120  # the first call on a machine compiles
_START = json.dumps({"kind": KIND})[:-1].encode()


@dataclass
class State:
    step: int | None = None
    """Of the last call, in quarter-hours since 1970."""
    answer: dict[str, Any] = field(default_factory=dict)
    late_steps: list[int] = field(default_factory=list)
    """Those of the last calls that came late and in order, which is how a clock that was set back shows."""
    ran_at: float = 0.0
    months: dict[str, Month] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    load: Load = field(default_factory=Load)
    supervisor: Supervisor = field(default_factory=Supervisor)
    offsets: Offsets = field(default_factory=Offsets)
    controller_sha256: str = ""
    """Which controller and release the rest belongs to."""
    episode: str = ""
    episode_step: int = 0
    """The month that the agent is in, and the step at which it was last reset."""
    observation: list[float] = field(default_factory=list)
    """The last that the agent saw."""
    memory: list[Any] | None = None


def _sha256(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def _body(state: Any) -> str:
    return json.dumps(state, default=vars, allow_nan=False)


def state_bytes(state: State) -> bytes:
    """An agent's arrays go to kernels that check nothing, so the file carries a checksum."""
    body = _body(state)
    head = json.dumps({"kind": KIND, "format_version": FORMAT_VERSION, "sha256": _sha256(body)})
    return f'{head[:-1]}, "state": {body}}}\n'.encode()


def state_from(path: Path, content: bytes) -> State | None:
    """None if the file is damaged. One that is no state at all is refused, and so is never overwritten."""
    try:
        stored = json.loads(content)
        is_ours = stored["kind"] == KIND
    except (ValueError, KeyError, TypeError, RecursionError):
        stored, is_ours = None, _START.startswith(content[: len(_START)].rstrip(b"\0"))
    if not is_ours:
        raise InputError(f"{path} is not the state of a controller. Name a new file, which will be made.")
    if stored is None:
        return None
    try:
        check_format_version(stored.get("format_version"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    plain = stored.get("state")
    if stored.get("sha256") != _sha256(json.dumps(plain)):
        return None
    for name, record in (("load", Load), ("supervisor", Supervisor), ("offsets", Offsets)):
        plain[name] = record(**plain[name])
    for name, entry in (("months", Month), ("series", Series)):
        plain[name] = {key: entry(**fields) for key, fields in plain[name].items()}
    return State(**plain)


def read_bytes(path: Path) -> bytes | None:
    if not path.exists():
        return None
    if not path.is_file() or path.stat().st_size > 20 * MAX_BYTES:
        raise InputError(f"{path} is not the state of a controller. Name a new file, which will be made.")
    return path.read_bytes()


def set_aside(path: Path, content: bytes) -> Path:
    """Keep a copy of a damaged file."""
    copy = path.with_name(f"{path.name}.damaged-{hashlib.sha256(content).hexdigest()[:8]}")
    write_whole(copy, content)
    return copy


@contextmanager
def holding(path: Path) -> Iterator[None]:
    """One call at a time, also among processes. A fault of the disk is named."""
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=LOCK_WAIT_S):
            yield
    except Timeout:
        raise InputError(f"Another call has held {path} for {LOCK_WAIT_S} s. Try again later.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be used: {error.strerror}. The state is as it was.") from None
