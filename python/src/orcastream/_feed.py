"""The rows of a subscription, across connections and sites.

Its place moves only with a whole frame and never back, and each new connection starts exactly there, so no row is
skipped or repeated. One thread reads it; any thread may call `stop`.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from ._arrays import read_stream
from ._errors import OrcaError
from ._frames import FrameStream
from ._site import Request, Site
from ._witness import Witness

log = logging.getLogger("orcastream")

_SAVED_POSITION = -2
_MISSED_HEARTBEATS = 3
# Connecting takes this long at times, however quick the heartbeat is.
_LEAST_PATIENCE = 1.0


@dataclass(frozen=True)
class Plan:
    """What to subscribe to. The first site is the client's own, and `fields` are those of the request."""

    label: str
    path: str
    sites: list[Site]
    fields: Mapping[str, Any]
    resub: bool
    resubscribe_interval: float
    resubscribe_timeout: float | None
    sub_once: bool


class Place(NamedTuple):
    """Where to go on."""

    offset: int
    cursor: str | None


class Origin(NamedTuple):
    """A site, and the table's id there."""

    site: Site
    table_id: str


class _BehindError(OrcaError):
    """A site that has stayed behind for a whole heartbeat. Another may have the rows."""


class Feed:
    """`place` and `origin` are set once `start` has returned."""

    def __init__(self, plan: Plan, on_connected: Callable[[Origin], None]) -> None:
        self.place = Place(plan.fields["offset"], None)
        self.origin = Origin(plan.sites[0], "")
        self._plan = plan
        self._on_connected = on_connected
        self._heartbeat = plan.fields["heartbeatMs"] / 1000
        self._patience = max(_LEAST_PATIENCE, _MISSED_HEARTBEATS * self._heartbeat)
        self._stopped = threading.Event()
        self._sites = plan.sites
        self._stream: FrameStream | None = None
        self._columns: str | None = None
        # The site that is known to have had the rows up to `place`. Any other may just be behind.
        self._source: Origin | None = None
        self._witness: Witness | None = None
        self._is_verified = True
        self._connected_at = 0.0

    def start(self) -> None:
        """Waits only for a server that has answered before. No other site can stand in for a saved position."""
        sites = self._sites[:1] if self.place.offset == _SAVED_POSITION else self._sites
        faults: dict[Site, OrcaError] = {}
        if self._try_sites(sites, faults):
            return
        if not self._plan.resub or not sites[0].has_answered:
            raise _summary("", faults)
        self._keep_trying(sites, faults)

    def next(self) -> pa.Table | None:
        """The next rows, after which `place` stands, or None once the table has been dropped."""
        while self._stream:
            try:
                frame, body = self._stream.next()
                if frame["type"] == "end" and frame["reason"] == "dropped":
                    break
                if (rows := self._handle(frame, body)) is not None:
                    return rows
            except OrcaError as error:
                self._recover(error)
        return None

    def stop(self) -> None:
        """Makes a `start` or a `next` that is under way fail."""
        self._stopped.set()
        if self._stream:
            self._stream.interrupt()

    def close(self) -> None:
        """Only for the thread that reads."""
        if self._stream:
            self._stream.close()

    def _handle(self, frame: dict[str, Any], body: bytes) -> pa.Table | None:
        if frame["type"] in ("error", "end"):
            raise _fault_of(frame, self.origin.site)
        if frame["type"] not in ("rows", "heartbeat"):
            return None  # A frame of a later version.
        rows = read_stream(body) if frame["type"] == "rows" else None
        before, after = self.place, Place(frame["nextOffset"], frame.get("cursor"))
        if after.offset > before.offset or after.cursor not in (None, before.cursor):
            if self._witness and not self._is_verified:
                self._witness.check(self.origin.site, self._plan.path, self._patience)
            self._is_verified, self.place, self._source = True, after, self.origin
        if not rows:
            self._check_keeping_up()
        elif after.cursor is None:
            self._witness = Witness(rows, before.offset, after.offset, self._plan.fields["filter"])
        return rows

    def _check_keeping_up(self) -> None:
        site = self.origin.site
        if self._source == self.origin or len(self._sites) == 1 or not self._plan.resub or self.place.cursor:
            return
        # With a time trigger, empty batches take the place of heartbeats, and may come much sooner.
        if time.monotonic() - self._connected_at < self._heartbeat:
            return
        end = site.json_of(site.send(Request("GET", self._plan.path), self._patience))["nextOffset"]
        if end < self.place.offset:
            raise _BehindError("IO_FAILED", f"{site.url} is behind: its table ends at offset {end}", retryable=True)
        self._source = self.origin

    def _recover(self, error: OrcaError) -> None:
        """The site that was lost is as a rule asked first, so that a passing fault does not move the subscription."""
        self.close()
        if not error.retryable or not self._plan.resub or self._stopped.is_set():
            raise error
        lost = self.origin.site
        log.warning("%s: disconnected from %s at offset %d: %s", self._plan.label, lost.url, self.place.offset, error)
        first = self._sites.index(lost) + isinstance(error, _BehindError)
        self._keep_trying(self._sites[first:] + self._sites[:first], {})
        if self._plan.sub_once and self.origin.site is not lost:
            self._sites = [site for site in self._sites if site is not lost]

    def _keep_trying(self, sites: list[Site], faults: dict[Site, OrcaError]) -> None:
        timeout = self._plan.resubscribe_timeout
        deadline = time.monotonic() + (timeout or math.inf)
        where = f" at offset {self.place.offset}" if self._stream else ""
        # While one site is waited for, all are asked: one that is starting may not have its table yet.
        while any(site not in faults or faults[site].retryable for site in sites):
            self._stopped.wait(min(self._plan.resubscribe_interval, deadline - time.monotonic()))
            if self._try_sites(sites, faults):
                return
            if time.monotonic() >= deadline:
                message = _summary(f"gave up{where} after {timeout:g} s: ", faults).message
                raise OrcaError("IO_FAILED", message, retryable=True)
        raise _summary(where and f"cannot go on{where}: ", faults)

    def _try_sites(self, sites: list[Site], faults: dict[Site, OrcaError]) -> bool:
        """A site that is down or lacks the rows is noted in `faults`. Any other fault is a mistake, and is raised."""
        for site in sites:
            self._check_running()
            try:
                self._connect(site)
            except OrcaError as error:
                if not error.retryable and error.code not in ("OFFSET_UNAVAILABLE", "NOT_FOUND"):
                    raise
                faults[site] = error
            else:
                self._check_running()
                return True
        return False

    def _connect(self, site: Site) -> None:
        is_first = self._stream is None
        table_id = self._source.table_id if self._source and self._source.site is site else None
        # Among several sites, an offset beyond the end may only mean that this one is behind.
        start = {**self.place._asdict(), "exact": not is_first or len(self._sites) > 1, "tableId": table_id}
        self._connected_at = time.monotonic()
        stream = FrameStream(site, self._plan.path, {**self._plan.fields, **start}, self._patience)
        try:
            frame = self._start_frame(stream)
        except BaseException:
            stream.close()
            raise
        self._stream, self.origin, self._is_verified = stream, Origin(site, frame["tableId"]), is_first
        if is_first:
            if len(self._sites) == 1 or self.place.offset < 0:
                self._source = self.origin
            self.place = Place(frame["nextOffset"], frame.get("cursor"))
        log.info("%s: connected to %s at offset %d", self._plan.label, site.url, self.place.offset)
        self._on_connected(self.origin)

    def _start_frame(self, stream: FrameStream) -> dict[str, Any]:
        frame, _ = stream.next()
        if frame["type"] != "start":
            raise stream.site.stranger("it sent no start frame")
        columns = ", ".join(f"{column['name']} {column['type']}" for column in frame["columns"])
        self._columns = self._columns or columns
        if columns != self._columns:
            fault = f"at {stream.site.url} its columns are {columns}, not {self._columns}"
            raise OrcaError("INVALID_SCHEMA", f"{fault}. Every site must have the same")
        return frame

    def _check_running(self) -> None:
        if self._stopped.is_set():
            raise OrcaError("CLOSED", "the subscription has ended")


def _fault_of(frame: dict[str, Any], site: Site) -> OrcaError:
    if frame["type"] == "error":
        return OrcaError(frame["code"], frame["message"], retryable=frame["code"] in ("CLOSED", "IO_FAILED"))
    if frame["reason"] == "replaced":
        return OrcaError("IN_USE", "another subscription has taken its action_name")
    return OrcaError("CLOSED", f"{site.url} is shutting down", retryable=True)


def _summary(lead: str, faults: Mapping[Site, OrcaError]) -> OrcaError:
    first = next(iter(faults.values()))
    told = (
        error.message if len(faults) == 1 or site.url in error.message else f"{site.url}: {error.message}"
        for site, error in faults.items()
    )
    return OrcaError(first.code, lead + "; ".join(told), retryable=first.retryable)
