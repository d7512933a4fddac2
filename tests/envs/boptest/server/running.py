"""A real server on loopback, for tests."""

import subprocess
import sys
import threading
from contextlib import contextmanager

from heatpump_tariff.envs.boptest.server.app import create_app
from heatpump_tariff.envs.boptest.server.hosting import listen, url_of, web_server
from heatpump_tariff.envs.boptest.server.limits import Limits


@contextmanager
def running_server(weather="brussels", limits=None, **limit_values):
    """Yield the URL of a server in a thread. Give `limits`, or its fields: `max_tests=1, idle_s=0.5`."""
    server = web_server(create_app(weather, limits or Limits(**limit_values)))
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        url = url_of(listener)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join(timeout=10)


@contextmanager
def server_process(*flags):
    """Yield the process of `serve` on a free loopback port, and its URL."""
    command = [sys.executable, "-m", "heatpump_tariff", "serve", "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            announcement = process.stdout.readline()
            assert announcement, process.stderr.read()
            yield process, announcement.split()[-1]
        finally:
            process.kill()
