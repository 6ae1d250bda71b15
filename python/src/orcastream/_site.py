"""One server, and single requests to it. Whatever goes wrong comes out as an OrcaError that does not hold the token."""

import json
import os
import re
import socket
import ssl
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.client import IncompleteRead
from typing import Any
from urllib.parse import quote, urlencode

import urllib3
from urllib3 import BaseHTTPResponse, exceptions

from ._errors import LONGEST_WAIT, OrcaError
from ._values import encode_json

JSON = "application/json"
ARROW = "application/vnd.apache.arrow.stream"
FRAMES = "application/vnd.orcastream.frames"

# 408, 502 and 504 come from proxies.
_RETRYABLE_STATUSES = (408, 429, 502, 503, 504)
_PROXY_CODES = {401: "ACCESS_DENIED", 403: "ACCESS_DENIED", 413: "LIMIT_EXCEEDED"}
_IDLE_CONNECTIONS = 32
# An answer that may take hours has no time limit, so the system must notice a peer that is gone.
_SOCKET_OPTIONS = [
    (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
    (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
    *(
        (socket.IPPROTO_TCP, getattr(socket, name), 30)
        for name in ("TCP_KEEPIDLE", "TCP_KEEPINTVL")
        if hasattr(socket, name)
    ),
]


@dataclass(frozen=True)
class Request:
    """A field of `query` or `json` that is None is left out. `body` must give its bytes again for each try."""

    method: str
    path: str
    query: Mapping[str, object] = field(default_factory=dict)
    json: Mapping[str, object] | None = None
    body: Iterable[bytes | memoryview] | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    accept: str = JSON


class Site:
    """A server's address with the connections to it."""

    def __init__(self, address: str, token: str | None, ca_file: str | os.PathLike[str] | None) -> None:
        self.url = _parse_address(address)
        self.has_answered = False
        self._token = _check_token(token)
        self._ca_file = ca_file
        self._tls = _trusting(ca_file)
        self._pools: dict[int, urllib3.PoolManager] = {}

    def sibling(self, address: str, token: str | None) -> "Site":
        """Another server that is reached in the same way."""
        whole = address if "://" in address else f"{self.url.partition('://')[0]}://{address}"
        return Site(whole, token or self._token, self._ca_file)

    def send(
        self, request: Request, timeout: float, *, untimed: bool = False, stream: bool = False
    ) -> BaseHTTPResponse:
        """The response, if it reports success. `timeout` bounds each silence, and with `untimed` only connecting."""
        body: Any = request.body if request.json is None else encode_json(without_none(request.json))
        with self.network(timeout):
            response = self._pool().request(
                request.method,
                self.url + request.path + _query_text(request.query),
                body=body,
                headers=self._headers(request),
                timeout=urllib3.Timeout(connect=timeout, read=LONGEST_WAIT if untimed else timeout),
                preload_content=not stream,
                retries=False,
                # A redirect may turn an append into a read, which would succeed.
                redirect=False,
            )
            self.has_answered = True
            if response.status >= 300:
                raise self._refusal(response)
        media = response.headers.get("content-type", "nothing")
        if response.status != 204 and not media.startswith(request.accept):
            response.close()
            raise self.stranger(f"it answered with {media}")
        return response

    def json_of(self, response: BaseHTTPResponse) -> dict[str, Any]:
        """The object that a response holds."""
        answer = {} if response.status == 204 else _object_in(response.data)
        if answer is None:
            raise self.stranger("its answer is not JSON")
        return answer

    @contextmanager
    def network(self, timeout: float) -> Iterator[None]:
        """Surrounds a step that waits for the network."""
        try:
            yield
        except (exceptions.HTTPError, OSError) as error:
            # The library's frames hold the request's headers, and error reporters print the variables of frames.
            raise self._fault(error, timeout) from None

    def stranger(self, sign: str) -> OrcaError:
        """The error for an answer that no orcastream server gives."""
        return OrcaError("UNSUPPORTED", f"{self.url} does not seem to be an orcastream server: {sign}")

    def close(self) -> None:
        """Closes the idle connections."""
        self._pools.clear()

    def _pool(self) -> urllib3.PoolManager:
        # A forked worker that used its parent's sockets would read answers that are meant for another.
        if (pool := self._pools.get(os.getpid())) is None:
            pool = self._pools[os.getpid()] = urllib3.PoolManager(
                maxsize=_IDLE_CONNECTIONS, ssl_context=self._tls, socket_options=_SOCKET_OPTIONS
            )
        return pool

    def _headers(self, request: Request) -> dict[str, str]:
        headers = {"Accept": request.accept, **request.headers}
        if request.json is not None:
            headers["Content-Type"] = JSON
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        return headers

    def _fault(self, error: BaseException, timeout: float) -> OrcaError:
        if isinstance(error, exceptions.ReadTimeoutError):
            return OrcaError("IO_FAILED", f"{self.url} has been silent for {timeout:g} s", retryable=True)
        cause = error.__cause__ or next((arg for arg in error.args if isinstance(arg, Exception)), error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason = f"{cause.verify_message.rstrip('.')}. Name its issuer in ca_file"
            return OrcaError("ACCESS_DENIED", f"the certificate of {self.url} is not trusted: {reason}")
        reason = "the answer was cut off" if isinstance(cause, IncompleteRead) else str(cause)
        return OrcaError("IO_FAILED", f"no connection to {self.url}: {reason}", retryable=True)

    def _refusal(self, response: BaseHTTPResponse) -> OrcaError:
        status = response.status
        retryable = status in _RETRYABLE_STATUSES
        match _object_in(response.data):
            case {"code": str(code), "message": str(message)}:
                return OrcaError(code, message, retryable=retryable)
        if retryable:
            return OrcaError("IO_FAILED", f"{self.url} answered with status {status}", retryable=True)
        if status in _PROXY_CODES:
            return OrcaError(_PROXY_CODES[status], f"a proxy before {self.url} refused with status {status}")
        return self.stranger(f"it answered with {'a redirect' if status < 400 else f'status {status}'}")


def segment(name: str) -> str:
    """A name as one part of a path. `..` would lead to another route, such as the one that drops the catalog."""
    if not isinstance(name, str) or not name.strip("."):
        raise OrcaError("INVALID_NAME", f"{name!r} is not a name")
    return quote(name, safe="")


def _parse_address(address: str) -> str:
    if not isinstance(address, str) or re.search("[@?#]", address):
        raise OrcaError(
            "INVALID_OPTION", "a server's URL is text with no user, query or fragment. Give the token apart"
        )
    try:
        url = urllib3.util.parse_url(address if "://" in address else f"http://{address}")
    except exceptions.LocationParseError:
        url = urllib3.util.Url()
    if url.scheme not in ("http", "https") or not url.host:
        raise OrcaError("INVALID_OPTION", f'{address!r} is no server\'s URL, such as "http://127.0.0.1:8848"')
    return url.url.rstrip("/")


def _check_token(token: str | None) -> str | None:
    """The HTTP library would refuse a bad one too, but shows it as it does so."""
    if token is not None and not (isinstance(token, str) and re.fullmatch("[ -~]*", token.strip())):
        raise OrcaError("INVALID_OPTION", "a token is one line of ASCII text")
    return token and token.strip()


def _trusting(ca_file: str | os.PathLike[str] | None) -> ssl.SSLContext | None:
    try:
        return None if ca_file is None else ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise OrcaError("INVALID_OPTION", f"ca_file {os.fspath(ca_file or '')!r} cannot be used: {error}") from None


def without_none(fields: Mapping[str, object]) -> dict[str, object]:
    """The options that were given."""
    return {name: value for name, value in fields.items() if value is not None}


def _query_text(query: Mapping[str, object]) -> str:
    texts = {
        name: json.dumps(value) if isinstance(value, bool) else value for name, value in without_none(query).items()
    }
    return f"?{urlencode(texts)}" if texts else ""


def _object_in(data: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(data)
    except ValueError:
        return None
    return value if isinstance(value, dict) else None
