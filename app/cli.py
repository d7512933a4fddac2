"""The `heatpump-tariff` command."""

import logging
import re
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter, UnusedCliTokensError

from . import __version__
from .envs.boptest import BoptestError
from .envs.core.errors import InputError

PROGRAM = "heatpump-tariff"
COMMANDS = {
    "simulate": "Run one controller for one episode.",
    "tune": "Tune a controller for the lowest bill within the comfort limits.",
    "compare": "Run tuners head to head on one contract and month.",
    "benchmark": "Run tuners on a whole suite; resumes.",
    "evaluate": "Score a controller or a trained policy on the standard cells.",
    "leaderboard": "Score results and render the board.",
    "advise": "Tune under every contract and rank them.",
    "identify": "Fit the MPC's model to logged operation.",
    "serve": "Put the twin behind BOPTEST's REST API.",
}
USAGE_ERROR, INTERRUPTED = 2, 130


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
    """Run a command and return its exit status: the command's own, or 0 if it returns nothing."""
    logging.basicConfig(format="Note: %(message)s", level=logging.WARNING)
    try:
        return int(build_app()(arguments, exit_on_error=False, print_error=False) or 0)
    except CycloptsError as error:
        hint = " A list takes commas, not spaces." * isinstance(error, UnusedCliTokensError)
        return _fail(f"{error}{hint} Run with --help for the choices.", USAGE_ERROR)
    except (InputError, BoptestError) as error:
        return _fail(str(error), USAGE_ERROR)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except ValueError as error:
        from .tuners import TunerError

        if not isinstance(error, TunerError):
            raise
        return _fail(str(error), USAGE_ERROR)


def _fail(message: str, status: int) -> int:
    from .commands.terminal import printable

    message = re.sub(r"(?<=://)[^/\s]*@", "", message)  # a misplaced URL is echoed, but not its password
    print(f"{PROGRAM}: {printable(message)}", file=sys.stderr)
    return status
