"""Reads a feed in a thread of its own, at most one batch ahead of the consumer.

A socket that has timed out cannot be read on, and neither can one that Ctrl-C caught inside a frame. So the consumer
never waits on the socket, and may give up at any moment without loss.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ._batch import Batch
from ._errors import OrcaError
from ._feed import Feed, Origin, Place, Plan
from ._position import SavedPosition


class Pump:
    """The running side of a subscription. It holds no reference to the handle, so a dropped handle can stop it."""

    def __init__(self, plan: Plan, position: SavedPosition | None) -> None:
        self.feed = Feed(plan, self._on_connected)
        self.position = position
        self.is_stopped = False
        self._plan = plan
        self._pid = os.getpid()
        self._changed = threading.Condition()
        self._held: tuple[Batch, Place] | Exception | None = None
        self._delivered: Place | None = None
        self._thread = threading.Thread(target=self._run, name=f"orcastream {plan.label}", daemon=True)

    @property
    def is_inherited(self) -> bool:
        """A forked process has none of its threads, and must leave alone the socket that it shares with the parent."""
        return self._pid != os.getpid()

    def start(self) -> int:
        """Gives the offset of the first row, once the server has fixed it."""
        try:
            with self._located():
                self.feed.start()
        except BaseException:
            self.stop()
            self.feed.close()
            raise
        place = self._delivered = self.feed.place
        self._thread.start()
        return place.offset

    def take(self, timeout: float) -> Batch | None:
        """None if the time is up or the subscription has ended. The batch before counts as handled."""
        if self.is_inherited:
            raise OrcaError("INVALID_STATE", f"{self._plan.label}: a forked process must subscribe for itself")
        with self._changed:
            if self.position and self._delivered and not self.is_stopped:
                self.position.advance(self._delivered)
            if not self._changed.wait_for(lambda: self.is_stopped or self._held, timeout) or self.is_stopped:
                return None
            held, self._held = self._held, None
            self._changed.notify_all()
            if isinstance(held, tuple):
                batch, self._delivered = held
                return batch
        self.stop()
        if isinstance(held, Exception) and not isinstance(held, StopIteration):
            raise held
        return None

    def stop(self) -> None:
        """Does not wait, so the garbage collector may call it."""
        if self.is_inherited:
            return
        with self._changed:
            self.is_stopped = True
            self._changed.notify_all()
        self.feed.stop()
        if self.position:
            self.position.stop()

    def close(self, *, remove_offset: bool = False) -> None:
        """Stops, and waits until the position is saved or removed and the connection is closed."""
        if self.is_inherited:
            return
        self.stop()
        if self.position:
            self.position.wait()
        if self._thread.is_alive():
            # One that is in the midst of connecting ends by itself.
            self._thread.join(1)
        if remove_offset and self.position:
            self.position.remove()

    def _run(self) -> None:
        try:
            with self._located():
                while not self.is_stopped and (rows := self.feed.next()) is not None:
                    if rows.num_rows > 0 or self._plan.fields["timeTrigger"]:
                        self._offer((Batch(rows, self.feed.place.offset), self.feed.place))
            end: Exception = StopIteration()
        except Exception as error:
            end = error
        self.feed.close()
        self._offer(end)

    def _offer(self, outcome: tuple[Batch, Place] | Exception) -> None:
        with self._changed:
            self._held = outcome
            self._changed.notify_all()
            self._changed.wait_for(lambda: self.is_stopped or self._held is None)

    def _on_connected(self, origin: Origin) -> None:
        if self.position:
            self.position.move(origin)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except OrcaError as error:
            # The server's own messages name the table already, and stay as they are.
            is_own = error.retryable or error.code in ("INVALID_SCHEMA", "INCOMPATIBLE_STATE")
            if not is_own or 'table "' in error.message:
                raise
            raise OrcaError(error.code, f"{self._plan.label}: {error.message}", retryable=error.retryable) from None
