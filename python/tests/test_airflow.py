"""The Airflow extra and the example DAGs, with a real Airflow and a real server."""

import json

import pytest

import orcastream
from support.dag_runs import Airflow, check_connection
from support.server import ROOT

TOKEN = "a-token-for-airflow"


@pytest.fixture(scope="module")
def server(start_module_server):
    return start_module_server(durable=True, token=TOKEN)


@pytest.fixture(scope="module")
def client(server):
    with orcastream.connect(server.url, token=TOKEN) as client:
        yield client


@pytest.fixture(scope="module")
def airflow(server, tmp_path_factory):
    connection = {"conn_type": "orcastream", "host": server.url, "password": TOKEN}
    variables = {"AIRFLOW_CONN_ORCASTREAM_DEFAULT": json.dumps(connection)}
    airflow = Airflow(tmp_path_factory.mktemp("airflow"), [ROOT / "python/tests/dags"], variables)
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
