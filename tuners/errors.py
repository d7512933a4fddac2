"""The ways in which a tuner stops."""

from collections.abc import Iterator
from contextlib import contextmanager


class TunerError(ValueError):
    """A caller's mistake or a missing extra. The message names the cause and the remedy."""


class Infeasible(Exception):
    """Raised by `ask()` to declare that no point of the box meets the constraints. A verdict, not a fault."""


class Done(Exception):
    """Raised by `ask()` to declare that the tuner has finished early. The run keeps its best trial."""


@contextmanager
def needing_extra(tuner: str, extra: str) -> Iterator[None]:
    """Turn a failed import into an error that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise TunerError(
            f'The tuner {tuner} needs {error.name}. Install the extra: pip install ".[{extra}]" in a clone.'
        ) from error
