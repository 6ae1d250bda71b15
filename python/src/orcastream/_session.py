"""What the handles of one client share: its server, its patience, and the order of its appends."""

import os
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from urllib3 import BaseHTTPResponse

from ._errors import LONGEST_WAIT, OrcaError
from ._site import Request, Site, segment

T = TypeVar("T")

_FIRST_RETRY = 0.05
_LONGEST_RETRY = 2.0
# Not the shared generator, which the program may have seeded.
_JITTER = random.SystemRandom()


class Session:
    """A site and a catalog there. Any number of threads may use it."""

    def __init__(self, site: Site, catalog: str, timeout: float, retry_timeout: float) -> None:
        self.site = site
        self.timeout = timeout
        self._catalog_path = f"/v1/catalogs/{segment(catalog)}"
        self._retry_timeout = retry_timeout
        self._limits: dict[str, int] | None = None
        self._closed = threading.Event()
        # By process, since the threads that stand in a parent's line do not exist in its fork.
        self._lines: dict[tuple[int, str], tuple[threading.Condition, list[object]]] = {}

    def path(self, *names: str) -> str:
        """Of a route of the catalog."""
        return "/".join([self._catalog_path, *map(segment, names)])

    def send(self, request: Request, *, untimed: bool = False) -> BaseHTTPResponse:
        """One try."""
        self.check_open()
        return self.site.send(request, self.timeout, untimed=untimed)

    def call(self, request: Request, *, untimed: bool = False) -> dict[str, Any]:
        """A request with a JSON answer. One that only reads is retried."""
        if request.method == "GET":
            return self.site.json_of(self.retry(lambda: self.send(request, untimed=untimed)))
        return self.site.json_of(self.send(request, untimed=untimed))

    def retry(self, attempt: Callable[[], T]) -> T:
        """A server that has never answered is not waited for: its address is more likely wrong than it is down."""
        deadline, wait = None, _FIRST_RETRY
        while True:
            try:
                return attempt()
            except OrcaError as error:
                deadline = deadline or time.monotonic() + self._retry_timeout
                left = deadline - time.monotonic()
                if not error.retryable or not self.site.has_answered or left <= 0:
                    raise
            # Clients that lost the server together should not all come back together.
            self.pause(min(left, _JITTER.uniform(wait / 2, wait)))
            wait = min(2 * wait, _LONGEST_RETRY)

    def limits(self) -> dict[str, int]:
        """The server's, as they were when they were last asked for."""
        limits = self._limits = self._limits or self.call(Request("GET", "/v1/info"))["limits"]
        return dict(limits)

    def forget_limits(self) -> None:
        """For when the server may have been started again with others."""
        self._limits = None

    @contextmanager
    def turn(self, path: str) -> Iterator[None]:
        """Waits for the earlier appends to a table, so that none overtakes one that is being retried."""
        ticket = object()
        turn_ended, line = self._lines.setdefault((os.getpid(), path), (threading.Condition(), []))
        with turn_ended:
            line.append(ticket)
        try:
            with turn_ended:
                while line[0] is not ticket:
                    turn_ended.wait(LONGEST_WAIT)
            yield
        finally:
            with turn_ended:
                line.remove(ticket)
                turn_ended.notify_all()

    def pause(self, seconds: float) -> None:
        """Sleeps, but not beyond `close`."""
        self._closed.wait(seconds)

    def check_open(self) -> None:
        """Refuses work after `close`."""
        if self._closed.is_set():
            raise OrcaError("CLOSED", "the client is closed")

    def close(self) -> None:
        """Ends the retries that are under way."""
        self._closed.set()
        self.site.close()
