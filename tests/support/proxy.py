"""A reverse proxy on loopback, which may strip a prefix or fail requests as a bucket does."""

import contextlib
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SLOW_DOWN = (503, "SlowDown", "Reduce the rate.")
STALL = "stall"
# S3 puts a newline straight after the declaration.
_ERROR = '<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>{}</Code><Message>{}</Message></Error>'
_PER_CONNECTION = ("connection", "transfer-encoding")


class Proxy(ThreadingHTTPServer):
    """Passes what lies under `prefix` to `url`. `busy(method, path)` says which requests get a 503.

    `fault(method, path)` may give another answer as (status, code, message), or `STALL` for no answer at all.
    """

    def __init__(self, url, prefix="", strip=True):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.behind, self.prefix, self.strip = url.removeprefix("http://"), prefix, strip
        self.url = f"http://127.0.0.1:{self.server_port}{prefix}"
        self.busy = lambda method, path: False
        self.fault = lambda method, path: SLOW_DOWN if self.busy(method, path) else None
        self.passed, self.refused, self.connections = [], [], 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *raised):
        self.shutdown()
        self.server_close()

    def verify_request(self, request, address):
        self.connections += 1
        return True


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(OSError, http.client.HTTPException):  # Either side may hang up.
            super().handle()

    def log_message(self, *said):
        """The proxy keeps its own lists."""

    def relay(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not self.path.startswith(proxy.prefix):
            return self.turn_away(404, b"not under the prefix")
        if fault := proxy.fault(self.command, self.path):
            proxy.refused.append((self.command, self.path))
            if fault == STALL:
                self.connection.settimeout(60)  # Or a client that never gave up would hang its test.
                return self.rfile.read()  # Until the client hangs up.
            return self.turn_away(fault[0], _ERROR.format(*fault[1:]).encode())
        proxy.passed.append((self.command, self.path))
        path = self.path.removeprefix(proxy.prefix) if proxy.strip else self.path
        with contextlib.closing(http.client.HTTPConnection(proxy.behind)) as behind:
            behind.request(self.command, path or "/", body or None, dict(self.headers))
            reply = behind.getresponse()
            self.send_response_only(reply.status)
            for name, value in reply.getheaders():
                if name.lower() not in _PER_CONNECTION:
                    self.send_header(name, value)
            if reply.length is None:
                self.send_header("Connection", "close")
            self.end_headers()
            while piece := reply.read1():
                self.wfile.write(piece)
        return None

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def turn_away(self, status, content):
        self.send_response_only(status)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)
