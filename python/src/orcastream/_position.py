"""Keeps a named subscription's position at the site that it is connected to.

Saving runs beside the stream, one request at a time. A save that fails is made up for by the next, and at worst rows
are delivered again after a restart.
"""

import threading

from ._errors import OrcaError
from ._feed import Origin, Place, log
from ._site import Request

_TIMEOUT = 5.0


class SavedPosition:
    """Its thread runs until the last save after `stop`."""

    def __init__(self, path: str, client_id: str) -> None:
        self._path = path
        self._client_id = client_id
        self._handled: Place | None = None
        self._origin: Origin | None = None
        self._is_stopped = False
        self._changed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="orcastream position", daemon=True)
        self._thread.start()

    def advance(self, handled: Place) -> None:
        """Notes that the rows before this place are done with."""
        self._handled = handled
        self._changed.set()

    def move(self, origin: Origin) -> None:
        """Notes a new connection."""
        self._origin = origin
        self._changed.set()

    def stop(self) -> None:
        """Does not wait."""
        self._is_stopped = True
        self._changed.set()

    def wait(self) -> None:
        """Until the last save has been tried."""
        self._thread.join()

    def remove(self) -> None:
        """Makes the server forget the position."""
        if self._origin:
            self._origin.site.send(Request("DELETE", self._path, {"clientId": self._client_id}), _TIMEOUT)

    def _run(self) -> None:
        saved, is_last = None, False
        while not is_last:
            self._changed.wait()
            self._changed.clear()
            is_last, handled, origin = self._is_stopped, self._handled, self._origin
            if handled and origin and (handled, origin) != saved and self._save(handled, origin, is_last):
                saved = (handled, origin)

    def _save(self, handled: Place, origin: Origin, is_last: bool) -> bool:
        fields = {**handled._asdict(), "tableId": origin.table_id, "clientId": self._client_id}
        try:
            origin.site.send(Request("PUT", self._path, json=fields), _TIMEOUT)
        except OrcaError as error:
            if is_last:
                log.warning("offset %d was not saved, so rows before it may come again: %s", handled.offset, error)
            return False
        return True
