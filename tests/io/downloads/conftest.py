"""A stand-in for both services, on loopback. No test here leaves --server at its default."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import platformdirs
import pytest

from birdpop_core.io.downloads import service

ERROR_PAGE = b"<!DOCTYPE html><html><body>The service is being moved.</body></html>".ljust(620)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        name = query.get("objKey") or query.get("f") or "listing"
        self.server.asked.append(name)
        faults = self.server.faults.get(name, [])
        fault = faults.pop(0) if faults else None
        status, body = self.server.answer(url.path, query)
        if isinstance(fault, int):
            return self.reply(fault, f"Error at {self.path}".encode())
        if isinstance(fault, dict):
            return self.reply(302, b"", fault)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        if fault == "cut":
            return self.reply(status, body[: len(body) // 2], {"Content-Length": len(body)})
        if fault == "cut without a length":
            return self.reply(status, body[: len(body) * 9 // 10], {})
        return self.reply(status, {None: body, "page": ERROR_PAGE, "altered": body[:-2] + b"9\n"}[fault])

    def reply(self, status, body, headers=None):
        self.send_response(status)
        for header, value in ({"Content-Length": len(body)} if headers is None else headers).items():
            self.send_header(header, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *details):
        pass


@pytest.fixture
def serve():
    """Starts a server. `answer(path, query)` gives status and body; `faults[name]` spoils the next replies."""
    servers = []

    def start(answer, host="127.0.0.1"):
        server = ThreadingHTTPServer((host, 0), Handler)
        server.answer, server.faults, server.asked = answer, {}, []
        server.address = f"http://{host}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def silent_address():
    """A port that this test holds and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(autouse=True)
def own_account(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "PAUSES", (0.001,) * len(service.PAUSES))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *names, **options: tmp_path / "usual-cache")
    monkeypatch.setattr(platformdirs, "user_config_path", lambda *names, **options: tmp_path / "settings")
    monkeypatch.delenv("EBIRDST_KEY", raising=False)
    monkeypatch.delenv("EBIRDST_DATA_DIR", raising=False)
