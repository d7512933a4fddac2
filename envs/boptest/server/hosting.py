"""The socket, and the web server that answers on it."""

import socket

import uvicorn
from starlette.applications import Starlette

from ...core.checks import check_integer
from ...core.errors import InputError

KEEP_ALIVE_S = 900  # a slow controller keeps its connection from one step to the next


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Port 0 takes any free one."""
    check_integer("port", port, 0, 65_535)
    if not host.strip():
        raise InputError(
            "host is empty. Give 127.0.0.1 for this machine alone, or 0.0.0.0 for every network."
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(
            f"Cannot listen on {host!r}, port {port}: {error}. Choose another --port or --host."
        ) from error
    # Connections inherit this. Without it each reply's body waits 40 ms for its header's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def web_server(app: Starlette) -> uvicorn.Server:
    """Call `run([listener])` on it. It stops on Ctrl-C, or when `should_exit` is set."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=KEEP_ALIVE_S,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)
