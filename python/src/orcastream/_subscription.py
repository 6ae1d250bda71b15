"""The consumer's side of a subscription, and the subscriptions of one client."""

from __future__ import annotations

import os
import secrets
import threading
import weakref
from dataclasses import replace

from ._batch import Batch
from ._errors import LONGEST_WAIT, OrcaError, check_seconds
from ._feed import Plan
from ._position import SavedPosition
from ._pump import Pump
from ._site import segment


class Subscription:
    """A table's rows in order, each once, through lost connections and restarts of the server.

    Iterate over it or call `poll`. A batch counts as handled when the next is asked for. The iteration ends with
    `close`, which any thread may call, or when the table is dropped.

    Attributes:
        start_offset: The offset of its first row.
    """

    def __init__(self, pump: Pump) -> None:
        self._pump = pump
        self.start_offset = pump.start()
        weakref.finalize(self, pump.stop).atexit = False

    @property
    def closed(self) -> bool:
        """Whether it has ended."""
        return self._pump.is_stopped

    def poll(self, timeout: float | None = None) -> Batch | None:
        """The next batch, or None if none comes within so many seconds. Once it has ended, this raises `CLOSED`."""
        if timeout is None:
            batch = next(self, None)
        else:
            check_seconds("timeout", timeout)
            batch = self._pump.take(timeout)
        if batch is None and self.closed:
            raise OrcaError("CLOSED", "the subscription has ended")
        return batch

    def close(self, *, remove_offset: bool = False) -> None:
        """Ends it, and saves the position of its `action_name`, or with `remove_offset` deletes that."""
        self._pump.close()
        if remove_offset and self._pump.position:
            self._pump.position.remove()

    def __iter__(self) -> Subscription:
        return self

    def __next__(self) -> Batch:
        while (batch := self._pump.take(LONGEST_WAIT)) is None:
            if self.closed:
                raise StopIteration
        return batch

    def __enter__(self) -> Subscription:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Subscriptions:
    """Those of one client."""

    def __init__(self) -> None:
        self._secret = secrets.token_hex(16)
        self._lock = threading.Lock()
        self._pumps: weakref.WeakSet[Pump] = weakref.WeakSet()
        self._named: weakref.WeakValueDictionary[str, Pump] = weakref.WeakValueDictionary()

    def open(self, plan: Plan) -> Subscription:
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
        if earlier := self._named.get(path):
            if not earlier.is_stopped:
                raise OrcaError("IN_USE", f'{plan.label}: a live subscription is named "{name}". Close it first')
            earlier.close()
        pump = self._named[path] = Pump(plan, SavedPosition(path, client_id))
        return pump
