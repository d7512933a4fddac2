"""BOPTEST's service routes, as a Starlette application.

Handlers compute on the event loop and never pause halfway, so each request is atomic without locks.
"""

import logging
import os
from collections.abc import Callable
from functools import partial

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from .... import __version__
from ...core.errors import InputError
from ...weather.year import Weather
from . import bodies
from .limits import Limits
from .points import TEST_CASE
from .replies import envelope, plain_json
from .session import Answer, Session
from .tables import Tables
from .workers import BusyError, UnknownTestError, Workers

VERSION = f"0.9.0+heatpump-tariff.{__version__}"  # the BOPTEST whose API this is, and who really answers
NAMESPACE = "ibpsa"  # where BOPTEST keeps its own test cases

SessionMethod = Callable[[Session, bodies.Body], Answer]
SESSION_ROUTES: dict[str, dict[str, SessionMethod]] = {
    "advance": {"POST": Session.advance},
    "results": {"PUT": Session.results},
    "forecast": {"PUT": Session.forecast},
    "kpi": {"GET": Session.kpi},
    "initialize": {"PUT": Session.initialize},
    "step": {"GET": Session.step, "PUT": Session.set_step},
    "scenario": {"GET": Session.scenario, "PUT": Session.set_scenario},
    "name": {"GET": Session.name},
    "inputs": {"GET": Session.inputs},
    "measurements": {"GET": Session.measurements},
    "forecast_points": {"GET": Session.forecast_points},
    "submit": {"POST": Session.submit},
}

logger = logging.getLogger(__name__)


class BodyTooLargeError(Exception):
    """A request's body is longer than `Limits.max_body_bytes`."""


def create_app(
    weather: str | os.PathLike[str] | Weather = "brussels", limits: Limits | None = None
) -> Starlette:
    """Build the server as an ASGI application, to be run in one process.

    The routes are BOPTEST's, with JSON or form bodies, and with times in seconds after 1 January 00:00. An
    input of `/advance` holds until it is sent again, and one out of range is clipped with a warning. A new
    price applies to the KPIs of the past too. A `/scenario` that leaves out an uncertainty or the seed clears
    it. A sample on the edge of two steps belongs to the earlier one, so leave out the first when you average
    a step's power, or the peak comes out too low.

    A step that is a multiple of 300 s gives exactly what the env gives. Any other step, or an override of fan
    or pump, runs in sub-steps of about 30 s, which also follow the compressor's protection. Once that trips,
    override the pump or the fan to 1 to reset it.

    These things differ from BOPTEST:

    - A step under 30 s, a start after year 100, an end before the start, NaN and malformed bodies get 400. A
      refusal changes nothing.
    - With no free worker, or for a queued test, the reply is 503 at once, where BOPTEST waits.
    - `/results` outside the history gives empty lists, and `/forecast` works after a period's end. BOPTEST
      gives 500.
    - In sub-steps of 300 s, samples are held or interpolated, and the protection stops only the compressor,
      while a limit is passed.
    - After day 365, the house and the forecasts both repeat the first year.
    - Uncertain forecasts of temperature and sun are both drawn for the present hour, even in separate
      requests.
    - Under other weather than BOPTEST's, `relHum`, `HHorIR`, `nTot`, `ceiHei` and `TWetBul` are derived or
      constant.
    - Messages are worded differently, and `/version` also names this package. There are no other test cases,
      accounts, uploads or `/submit`.

    Args:
        weather: Any weather that the env takes. Only `"boptest"` gives results that compare with BOPTEST's.
        limits: How many tests may run, for how long, and how large a request or a reply may be.

    Returns:
        The application, with BOPTEST's service routes.
    """
    limits = limits or Limits()
    tables = Tables(weather)
    new_session = partial(Session, tables, limits)
    new_session()  # compiles the twin now, not during a client's first request
    workers = Workers(new_session, limits)

    async def version(_: Request) -> Response:
        return envelope("This is heatpump-tariff's twin, not BOPTEST.", {"version": VERSION})

    async def testcases(request: Request) -> Response:
        return _not_found(request) or plain_json([{"testcaseid": TEST_CASE}])

    async def select(request: Request) -> Response:
        # As in BOPTEST, any word after "select", such as "-async" or "-true", asks not to wait.
        may_queue = bool(request.path_params.get("suffix", "").removeprefix("-"))
        return _not_found(request) or plain_json({"testid": workers.select(may_queue=may_queue)})

    async def status(request: Request) -> Response:
        return plain_json(workers.status(request.path_params["testid"]))

    async def stop(request: Request) -> Response:
        workers.stop(request.path_params["testid"])
        return PlainTextResponse("OK")

    def session_route(name: str, methods: dict[str, SessionMethod]) -> Route:
        async def answer(request: Request) -> Response:
            raw = await _read_body(request, limits.max_body_bytes)
            session = workers.session(request.path_params["testid"])
            body = bodies.parse(raw, request.headers.get("content-type", ""))
            return envelope(*methods["GET" if request.method == "HEAD" else request.method](session, body))

        return Route(f"/{name}/{{testid}}", answer, methods=list(methods))

    routes = [
        *(session_route(name, methods) for name, methods in SESSION_ROUTES.items()),
        Route("/version", version),
        Route("/testcases", testcases),
        Route("/testcases/{namespace}", testcases),
        *(
            Route(f"/testcases/{case}/select{suffix}", select, methods=["POST"])
            for case in ("{name}", "{namespace}/{name}")
            for suffix in ("", "{suffix}")
        ),
        Route("/status/{testid}", status),
        Route("/stop/{testid}", stop, methods=["PUT"]),
    ]
    app = Starlette(routes=routes)
    for error_type, code in ((InputError, 400), (BodyTooLargeError, 413), (BusyError, 503)):
        app.add_exception_handler(error_type, partial(_refuse, code))
    app.add_exception_handler(UnknownTestError, partial(_refuse_testid, limits))
    app.state.tables = tables
    return app


def _not_found(request: Request) -> Response | None:
    """The refusal of a path that names another namespace or test case, else None."""
    named = request.path_params
    if (named.get("namespace", NAMESPACE), named.get("name", TEST_CASE)) == (NAMESPACE, TEST_CASE):
        return None
    return PlainTextResponse(f"Not Found: the only test case here is {NAMESPACE}/{TEST_CASE}.", 404)


async def _read_body(request: Request, max_bytes: int) -> bytes:
    too_large = BodyTooLargeError(
        f"The body is over this server's limit of {max_bytes:,} bytes. Send less, or raise --max-body-bytes."
    )
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    raw = bytearray()
    try:
        async for chunk in request.stream():
            raw += chunk
            if len(raw) > max_bytes:
                raise too_large
    except ClientDisconnect:
        raise InputError("The client left before it had sent the whole body.") from None
    return bytes(raw)


def _log_refusal(request: Request, reason: str) -> None:
    # The official Gym client reads no status codes, so its user may see a refusal only here.
    logger.warning("Refused %s /%s: %s", request.method, request.url.path.split("/")[1], reason)


async def _refuse(status: int, request: Request, error: Exception) -> Response:
    _log_refusal(request, str(error))
    return envelope(str(error), status=status)


async def _refuse_testid(limits: Limits, request: Request, _: Exception) -> Response:
    testid = request.path_params["testid"]
    reason = (
        f"Invalid testid: {bodies.quoted(testid)}. It is unknown, was stopped, or expired after "
        f"{limits.idle_s:g} s without a request. Select a new test."
    )
    _log_refusal(request, reason)
    return plain_json(
        {"errors": [{"value": testid, "msg": reason, "param": "testid", "location": "params"}]}, 400
    )
