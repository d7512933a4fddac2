"""The `heatpump-tariff` command."""

import errno
import logging
import os
import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import TextIO

from cyclopts import App, CycloptsError, Parameter, UnusedCliTokensError

from . import __version__, interrupts
from .envs.boptest import BoptestError
from .envs.core.errors import InputError

PROGRAM = "heatpump-tariff"
COMMANDS = {
    "simulate": "Run one controller for one episode.",
    "tune": "Tune a controller for the lowest bill within the comfort limits.",
    "compare": "Run tuners head to head on one contract and month.",
    "benchmark": "Run tuners on a whole suite, and save their results.",
    "evaluate": "Score a controller or a trained policy on the standard cells.",
    "leaderboard": "Score results and render the board.",
    "advise": "Find the cheapest contract for a household, and what a smart controller saves.",
    "calibrate": "Fit a house to the log of a real one.",
    "identify": "Fit the MPC's model to logged operation.",
    "control": "Answer one quarter-hour's readings from a real house with a command.",
    "serve": "Put the twin behind BOPTEST's REST API.",
}
USAGE_ERROR, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


def build_app() -> App:
    app = App(
        name=PROGRAM,
        help="A heat-pump house with a real electricity bill, for comparing MPC tuners and controllers.",
        version=__version__,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for position, (name, summary) in enumerate(COMMANDS.items()):
        app.command(f"{__package__}.commands.{name}:{name}", name=name, help=summary, sort_key=position)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in `arguments`, or else the one on the command line, and return its exit status."""
    logging.basicConfig(format="Note: %(message)s", level=logging.WARNING)
    try:
        app, tokens = build_app(), sys.argv[1:] if arguments is None else arguments
        tokens = shlex.split(tokens) if isinstance(tokens, str) else list(tokens)
        _check_whole_numbers(app, tokens)
        try:
            return int(app(tokens, exit_on_error=False, print_error=False) or 0)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except Exception as error:
        if interrupts.pressed:
            return _fail("Interrupted.", INTERRUPTED)
        if isinstance(error, OSError):
            _drop_unwritten(sys.stdout)
        if isinstance(error, BrokenPipeError):
            _drop_unwritten(sys.stderr)
            return CLOSED_PIPE
        if (message := _message(error)) is None:
            raise
        return _fail(message, USAGE_ERROR)


def _check_whole_numbers(app: App, tokens: Sequence[str]) -> None:
    """Cyclopts would round 1.5 for a flag that takes a whole number."""
    words = [word for token in tokens for word in (token.split("=", 1) if token[:2] == "--" else [token])]
    for flag, text in pairwise(words):
        if flag.startswith("--") and _has_fraction(text) and tokens[0] in COMMANDS:
            for argument in app[tokens[0]].assemble_argument_collection():
                if argument.hint in (int, int | None) and flag.replace("_", "-") in argument.names:
                    raise InputError(f"{flag} must be a whole number, not {text}.")


def _has_fraction(text: str) -> bool:
    try:
        return not float(text).is_integer()
    except ValueError:
        return False


def _message(error: Exception) -> str | None:
    """The sentence for a user's mistake or a fault of the machine. A bug keeps its traceback."""
    if isinstance(error, CycloptsError):
        hint = " A list takes commas, not spaces." * isinstance(error, UnusedCliTokensError)
        return f"{error}{hint} Run with --help for the choices."
    if isinstance(error, InputError | BoptestError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename} cannot be used: {error.strerror}."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The output cannot be written: {error.strerror}."
    from .tuners import TunerError

    return str(error) if isinstance(error, TunerError) else None


def _drop_unwritten(stream: TextIO) -> None:
    """Python would try the stream again as it exits, and complain."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fail(message: str, status: int) -> int:
    from .commands.terminal import printable

    message = re.sub(r"(?<=://)[^/\s]*@", "", message)  # a misplaced URL is echoed, but not its password
    with suppress(OSError):
        print(f"{PROGRAM}: {printable(message)}", file=sys.stderr)
    _drop_unwritten(sys.stderr)
    return status
