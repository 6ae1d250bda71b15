"""The market-data ETL, against `orcastream run examples/etl/pipeline.ts`.

Both DAGs need the connection `orcastream_default`, and the variable `snapshot_folder`, in which a worker finds a file
such as `snapshots-2021-01-04.csv` for each trading day. Every step replaces whole days, so any can be run again.
"""

from datetime import date, datetime, timedelta, timezone
from pathlib import Path

from airflow.sdk import Param, dag, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException
from trading_calendar import trading_days

from orcastream import Batch
from orcastream.airflow import OrcastreamBackfillOperator, OrcastreamLoadOperator, OrcastreamSqlOperator

CALENDAR = Path(__file__).with_name("DEMO.csv")
SETTINGS = {
    "start_date": datetime(2020, 12, 1, tzinfo=timezone.utc),
    "catchup": False,
    "default_args": {"catalog": "market", "retries": 2},
    "tags": ["orcastream"],
}


@task(retries=0)
def find_files(folder: str, start: str, end: str) -> list[dict]:
    """The file of each trading day, and the partitions that it replaces. Without such a day, the run is skipped."""
    first, last = date.fromisoformat(start), date.fromisoformat(end) - timedelta(days=1)
    days = trading_days(CALENDAR, first, last)
    if not days:
        raise AirflowSkipException(f"the market is closed from {first} to {last}")
    return [{"path": f"{folder}/snapshots-{day}.csv", "partitions": {"DateTime": str(day)}} for day in days]


def expect_none(unbalanced: Batch) -> None:
    if len(unbalanced):
        raise AirflowFailException(f"{len(unbalanced)} volumes differ, first {unbalanced.to_pylist()[0]}")


def etl(start: str, end: str) -> None:
    """The tasks for the days from `start` up to, but not including, `end`."""
    files = find_files("{{ var.value.snapshot_folder }}", start, end)
    load = OrcastreamLoadOperator.partial(
        task_id="load", table="raw_snapshots", max_active_tis_per_dag=2
    ).expand_kwargs(files)
    clean = OrcastreamBackfillOperator(task_id="clean", graph="clean", start=start, end=end)
    bars = OrcastreamBackfillOperator(task_id="bars", graph="bars", start=start, end=end)
    check = OrcastreamSqlOperator(
        task_id="check", sql="sql/unbalanced.sql", parameters={"start": start, "end": end}, handler=expect_none
    )
    load >> clean >> bars >> check


@dag(params={"first": Param(type="string", format="date"), "last": Param(type="string", format="date")}, **SETTINGS)
def market_data_full():
    """Loads and processes a range of days. Trigger it with the parameters `first` and `last`, both included."""
    etl("{{ params.first }}", "{{ macros.ds_add(params.last, 1) }}")


@dag(schedule="0 18 * * *", **SETTINGS)
def market_data_daily():
    """Loads and processes the day of the run, after the close."""
    # A run that is triggered by hand may have no logical date, and so no `ds`.
    day = "(dag_run.logical_date or dag_run.run_after) | ds"
    etl("{{ " + day + " }}", "{{ macros.ds_add(" + day + ", 1) }}")


market_data_full()
market_data_daily()
