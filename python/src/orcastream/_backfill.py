"""A backfill job of the server."""

import datetime as dt
import math
import time
from typing import Any

from ._errors import OrcaError, check_seconds
from ._session import Session
from ._site import Request

_LONGEST_POLL = 30


class Backfill:
    """A job from `Client.backfill`. It runs in the server, whatever becomes of this program.

    Attributes:
        id: The job's, which the server forgets when it is restarted.
    """

    def __init__(self, session: Session, id: str) -> None:
        self.id = id
        self._session = session
        self._path = session.path("backfills", id)

    def status(self) -> dict[str, Any]:
        """The job as it stands: its `status`, `progress` from 0 to 1, `rowsRead`, `outputs` and `error`."""
        return self._session.call(Request("GET", self._path))

    def wait(self, timeout: float | None = None) -> dict[str, Any]:
        """Its last status, once it has succeeded. Otherwise this raises the job's own error, or `CANCELLED`.

        Args:
            timeout: Raise `TIMED_OUT` after so many seconds. The job runs on.
        """
        if timeout not in (None, math.inf):
            check_seconds("timeout", timeout)
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (job := self._poll(deadline))["endTime"] is None:
            if time.monotonic() >= deadline:
                fault = f"backfill {self.id} is still {job['status']} after {timeout:g} s"
                raise OrcaError("TIMED_OUT", fault, retryable=True)
        if job["status"] == "succeeded":
            return job
        raise OrcaError(job["error"]["code"], job["error"]["message"])

    def cancel(self) -> dict[str, Any]:
        """Ends it, unless it has ended already, and gives its status once it has stopped."""
        request = Request("POST", f"{self._path}/cancel")
        return self._session.retry(lambda: self._session.call(request, untimed=True))

    def __repr__(self) -> str:
        return f"<orcastream.Backfill {self.id} at {self._session.site.url}>"

    def _poll(self, deadline: float) -> dict[str, Any]:
        # The server is silent while it waits, which must not pass for a lost connection.
        seconds = max(0, min(deadline - time.monotonic(), _LONGEST_POLL, self._session.timeout / 2))
        return self._session.call(Request("GET", self._path, {"waitMs": math.ceil(1000 * seconds)}))


def duration(name: str, value: str | dt.timedelta | None) -> str | int | None:
    """As the wire has it. A bare number is refused, since the server counts milliseconds and this package seconds."""
    if isinstance(value, dt.timedelta):
        return math.ceil(value / dt.timedelta(milliseconds=1))
    if not isinstance(value, str | None):
        raise OrcaError("INVALID_OPTION", f'{name} takes a timedelta or text such as "2h", not {value!r}')
    return value
