"""An event table of the server."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from ._append import append_rows, new_key
from ._batch import Batch
from ._errors import OrcaError
from ._event_bytes import decode_event, encode_event
from ._schema import suggest, types_of
from ._session import Session
from ._site import Request
from ._subscription import Subscription, unpacked
from ._table import Table


class Event(NamedTuple):
    """The name of an event type, and the values of its fields in the forms of `Batch.to_pylist`."""

    type: str
    fields: Mapping[str, Any]


class EventTable:
    """A handle on a stream table that holds events of several types, from `Client.events`.

    Attributes:
        name: As it was given.
    """

    def __init__(self, session: Session, table: Table) -> None:
        self.name = table.name
        self._session = session
        self._table = table
        self._path = session.path("tables", table.name)

    def types(self) -> dict[str, dict[str, str]]:
        """Asks for each event type's name, with the names and types of its fields."""
        return self._describe()[1]

    def send(self, *events: tuple[str, Mapping[str, Any]], idempotency_key: str | None = None) -> None:
        """Stores events, each an `Event` or a pair of type and fields, as `Table.append` stores rows."""
        key = new_key(idempotency_key)
        with self._session.turn(self._path):
            columns, types = self._describe()
            blobs = [self._encode(number, event, types) for number, event in enumerate(events, 1)]
            names = pa.array([name for name, _ in events], pa.string())
            rows = pa.table({"eventType": names, "blobs": pa.array(blobs, pa.large_binary())})
            append_rows(self._session, f"{self._path}/rows", rows, columns, key)

    def subscribe(self, types: str | Iterable[str] | None = None, **options: Any) -> Subscription[Event]:
        """Follows the table event by event. Those of one batch count as handled together.

        Args:
            types: The event types to receive. By default all.
            options: Those of `Table.subscribe`. A `filter` may be on a field that the table has as a column.
        """
        known = self.types()
        names = None if types is None else [types] if isinstance(types, str) else list(types)
        for name in names or ():
            self._fields_of(name, known)
        if names and options.get("filter") is None:
            options["filter"] = {"column": "eventType", "values": names}

        def unpack(batch: Batch) -> list[Event]:
            rows = batch.to_arrow()
            pairs = zip(rows["eventType"].to_pylist(), rows["blobs"].to_pylist(), strict=True)
            chosen = [(name, blob) for name, blob in pairs if names is None or name in names]
            if any(name not in known for name, _ in chosen):
                known.update(self.types())
            return [Event(name, decode_event(blob, self._fields_of(name, known))) for name, blob in chosen]

        return unpacked(self._table.subscribe(**options), unpack)

    def __repr__(self) -> str:
        return f"<orcastream.EventTable {self.name!r} at {self._session.site.url}>"

    def _describe(self) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
        """The table's columns and its event types."""
        table = self._session.call(Request("GET", self._path))
        if "eventTypes" not in table:
            raise OrcaError("INVALID_SCHEMA", f'table "{self.name}" is no event table: it declares no event types')
        return types_of(table["columns"]), {each["name"]: types_of(each["fields"]) for each in table["eventTypes"]}

    def _encode(self, number: int, event: object, types: Mapping[str, Mapping[str, str]]) -> bytes:
        place = f'table "{self.name}": event {number}'
        match event:
            case (str(name), Mapping() as fields):
                declared = self._fields_of(name, types)
                try:
                    return encode_event(fields, declared)
                except OrcaError as error:
                    raise OrcaError(error.code, f"{place}, {name}: {error.message}") from None
        raise OrcaError("INVALID_VALUE", f'{place} is not like Event("Order", {{"id": 1}}). For a list, send(*events)')

    def _fields_of(self, name: str, types: Mapping[str, Mapping[str, str]]) -> Mapping[str, str]:
        if name not in types:
            raise OrcaError("INVALID_VALUE", f'table "{self.name}" has no event type "{name}". {suggest(name, types)}')
        return types[name]
