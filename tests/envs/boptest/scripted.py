"""A loopback server with BOPTEST's documented replies in either dialect, and faults on demand."""

import contextlib
import json
import threading
import time
import uuid
from collections import defaultdict, deque
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from .toy_case import NAME, Refusal, ToyCase

NO_ROUTE = (404, "<!DOCTYPE html><html><body><pre>Cannot find that route</pre></body></html>")
DROP, HANG, ENDLESS = object(), object(), object()
SAY_SILENCE, SILENCE = "X-Say-Silence", 599  # with this header, a request that would hang gets this status


class Request(NamedTuple):
    method: str
    route: str
    body: object
    authorization: str | None


def envelope(status, message, payload=None):
    return status, {"status": status, "message": message, "payload": payload}


# A fault takes the function that would serve the request, and returns what to answer.
def reply(status, body):
    return lambda serve: (status, body)


def normally(serve):
    return serve()


def drop_before(serve):
    return DROP


def drop_after(serve):
    serve()
    return DROP


def hang_before(serve):
    return HANG


def hang_after(serve):
    serve()
    return HANG


def edit(**changes):
    """Serve the request, then replace keys of its payload. A function is applied to the old value."""

    def fault(serve):
        status, body = serve()
        for key, change in changes.items():
            body["payload"][key] = change(body["payload"][key]) if callable(change) else change
        return status, body

    return fault


class ScriptedServer(ThreadingHTTPServer):
    def __init__(self, dialect="service", version=None, workers=1, case=ToyCase):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.single = dialect == "single"
        self.version = version or ("0.6.0" if self.single else "0.9.0")
        self.workers, self.idle_s, self.largest_reply = workers, 900.0, 8_000_000
        self._new_case = lambda: case(self.version)
        self.case = self._new_case()  # on a service, the one that was last given a worker
        self.tests = {}  # by id: a case, or None while it is queued
        self.log, self.reply_bytes, self.connections = [], [], 0
        self.faults = defaultdict(deque)
        self.stopping = threading.Event()
        self._used_at = {}
        self._lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *failure):
        self.stopping.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """Clients that hang up are what these tests are about."""

    def fail(self, route, *faults):
        """Answer the next requests to `route` by these faults, one each."""
        self.faults[route].extend(faults)

    def revive(self, test_id):
        with self._lock:
            self.tests[test_id], self._used_at[test_id] = self._new_case(), time.monotonic()

    def routes(self):
        return [request.route for request in self.log]

    def wait_for(self, route):
        deadline = time.monotonic() + 60
        while route not in self.routes():
            assert time.monotonic() < deadline, f"No request for {route} came."
            time.sleep(0.005)

    def answer(self, method, path, body, authorization):
        parts = path.strip("/").split("/")
        route = parts[-1] if parts[0] == "testcases" else parts[0]
        self.log.append(Request(method, route, body, authorization))

        def serve():
            with self._lock:
                return self._serve(method, route, parts, body)

        return self.faults[route].popleft()(serve) if self.faults[route] else serve()

    def _serve(self, method, route, parts, body):
        if parts == ["version"]:
            return envelope(200, "Queried the version.", {"version": self.version + "\n" * self.single})
        if self.single:
            if method != "GET" and body is None:
                return 400, {"message": "The request's content type is not JSON."}
            return _run(self.case, method, route, body) if len(parts) == 1 else NO_ROUTE
        self._move_queue()
        if parts == ["testcases"]:
            return 200, [{"testcaseid": "bestest_air"}, {"testcaseid": NAME}]
        if parts == ["testcases", NAME, "select-async"] and method == "POST":
            self.tests[test_id := str(uuid.uuid4())] = None
            return 200, {"testid": test_id}
        return self._serve_test(method, *parts, body) if len(parts) == 2 else NO_ROUTE

    def _serve_test(self, method, route, test_id, body):
        if test_id not in self.tests:
            error = {"value": test_id, "msg": f"Invalid testid: {test_id}", "param": "testid"}
            return 400, {"errors": [error | {"location": "params"}]}
        case = self.tests[test_id]
        if (method, route) == ("GET", "status"):
            return 200, '"Queued"' if case is None else '"Running"'
        if (method, route) == ("PUT", "stop"):
            del self.tests[test_id]
            return 200, "OK"
        if case is None:
            return HANG
        self._used_at[test_id] = time.monotonic()
        return _run(case, method, route, body)

    def _move_queue(self):
        for test_id, case in list(self.tests.items()):
            if case and time.monotonic() - self._used_at[test_id] > self.idle_s:
                del self.tests[test_id]
        for test_id in list(self.tests)[: self.workers]:
            if self.tests[test_id] is None:
                self.tests[test_id] = self.case = self._new_case()
                self._used_at[test_id] = time.monotonic()


def _run(case, method, route, body):
    action = getattr(case, f"{method.lower()}_{route}", None)
    if action is None:
        return NO_ROUTE
    try:
        return envelope(200, "Done.", action(body))
    except Refusal as refusal:
        return envelope(*refusal.args)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.server.connections += 1

    def log_message(self, *arguments):
        pass

    def do_GET(self):
        text = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = json.loads(text) if self.headers.get("Content-Type") == "application/json" else None
        answer = self.server.answer(self.command, self.path, body, self.headers.get("Authorization"))
        if answer is ENDLESS:
            self._send_without_end()
        elif isinstance(answer, tuple):
            answer = self._send(*answer)
        if answer is HANG and SAY_SILENCE in self.headers:
            self._send(SILENCE, "")
        elif answer is HANG:
            self.server.stopping.wait()
        self.close_connection = answer is not None

    do_PUT = do_POST = do_GET

    def _send(self, status, body):
        content = (body if isinstance(body, str) else json.dumps(body)).encode()
        if len(content) > self.server.largest_reply:
            return HANG
        self.server.reply_bytes.append(len(content))
        head = f"HTTP/1.1 {status} Scripted\r\nContent-Length: {len(content)}\r\n\r\n"
        self.wfile.write(head.encode() + content)
        return None

    def _send_without_end(self):
        self.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        with contextlib.suppress(OSError):
            while not self.server.stopping.wait(0.02):
                self.wfile.write(b"1\r\n \r\n")
