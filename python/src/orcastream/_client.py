"""A catalog of a server."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ._append import new_key, send_once
from ._backfill import Backfill, duration
from ._batch import Batch
from ._errors import check_seconds
from ._events import EventTable
from ._history import HistoryTable
from ._schema import column_list
from ._session import Session
from ._site import Request, Site, without_none
from ._sql import Params, query
from ._subscription import Subscriptions
from ._table import Table
from ._values import is_sequence

_DEFAULT_URL = "http://127.0.0.1:8848"


def connect(
    url: str | None = None,
    *,
    token: str | None = None,
    catalog: str = "orca",
    timeout: float = 60,
    retry_timeout: float = 30,
    ca_file: str | os.PathLike[str] | None = None,
) -> Client:
    """A client of one catalog of a server. Nothing is sent before the first call that needs the server.

    Args:
        url: By default `ORCASTREAM_URL`, or `http://127.0.0.1:8848`.
        token: The write token or the read token. By default `ORCASTREAM_TOKEN`, or `ORCASTREAM_READ_TOKEN`.
        catalog: The catalog's name.
        timeout: The longest silence of the server, in seconds.
        retry_timeout: For how many seconds a read or an append is tried again. 0 tries once.
        ca_file: PEM certificates to trust in place of the system's.
    """
    check_seconds("timeout", timeout, may_be_zero=False)
    check_seconds("retry_timeout", retry_timeout)
    if url is None:
        url = os.environ.get("ORCASTREAM_URL") or _DEFAULT_URL
    if token is None:
        token = os.environ.get("ORCASTREAM_TOKEN") or os.environ.get("ORCASTREAM_READ_TOKEN")
    return Client(Session(Site(url, token, ca_file), catalog, timeout, retry_timeout))


class Client:
    """What `connect` gives. Threads may share it, and as a context manager it closes itself.

    Attributes:
        url: The server's URL.
    """

    def __init__(self, session: Session) -> None:
        self.url = session.site.url
        self._session = session
        self._subscriptions = Subscriptions()

    def info(self) -> dict[str, Any]:
        """The server's `version` and `limits`, and the `access` that the token gives."""
        return self._session.call(Request("GET", "/v1/info"))

    def idle(self) -> None:
        """Waits until every row appended so far has passed through every running graph."""
        self._session.call(Request("POST", "/v1/idle"), untimed=True)

    def table(self, name: str) -> Table:
        """A handle on a stream table. No request is made yet."""
        return Table(self._session, self._subscriptions, name)

    def table_names(self) -> list[str]:
        """The names of the catalog's stream tables."""
        return self._names("tables")

    def create_table(
        self,
        name: str,
        columns: Mapping[str, str],
        *,
        kind: Literal["plain", "keyed", "latestKeyed"] = "plain",
        key_column: str | Sequence[str] | None = None,
        time_column: str | Sequence[str] | None = None,
        cache_size: int | None = None,
    ) -> Table:
        """Creates a stream table, or gives the one that has this name, kind and columns.

        Args:
            name: The table's name.
            columns: Each column's name and type, such as `{"sym": "SYMBOL", "price": "DOUBLE"}`.
            kind: A keyed table accepts only new keys, and a latestKeyed one also a key's later times.
            key_column: The key of such a table.
            time_column: The time of a latestKeyed table.
            cache_size: How many rows to keep in memory.
        """
        options = {"keyColumn": key_column, "timeColumn": time_column, "cacheSize": cache_size}
        fields = {"name": name, "kind": kind, "columns": column_list(columns), "options": without_none(options)}
        self._session.call(Request("POST", self._session.path("tables"), json=fields))
        return self.table(name)

    def drop_table(self, name: str) -> None:
        """Deletes a stream table that no graph uses."""
        self._session.call(Request("DELETE", self._session.path("tables", name)))

    def events(self, name: str) -> EventTable:
        """A handle on an event table. No request is made yet."""
        return EventTable(self._session, self.table(name))

    def sql(self, text: str, params: Params | None = None, *, timeout: float | None = None) -> Batch:
        """Runs one read-only query over stream tables and history.

        Args:
            text: The query, in DuckDB's SQL.
            params: A list for `?` and `$1`, or a dict for `$name`. A value may be a list, as for `sym in $syms`.
            timeout: Give up after so many seconds. The server has a limit of its own.
        """
        return query(self._session, text, params, timeout)

    def history(self, name: str) -> HistoryTable:
        """A handle on a history table. No request is made yet."""
        return HistoryTable(self._session, name)

    def history_names(self) -> list[str]:
        """The names of the catalog's history tables."""
        return self._names("history")

    def create_history(
        self,
        name: str,
        columns: Mapping[str, str],
        *,
        partition_by: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]],
        sort_columns: Sequence[str] | None = None,
        keep_duplicates: Literal["ALL", "FIRST", "LAST"] | None = None,
        compression: str | None = None,
    ) -> HistoryTable:
        """Creates a history table, or gives the one that has this name and definition.

        Args:
            name: The table's name.
            columns: Each column's name and type.
            partition_by: One level or several, such as `["day", {"column": "sym", "type": "HASH", "buckets": 8}]`.
            sort_columns: The order of the rows in each file.
            keep_duplicates: Which of the rows with equal `sort_columns` to keep.
            compression: Of its Parquet files.
        """
        levels = partition_by if is_sequence(partition_by) else [partition_by]
        fields = {"name": name, "columns": column_list(columns), "partitionBy": levels, "compression": compression}
        fields |= {"sortColumns": sort_columns, "keepDuplicates": keep_duplicates}
        self._session.call(Request("POST", self._session.path("history"), json=fields))
        return self.history(name)

    def drop_history(self, name: str) -> None:
        """Deletes a history table with its files."""
        self._session.call(Request("DELETE", self._session.path("history", name)), untimed=True)

    def backfill(
        self,
        graph: str,
        *,
        start: str | dt.date,
        end: str | dt.date,
        warmup: str | dt.timedelta | None = None,
        look_ahead: str | dt.timedelta | None = None,
        inputs: Mapping[str, str | Mapping[str, Any]] | None = None,
        outputs: Mapping[str, str | Mapping[str, Any]] | None = None,
        create_tables: bool | None = None,
        batching: Literal["auto", "instant", "bulk"] | None = None,
        idempotency_key: str | None = None,
    ) -> Backfill:
        """Starts a job that runs a graph over a range of history, and replaces that range of its outputs.

        Args:
            graph: A graph of the server's pipeline.
            start: The first time, as a date, a datetime or text.
            end: The time after the last, which is left out.
            warmup: How much history before `start` the graph also reads, to fill its state.
            look_ahead: How much history after `end` it also reads.
            inputs: The history table of each source. By default the one of its name.
            outputs: The history table of each sink. By default the graph's history sinks, and the sinks' namesakes.
            create_tables: Whether to create the output tables that are missing.
            batching: How the replayed rows are cut into batches.
            idempotency_key: Names the job, so that a second call with it gives the same job.
        """
        fields: dict[str, object] = {"graph": graph, "from": start, "to": end, "inputs": inputs, "outputs": outputs}
        fields |= {"warmup": duration("warmup", warmup), "lookAhead": duration("look_ahead", look_ahead)}
        fields |= {"createTables": create_tables, "batching": batching}
        request = Request("POST", self._session.path("backfills"), json=fields)
        job = send_once(self._session, request, new_key(idempotency_key), doubt="The job may have started")
        return Backfill(self._session, job["id"])

    def get_backfill(self, id: str) -> Backfill:
        """A handle on a job that any client has started. No request is made yet."""
        return Backfill(self._session, id)

    def backfills(self) -> list[dict[str, Any]]:
        """The status of each job that the server remembers, oldest first."""
        return list(self._session.call(Request("GET", self._session.path("backfills")))["backfills"])

    def close(self) -> None:
        """Ends this client's subscriptions and connections. The server runs on."""
        self._subscriptions.close()
        self._session.close()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<orcastream.Client of {self.url}>"

    def _names(self, route: str) -> list[str]:
        return [table["name"] for table in self._session.call(Request("GET", self._session.path(route)))["tables"]]
