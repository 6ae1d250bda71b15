"""One connection of a subscription."""

import json
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ._errors import OrcaError
from ._site import FRAMES, Request, Site

_LENGTHS = struct.Struct("<II")


class FrameStream:
    """It is read only when a frame is asked for, so a slow consumer holds the server back."""

    def __init__(self, site: Site, path: str, fields: Mapping[str, object], patience: float) -> None:
        """`patience` is the longest silence, in seconds."""
        self.site = site
        self._patience = patience
        self._response = site.send(
            Request("POST", f"{path}/subscribe", json=fields, accept=FRAMES), patience, stream=True
        )

    def next(self) -> tuple[dict[str, Any], bytes]:
        """A whole frame: its fields, and the Arrow stream of its rows."""
        head_length, body_length = _LENGTHS.unpack(self._read(_LENGTHS.size))
        head = self._read(head_length)
        try:
            frame = json.loads(head)
        except ValueError:
            raise self.site.stranger("it sent a frame that is not JSON") from None
        return frame, self._read(body_length)

    def interrupt(self) -> None:
        """Makes a `next` that waits in another thread fail."""
        # It may have been closed already.
        with suppress(OSError, RuntimeError, ValueError):
            self._response.shutdown()

    def close(self) -> None:
        """Only for the thread that reads."""
        self._response.close()
        self._response.release_conn()

    def _read(self, length: int) -> bytes:
        with self.site.network(self._patience):
            data = self._response.read(length) if length else b""
        if len(data) < length:
            raise OrcaError("IO_FAILED", f"{self.site.url} closed the connection", retryable=True)
        return data
