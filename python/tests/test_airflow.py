"""The Airflow extra and the example DAGs, with a real Airflow and a real server."""

import json
import math
import os
import signal
from datetime import date

import pandas as pd
import pytest

import orcastream
from support.checks import eventually
from support.dag_runs import Airflow, check_connection
from support.etl import EXAMPLES, PIPELINE, write_snapshots
from support.link import Link
from support.server import ROOT

TOKEN = "a-token-for-airflow"


@pytest.fixture(scope="module")
def server(start_module_server):
    return start_module_server(ROOT / "python/tests/pipelines/held.ts", token=TOKEN)


@pytest.fixture(scope="module")
def client(server):
    with orcastream.connect(server.url, token=TOKEN) as client:
        yield client


@pytest.fixture(scope="module")
def market(start_module_server):
    server = start_module_server(PIPELINE, durable=True, token=TOKEN)
    with orcastream.connect(server.url, token=TOKEN, catalog="market") as client:
        yield client


@pytest.fixture(scope="module")
def incoming(tmp_path_factory):
    folder = tmp_path_factory.mktemp("incoming")
    write_snapshots(folder, "2020-12-31", "2021-01-04", "2021-01-05")
    return folder


@pytest.fixture(scope="module")
def link(server):
    link = Link(server)
    link.lossy = rb"POST \S+/backfills "
    yield link
    link.close()


@pytest.fixture(scope="module")
def airflow(link, market, incoming, tmp_path_factory):
    variables = {
        f"AIRFLOW_CONN_{name}": json.dumps({"conn_type": "orcastream", "host": url, "password": TOKEN})
        for name, url in {"ORCASTREAM_DEFAULT": market.url, "HELD": link.url}.items()
    }
    variables["AIRFLOW_VAR_SNAPSHOT_FOLDER"] = str(incoming)
    # A connection without a password must not fall back on this.
    variables["ORCASTREAM_TOKEN"] = TOKEN
    airflow = Airflow(tmp_path_factory.mktemp("airflow"), [EXAMPLES / "airflow", ROOT / "python/tests/dags"], variables)
    yield airflow
    airflow.close()


def test_a_connection_takes_a_url_a_host_and_port_or_a_uri(airflow, server):
    common = {"conn_type": "orcastream", "password": TOKEN}
    for connection in [
        {**common, "host": server.url},
        {**common, "host": "http://127.0.0.1", "port": server.port},
        {**common, "host": "127.0.0.1", "port": server.port, "schema": "orca", "extra": {"timeout": 30}},
        f"orcastream://:{TOKEN}@127.0.0.1:{server.port}/orca?retry_timeout=5",
        f"orcastream://http://:{TOKEN}@127.0.0.1:{server.port}/orca",
    ]:
        assert airflow.call(check_connection, connection) == (True, "Connected"), connection


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"password": "not-the-right-token"}, "ACCESS_DENIED"),
        ({"password": None}, "ACCESS_DENIED"),
        ({"schema": "elsewhere"}, "elsewhere"),
        ({"host": None}, "has no host"),
        ({"extra": {"timeuot": 5}}, "unknown extra 'timeuot'"),
    ],
)
def test_a_wrong_connection_says_why(airflow, server, change, message):
    connection = {"conn_type": "orcastream", "host": server.url, "password": TOKEN, **change}
    works, said = airflow.call(check_connection, connection)
    assert not works
    assert message in said


def test_an_append_that_is_tried_again_is_stored_once(airflow, client, tmp_path):
    notes = client.create_history("notes", {"day": "DATE", "text": "STRING"}, partition_by="day")
    path = tmp_path / "notes.csv"
    path.write_text("exported by hand\nday,text\n2021-01-04,hello\n")
    run = airflow.run("appends", path=str(path))
    assert (run.state, run.tries) == ("success", {"append": 2}), run.log
    assert run.results["append"]["duplicate"]
    assert notes.describe()["rows"] == 1
    assert airflow.run("appends", "2021-01-05", path=str(path)).state == "success"
    assert notes.describe()["rows"] == 2


@pytest.fixture(scope="module")
def queries(airflow):
    return airflow.run("queries")


def test_a_query_has_templated_dates_and_bound_parameters(queries):
    assert queries.results["inline"] == [{"next": "2021-01-05", "text": "'; drop table notes; --", "stamp": "20210104"}]
    assert queries.results["file"] == [{"before": "2021-01-03", "answer": 42}]


def test_a_parameter_that_looks_like_a_file_stays_a_value(queries):
    assert queries.results["names"] == [{"a": "templated.sql", "b": "2021-01-04.sql"}]


def test_rows_of_any_type_reach_xcom_unless_a_handler_takes_them(queries):
    assert queries.results["types"] == [
        {
            "long": 2**53 + 1,
            "time": "09:30:01",
            "blob": "YWI=",
            "none": None,
            "nanos": "2021-01-04T09:30:00.000000001",
            "days": ["2021-01-04", None],
        }
    ]
    assert queries.results["handled"] == 3


def test_a_wrong_query_or_a_missing_file_fails_its_task(queries):
    assert {name for name, state in queries.states.items() if state != "success"} == {"wrong", "no_file"}
    assert "OrcaError: NOT_FOUND" in queries.log
    assert "'absent.sql' not found" in queries.log
    assert TOKEN not in queries.log


@pytest.fixture
def hold(server):
    path = server.folder / "hold"
    path.touch()
    yield path
    path.unlink(missing_ok=True)


def statuses(client, since):
    return [job["status"] for job in client.backfills()][since:]


def test_a_timeout_cancels_the_backfill(airflow, client, hold):
    before = len(client.backfills())
    assert airflow.run("too_slow").state == "failed"
    assert statuses(client, before) == ["cancelled"]


@pytest.mark.parametrize("lost_answers", [0, math.inf], ids=["while waiting", "before it knows the job"])
def test_a_killed_task_cancels_its_backfill_and_the_next_try_does_the_work(airflow, client, link, hold, lost_answers):
    client.history("copies").drop_partitions({"time": "2021-01-04"})
    link.lost_answers = lost_answers
    before = len(client.backfills())
    running = airflow.start("killed")
    eventually(lambda: statuses(client, before) == ["running"])
    os.kill(airflow.pid, signal.SIGTERM)
    link.lost_answers = 0
    eventually(lambda: statuses(client, before)[0] == "cancelled")
    assert client.history("copies").describe()["rows"] == 0
    hold.unlink()
    run = running.result()
    assert (run.state, run.tries) == ("success", {"copy": 2}), run.log
    assert statuses(client, before) == ["cancelled", "succeeded"]
    assert run.results["copy"]["rowsRead"] == client.history("copies").describe()["rows"] == 1000


def contents(market):
    return {name: market.sql(f"from orca_history.{name} order by all").to_pylist() for name in market.history_names()}


def assert_daily_bars_match_the_file(market, incoming, day):
    snapshots = pd.read_csv(incoming / f"snapshots-{day}.csv").drop_duplicates(["SecurityID", "DateTime"])
    by_security = snapshots.sort_values("DateTime").groupby("SecurityID")
    expected = by_security["LastPx"].ohlc().assign(volume=by_security["TotalVolumeTrade"].last())
    query = "select SecurityID, Open, High, Low, Close, Volume from daily_bars where TradeDate = ? order by all"
    bars = market.sql(query, [date.fromisoformat(day)]).to_pylist()
    assert [tuple(bar.values()) for bar in bars] == list(expected.itertuples(name=None))


@pytest.mark.parametrize(
    ("dag_id", "logical_date", "conf", "days"),
    [
        ("market_data_full", None, {"first": "2020-12-31", "last": "2021-01-04"}, ["2020-12-31", "2021-01-04"]),
        ("market_data_daily", "2021-01-05", {}, ["2021-01-05"]),
    ],
)
def test_an_example_dag_stores_its_days_and_a_second_run_changes_nothing(
    airflow, market, incoming, dag_id, logical_date, conf, days
):
    before = contents(market)
    run = airflow.run(dag_id, logical_date, **conf)
    tasks = ["find_files", *(f"load[{n}]" for n in range(len(days))), "clean", "bars", "check"]
    assert run.states == dict.fromkeys(tasks, "success"), run.log
    for day in days:
        assert_daily_bars_match_the_file(market, incoming, day)
    stored = contents(market)
    assert [bar for bar in stored["daily_bars"] if str(bar["TradeDate"]) not in days] == before["daily_bars"]

    assert airflow.run(dag_id, logical_date, **conf).states == run.states
    assert contents(market) == stored


@pytest.mark.parametrize(
    ("dag_id", "conf"),
    [("market_data_daily", {}), ("market_data_full", {"first": "2021-01-01", "last": "2021-01-03"})],
)
def test_an_example_dag_skips_a_holiday_and_a_weekend(airflow, market, dag_id, conf):
    jobs = market.backfills()
    run = airflow.run(dag_id, "2021-01-01", **conf)
    assert (run.state, set(run.states.values())) == ("success", {"skipped"}), run.log
    assert market.backfills() == jobs


def test_the_file_of_another_day_fails_the_run_and_stores_nothing(airflow, market, incoming):
    (incoming / "snapshots-2021-01-06.csv").write_bytes((incoming / "snapshots-2021-01-05.csv").read_bytes())
    before = market.history("raw_snapshots").partitions()
    run = airflow.run("market_data_daily", "2021-01-06")
    assert (run.state, run.states["load[0]"], run.states["clean"]) == ("failed", "failed", "upstream_failed")
    assert market.history("raw_snapshots").partitions() == before


def test_the_check_finds_a_day_that_was_loaded_and_not_processed(market, incoming):
    write_snapshots(incoming, "2021-01-07")
    market.history("raw_snapshots").load(incoming / "snapshots-2021-01-07.csv")
    query = (EXAMPLES / "airflow/sql/unbalanced.sql").read_text()
    found = market.sql(query, {"start": "2020-12-01", "end": "2021-02-01"}).to_pylist()
    market.history("raw_snapshots").drop_partitions({"DateTime": "2021-01-07"})
    assert [(str(row["TradeDate"]), row["SecurityID"]) for row in found] == [
        ("2021-01-07", security) for security in ["ACME", "BOLT", "CORE"]
    ]
