"""The consumer's side of a subscription, and the subscriptions of one client."""

from __future__ import annotations

import math
import os
import secrets
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar, cast

from ._batch import Batch
from ._errors import LONGEST_WAIT, OrcaError, check_seconds
from ._feed import Plan
from ._position import SavedPosition
from ._pump import Pump
from ._site import segment

T = TypeVar("T")


class Subscription(Generic[T]):
    """A table's batches, or its events, in order and each once, through lost connections and restarts of the server.

    Iterate over it or call `poll`. A batch counts as handled when the next is asked for. The iteration ends with
    `close`, which any thread may call, or when the table is dropped.

    Attributes:
        start_offset: The offset of its first row.
    """

    def __init__(self, pump: Pump) -> None:
        self._pump = pump
        self._unpack: Callable[[Batch], list[Any]] = lambda batch: [batch]
        self._batch: Batch | None = None
        self._items: deque[T] = deque()
        self.start_offset = pump.start()
        weakref.finalize(self, pump.stop).atexit = False

    @property
    def closed(self) -> bool:
        """Whether it has ended."""
        return self._pump.is_stopped

    def poll(self, timeout: float | None = None) -> T | None:
        """The next batch or event, or None if none comes within so many seconds. After the end it raises `CLOSED`."""
        if timeout not in (None, math.inf):
            check_seconds("timeout", timeout)
        item = self._take(math.inf if timeout is None else timeout)
        if item is None and self.closed:
            raise OrcaError("CLOSED", "the subscription has ended")
        return item

    def close(self, *, remove_offset: bool = False) -> None:
        """Ends it, and saves the position of its `action_name`, or with `remove_offset` deletes that."""
        self._pump.close(remove_offset=remove_offset)

    def __iter__(self) -> Subscription[T]:
        return self

    def __next__(self) -> T:
        if (item := self._take(math.inf)) is None:
            raise StopIteration
        return item

    def __enter__(self) -> Subscription[T]:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _take(self, timeout: float) -> T | None:
        deadline = time.monotonic() + timeout
        while not self._items and not self.closed:
            # The batch is kept until it is unpacked, which may need the server and fail.
            if self._batch is None:
                self._batch = self._pump.take(min(LONGEST_WAIT, deadline - time.monotonic()))
            if self._batch is not None:
                self._items, self._batch = deque(self._unpack(self._batch)), None
            if time.monotonic() >= deadline:
                break
        return self._items.popleft() if self._items and not self.closed else None


def unpacked(subscription: Subscription[Batch], unpack: Callable[[Batch], list[T]]) -> Subscription[T]:
    """Makes a new subscription give the items of each batch."""
    subscription._unpack = unpack
    return cast("Subscription[T]", subscription)


class Subscriptions:
    """Those of one client."""

    def __init__(self) -> None:
        self._secret = secrets.token_hex(16)
        self._lock = threading.Lock()
        self._pumps: weakref.WeakSet[Pump] = weakref.WeakSet()
        self._named: weakref.WeakValueDictionary[str, Pump] = weakref.WeakValueDictionary()

    def open(self, plan: Plan) -> Subscription[Batch]:
        """Returns once it has started."""
        # Lets this client take back a name whose old connection the server still believes in. A fork is another client.
        client_id = f"{self._secret}-{os.getpid()}"
        plan = replace(plan, fields={**plan.fields, "clientId": client_id})
        with self._lock:
            name = plan.fields["actionName"]
            pump = Pump(plan, None) if name is None else self._named_pump(plan, name, client_id)
            self._pumps.add(pump)
        return Subscription(pump)

    def close(self) -> None:
        """Ends them all."""
        with self._lock:
            pumps = list(self._pumps)
        for pump in pumps:
            pump.close()

    def _named_pump(self, plan: Plan, name: str, client_id: str) -> Pump:
        path = f"{plan.path}/positions/{segment(name)}"
        if (earlier := self._named.get(path)) and not earlier.is_inherited:
            if not earlier.is_stopped:
                raise OrcaError("IN_USE", f'{plan.label}: a live subscription is named "{name}". Close it first')
            earlier.close()
        pump = self._named[path] = Pump(plan, SavedPosition(path, client_id))
        return pump
