"""Talking to a download service: https only, bounded retries, and no address in any message or log.

An address may hold the user's key, and the errors of `requests` quote it. So faults are worded here from their
kind alone, and raised without the original error attached.
"""

import json
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import urljoin, urlsplit

import requests

from birdpop_core import __version__
from birdpop_core.errors import DownloadError, InputError
from birdpop_core.progress import Progress

Value = TypeVar("Value")

#: Seconds to wait before each try after the first.
PAUSES = (1.0, 3.0, 9.0)
TIMEOUT_SECONDS = (15.0, 60.0)
_MOST_REDIRECTS = 5
_LARGEST_LISTING = 32 * 2**20
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_LOGS_WITH_ADDRESSES = ("urllib3.connectionpool", "urllib3.connection", "urllib3.response")


class Fault(DownloadError):
    """Why a request failed, as a clause. It is tried again if `passing`; if `general`, other files would fail too."""

    def __init__(self, cause: str, remedy: str = "Try again later.", *, passing: bool = True, general: bool = False):
        super().__init__(cause)
        self.remedy, self.passing, self.general = remedy, passing, general


@dataclass(frozen=True)
class Service:
    """A server, with what to say when it refuses (status 401 or 403) and when it lacks something (404)."""

    address: str
    refusal: tuple[str, str] = ("the server refused the request", "Try again later, or download it in a browser.")
    remedy_if_absent: str = "Check `server`."

    def __post_init__(self) -> None:
        if not self._is_safe(self.address) or "?" in self.address or "@" in self.address:
            raise InputError("`server` must be an address that begins with https://, without a query or a password.")

    def url(self, path: str) -> str:
        """The address of a path on this server."""
        return f"{self.address.rstrip('/')}/{path}"

    def listing(self, path: str, query: Mapping[str, str], kind: type, progress: Progress) -> Any:
        """A JSON reply of the given kind, such as a list."""

        def parse(response: requests.Response) -> Any:
            body = bytearray()
            for chunk in response.iter_content(2**16):
                body += chunk
                if len(body) > _LARGEST_LISTING:
                    break
            try:
                reply = json.loads(body)
            except (ValueError, RecursionError):
                reply = None
            if not isinstance(reply, kind):
                raise Fault("the server sent something other than its list of files")
            return reply

        return self.get(self.url(path), query, parse, progress)

    def get(
        self, url: str, query: Mapping[str, str], use: Callable[[requests.Response], Value], progress: Progress
    ) -> Value:
        """What `use` makes of the reply. After a passing fault of the network or from `use`, it tries again."""
        for pause in PAUSES:
            try:
                return self._try(url, query, use)
            except Fault as fault:
                if not fault.passing:
                    raise
                _wait(pause, progress, f"Trying again, since {fault}")
        return self._try(url, query, use)

    def _try(self, url: str, query: Mapping[str, str], use: Callable[[requests.Response], Value]) -> Value:
        answered = False
        try:
            with _addresses_unlogged(), requests.Session() as session, self._open(session, url, query) as response:
                answered = True
                self._check_status(response.status_code)
                return use(response)
        except (requests.RequestException, ValueError) as error:
            fault = _CUT if answered else self._no_answer(error)
        raise Fault(*fault, general=not answered)

    def _open(self, session: requests.Session, url: str, query: Mapping[str, str]) -> requests.Response:
        session.headers["User-Agent"] = f"birdpop/{__version__}"
        session.trust_env = not self._is_local
        for _ in range(_MOST_REDIRECTS + 1):
            if not self._is_safe(url):
                raise Fault("the server pointed to an address that is not https", "Check `server`.", passing=False)
            response = session.get(url, params=query, stream=True, allow_redirects=False, timeout=TIMEOUT_SECONDS)
            if not response.is_redirect:
                return response
            response.close()
            url, query = urljoin(url, response.headers["location"]), {}
        raise Fault("the server redirected too often", "Check `server`.", passing=False)

    def _check_status(self, status: int) -> None:
        if status in (401, 403):
            raise Fault(f"{self.refusal[0]} (status {status})", self.refusal[1], passing=False, general=True)
        if status in (404, 410):
            raise Fault(f"the server does not have it (status {status})", self.remedy_if_absent, passing=False)
        if status != 200:
            raise Fault(
                f"the server reported an error (status {status})", passing=status >= 500 or status in (408, 429)
            )

    def _no_answer(self, error: Exception) -> tuple[str, str]:
        host = urlsplit(self.address).hostname
        if isinstance(error, requests.exceptions.SSLError):
            return (
                f"no secure connection to {host} could be made",
                "If your office inspects traffic, set REQUESTS_CA_BUNDLE to its certificate file.",
            )
        return f"{host} could not be reached", "Check the network and any proxy (HTTPS_PROXY), and try again."

    @property
    def _is_local(self) -> bool:
        return urlsplit(self.address).hostname in _LOOPBACK

    def _is_safe(self, url: str) -> bool:
        """Plain http is allowed only where the server that the user named is this computer itself."""
        try:
            parts = urlsplit(url)
        except ValueError:
            return False
        if parts.scheme == "http":
            return self._is_local and parts.hostname in _LOOPBACK
        return parts.scheme == "https" and bool(parts.hostname)


_CUT = ("the connection was cut before the end", "Try again.")


def _wait(seconds: float, progress: Progress, message: str) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        progress(0, message)
        time.sleep(min(left, 0.2))


@contextmanager
def _addresses_unlogged() -> Iterator[None]:
    def drop(record: logging.LogRecord) -> bool:
        return False

    with ExitStack() as stack:
        for logger in map(logging.getLogger, _LOGS_WITH_ADDRESSES):
            logger.addFilter(drop)
            stack.callback(logger.removeFilter, drop)
        yield
