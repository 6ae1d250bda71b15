"""A stream table of the server."""

from collections.abc import Mapping, Sequence
from typing import Any

from ._append import append_rows, new_key
from ._batch import Batch
from ._errors import OrcaError, check_seconds
from ._feed import Plan
from ._inputs import Rows, to_table
from ._pages import read_rows
from ._schema import types_of
from ._session import Session
from ._site import Request, Site
from ._subscription import Subscription, Subscriptions
from ._values import json_value


class Table:
    """A handle on a stream table, from `Client.table`.

    Attributes:
        name: As it was given.
    """

    def __init__(self, session: Session, subscriptions: Subscriptions, name: str) -> None:
        self.name = name
        self._session = session
        self._subscriptions = subscriptions
        self._path = session.path("tables", name)

    def columns(self) -> dict[str, str]:
        """Asks for each column's name and type, in order."""
        return types_of(self._session.call(Request("GET", self._path))["columns"])

    def append(self, data: Rows, *, idempotency_key: str | None = None) -> None:
        """Stores rows once, even if the request has to be repeated, and returns when they are stored.

        Columns match by name, and one that the data lacks is null. Data within the server's limits is stored whole or
        not at all. Larger data goes in parts, and after a failure the error says how many rows are stored.

        Args:
            data: A pandas, Polars or pyarrow table, a dict of columns, or a list of dicts.
            idempotency_key: Names these rows, so that they are stored once also if your program is run again.
        """
        key = new_key(idempotency_key)
        with self._session.turn(self._path):
            types = self.columns()
            rows = to_table(data, types, f'table "{self.name}"')
            append_rows(self._session, f"{self._path}/rows", rows, types, key)

    def read(self, *, offset: int | None = None, limit: int | None = None, last: int | None = None) -> Batch:
        """The rows that the table keeps, or of a changelog table each key's last row.

        Args:
            offset: The first row. By default the oldest that is kept.
            limit: The most rows.
            last: Start this many rows before the end, in place of `offset`.
        """
        return read_rows(self._session, self._path, offset, limit, last)

    def subscribe(
        self,
        *,
        offset: int = -1,
        action_name: str | None = None,
        filter: Mapping[str, Any] | None = None,
        batch_size: int = 0,
        throttle: float = 1,
        time_trigger: bool = False,
        heartbeat: float = 5,
        resub: bool = True,
        resubscribe_interval: float = 0.1,
        resubscribe_timeout: float | None = None,
        backup_sites: Sequence[str | tuple[str, str]] = (),
        sub_once: bool = False,
    ) -> Subscription[Batch]:
        """Follows the table, and returns once the server has fixed the start. Times are in seconds.

        Args:
            offset: A row; -1 for the next append; -2 for the saved position of `action_name`; -3 for the oldest row.
            action_name: Names the subscription, and saves its position at the server.
            filter: `{"column": ..., "values": [...]}`, or with `"range": [low, high]`, or `"buckets"` and `"index"`.
            batch_size: Wait until this many rows are pending.
            throttle: Deliver fewer rows than `batch_size` after this long.
            time_trigger: Deliver every `throttle` seconds, even an empty batch.
            heartbeat: How often an idle server shows that it lives. Three missed ones count as a loss.
            resub: False makes a lost connection an error.
            resubscribe_interval: The pause before each round of attempts.
            resubscribe_timeout: Fail if no site is reached this long after a loss. By default it never gives up.
            backup_sites: Servers with the same rows at the same offsets, each a URL or a pair of URL and token.
            sub_once: Never go back to a site that has been left for another.
        """
        self._session.check_open()
        check_seconds("heartbeat", heartbeat)
        check_seconds("resubscribe_interval", resubscribe_interval)
        if resubscribe_timeout is not None:
            check_seconds("resubscribe_timeout", resubscribe_timeout)
        fields = {
            "offset": offset,
            "actionName": action_name,
            # Read once, since it is sent at each connection and may hold an iterator.
            "filter": json_value(filter),
            "batchSize": batch_size,
            "throttle": throttle,
            "timeTrigger": time_trigger,
            "heartbeatMs": round(1000 * heartbeat),
        }
        label, sites = f'table "{self.name}", subscribe', self._sites(backup_sites)
        plan = Plan(label, self._path, sites, fields, resub, resubscribe_interval, resubscribe_timeout, sub_once)
        return self._subscriptions.open(plan)

    def __repr__(self) -> str:
        return f"<orcastream.Table {self.name!r} at {self._session.site.url}>"

    def _sites(self, backups: Sequence[str | tuple[str, str]]) -> list[Site]:
        if isinstance(backups, str):
            raise OrcaError("INVALID_OPTION", "backup_sites takes a list of URLs, also for one")
        own = self._session.site
        return [own, *(own.sibling(each, None) if isinstance(each, str) else own.sibling(*each) for each in backups)]
