"""`heatpump-tariff serve`."""

import sys
from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

from cyclopts import Parameter

from ..envs.boptest.server.limits import Limits
from ..envs.core.errors import InputError


def serve(
    *,
    weather: str = "brussels",
    host: str = "127.0.0.1",
    port: int = 8000,
    limits: Annotated[Limits | None, Parameter(name="*", group="Limits")] = None,
) -> None:
    """Put the twin behind BOPTEST's REST API, until Ctrl-C.

    Parameters
    ----------
    weather
        brussels, boptest, generated:SEED, or a .mos or .epw file.
    host
        The address to listen on. The server has no passwords, so open it only to a network that you trust.
    port
        0 takes any free port.
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError('serve needs Starlette and uvicorn. In a clone, run: pip install ".[serve]"')
    from ..envs.boptest.server.app import create_app
    from ..envs.boptest.server.hosting import listen, url_of, web_server
    from ..envs.boptest.server.points import TEST_CASE

    with listen(host, port) as listener, suppress(KeyboardInterrupt):
        app = create_app(weather, limits)
        tables = app.state.tables
        if tables.why_no_spot_price:
            print(f"The price highly_dynamic will be refused. {tables.why_no_spot_price}", file=sys.stderr)
        print(f"Serving {TEST_CASE} with weather {tables.weather_name} at {url_of(listener)}", flush=True)
        web_server(app).run([listener])
