"""The operators. Each can be tried again at any point, and leaves the tables as one clean try would."""

from __future__ import annotations

import hashlib
import json
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import TYPE_CHECKING, Any, ClassVar, Literal
from uuid import uuid4

from airflow.sdk import BaseOperator

from .._backfill import Backfill
from .._batch import Batch
from .._client import Client
from .._errors import OrcaError
from ._hook import OrcastreamHook

if TYPE_CHECKING:
    from airflow.sdk import Context


class _Operator(BaseOperator):
    template_fields: Sequence[str] = ("conn_id", "catalog")

    def __init__(
        self, *, conn_id: str = OrcastreamHook.default_conn_name, catalog: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.conn_id = conn_id
        self.catalog = catalog

    def _hook(self) -> OrcastreamHook:
        return OrcastreamHook(self.conn_id, catalog=self.catalog)


class OrcastreamSqlOperator(_Operator):
    """Runs a query, and gives its rows to XCom as dicts, with times as ISO text and a BLOB as base64.

    Args:
        sql: The query, or the path of a `.sql` file in the DAG's folder or `template_searchpath`. Templated.
        parameters: Values for `$name` or `?`, which are bound and never become part of the text. Templated.
        handler: Takes the `Batch`, and returns the task's result in place of the rows. It fails the task by raising.
    """

    template_fields: Sequence[str] = (*_Operator.template_fields, "sql", "parameters")
    template_ext: Sequence[str] = (".sql",)
    template_fields_renderers: ClassVar[dict[str, str]] = {"sql": "sql", "parameters": "json"}

    def __init__(
        self,
        *,
        sql: str,
        parameters: Mapping[str, Any] | Sequence[Any] | None = None,
        handler: Callable[[Batch], Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sql = sql
        self.parameters = parameters
        self.handler = handler

    def resolve_template_files(self) -> None:
        """Only `sql` may name a file. Airflow would also read a parameter that ends in `.sql` as one."""
        parameters, self.parameters = self.parameters, None
        super().resolve_template_files()
        self.parameters = parameters

    def render_template(self, content: Any, context: Context, jinja_env: Any = None, seen_oids: Any = None) -> Any:
        """Likewise: an empty comment at its end keeps any other text from passing for a file's name."""
        if isinstance(content, str) and content is not self.sql and content.endswith(".sql"):
            content += "{##}"
        return super().render_template(content, context, jinja_env, seen_oids)

    def execute(self, context: Context) -> Any:
        """Runs the query."""
        with self._hook().get_conn() as client:
            batch = client.sql(self.sql, self.parameters)
        self.log.info("The query gave %s", batch)
        return self.handler(batch) if self.handler else _plain(batch.to_pylist())


class OrcastreamLoadOperator(_Operator):
    """Sends a file of the worker to a history table, where it is stored whole or not at all.

    Args:
        table: The history table. Templated.
        path: The file. Templated.
        mode: `replace` can be repeated freely. `append` adds the file once in a DAG run, however often it is tried.
        partitions: What to replace, such as `{"time": "{{ ds }}"}`. By default those that get rows. Templated.
        options: Further arguments of the client's `load`, such as `delimiter`. Templated.
    """

    template_fields: Sequence[str] = (*_Operator.template_fields, "table", "path", "partitions", "options")

    def __init__(
        self,
        *,
        table: str,
        path: str,
        mode: Literal["replace", "append"] = "replace",
        partitions: Any = None,
        options: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.table = table
        self.path = path
        self.mode = mode
        self.partitions = partitions
        self.options = options

    def execute(self, context: Context) -> dict[str, Any]:
        """Loads the file, and gives the counts of `rows` and `partitions`."""
        options = {"idempotency_key": _task_key(context)} if self.mode == "append" else {}
        with self._hook().get_conn() as client:
            report = client.history(self.table).load(
                self.path, mode=self.mode, partitions=self.partitions, **{**options, **(self.options or {})}
            )
        self.log.info("Loaded %s into %s: %s", self.path, self.table, report)
        return report


class OrcastreamBackfillOperator(_Operator):
    """Runs a graph of the server over a range of history, and waits. Killing the task cancels the job.

    Each try starts a job of its own, which replaces the range. If the last try died without cancelling, the server
    runs the two in turn.

    Args:
        graph: The graph's name. Templated.
        start: The first date or time, such as `{{ ds }}`. Templated.
        end: The first that is left out, such as `{{ macros.ds_add(ds, 1) }}`. Templated.
        options: Further arguments of the client's `backfill`, such as `warmup`. Templated.
    """

    template_fields: Sequence[str] = (*_Operator.template_fields, "graph", "start", "end", "options")

    def __init__(
        self, *, graph: str, start: str | date, end: str | date, options: Mapping[str, Any] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.graph = graph
        self.start = start
        self.end = end
        self.options = options
        self._try: _Try | None = None

    def execute(self, context: Context) -> dict[str, Any]:
        """Runs the job, and gives its last status."""
        self._try = _Try(self._hook(), key=f"airflow-{uuid4()}")
        with self._try.hook.get_conn() as client:
            job = self._job(client, self._try)
            self.log.info("Started backfill %s of %s from %s to %s", job.id, self.graph, self.start, self.end)
            status = job.wait()
        self.log.info("It read %s rows, and wrote %s", status["rowsRead"], status["outputs"])
        return status

    def on_kill(self) -> None:
        """Cancels the job. Airflow calls this on a timeout, and from its handler of SIGTERM."""
        if self._try is None:
            return
        # The task's own client is closed by now, or interrupted in the middle of a request.
        try:
            with self._try.hook.get_conn() as client:
                self._job(client, self._try).cancel()
        except OrcaError as error:
            self.log.warning("The backfill of %s may still be running: %s", self.graph, error)

    def _job(self, client: Client, this_try: _Try) -> Backfill:
        """The try's one job. If the answer to its start was cut off, the key finds it again."""
        if this_try.job_id is None:
            options = {"idempotency_key": this_try.key, **(self.options or {})}
            this_try.job_id = client.backfill(self.graph, start=self.start, end=self.end, **options).id
        return client.get_backfill(this_try.job_id)


@dataclass
class _Try:
    hook: OrcastreamHook
    key: str
    job_id: str | None = None


def _task_key(context: Context) -> str:
    """The same for every try of a task in one DAG run."""
    task = context["ti"]
    identity = json.dumps([task.dag_id, task.run_id, task.task_id, task.map_index])
    return f"airflow-{hashlib.sha256(identity.encode()).hexdigest()[:32]}"


def _plain(value: Any) -> Any:
    """The value as JSON can hold it: XCom has no form for a time of day or for bytes."""
    if isinstance(value, dict):
        return {name: _plain(cell) for name, cell in value.items()}
    if isinstance(value, list):
        return [_plain(element) for element in value]
    if isinstance(value, date | time):
        return value.isoformat()
    return b64encode(value).decode() if isinstance(value, bytes) else value
