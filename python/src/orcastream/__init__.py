"""A client of an orcastream server, for pandas, Polars and pyarrow. Start with `connect`."""

from ._backfill import Backfill
from ._batch import Batch
from ._client import Client, connect
from ._errors import OrcaError
from ._events import Event, EventTable
from ._history import HistoryTable
from ._subscription import Subscription
from ._table import Table

__all__ = [
    "Backfill",
    "Batch",
    "Client",
    "Event",
    "EventTable",
    "HistoryTable",
    "OrcaError",
    "Subscription",
    "Table",
    "connect",
]
