"""A Celery task that has an orcastream server compute Alpha 1 from the daily bars of the market-data ETL.

    celery -A factors worker

REDIS_URL names the broker and result store, and ORCASTREAM_URL and ORCASTREAM_READ_TOKEN the server.
"""

import os
from datetime import date
from pathlib import Path

from celery import Celery

import orcastream

REDIS_URL = os.environ.get("REDIS_URL", "redis://127.0.0.1:6379")
ALPHA_1 = Path(__file__).with_name("alpha1.sql").read_text()

app = Celery("factors", broker=REDIS_URL, backend=REDIS_URL)
app.conf.update(
    # Unpickling runs code, so whoever could write to Redis could run theirs in a worker or a caller.
    task_serializer="json",
    result_serializer="json",
    accept_content=["json"],
    result_accept_content=["json"],
    # The task only reads, so it is safe to run again when a worker is lost.
    task_acks_late=True,
)


@app.task(bind=True, max_retries=7)
def alpha1(task, securities: list[str], first: str, last: str) -> dict:
    """Ranks the securities against each other on each day from `first` to `last`, ISO dates that are both included.

    The result is the arguments of `pandas.DataFrame`: a row for each day with a bar, and a column for each security.
    """
    if not isinstance(securities, list) or not securities or not all(isinstance(name, str) for name in securities):
        raise ValueError(f"securities must be a list of one or more names, not {securities!r}")
    parameters = {"securities": securities, "first": date.fromisoformat(first), "last": date.fromisoformat(last)}
    if parameters["last"] < parameters["first"]:
        raise ValueError(f"the last day, {last}, is before the first, {first}")
    try:
        with orcastream.connect(catalog="market") as client:
            rows = client.sql(ALPHA_1, parameters).to_pylist()
    except orcastream.OrcaError as error:
        if error.retryable:
            raise task.retry(exc=error, countdown=2**task.request.retries) from error
        raise
    return panel_of(rows, list(dict.fromkeys(securities)))


def panel_of(rows: list[dict], securities: list[str]) -> dict:
    days = {}
    for row in rows:
        days.setdefault(row["TradeDate"].isoformat(), {})[row["SecurityID"]] = row["alpha"]
    data = [[alphas.get(security) for security in securities] for alphas in days.values()]
    return {"index": list(days), "columns": securities, "data": data}
