"""A real Airflow on SQLite, which runs DAGs as `airflow dags test` does and listens on no port.

Airflow is slow to start and takes over a process's logging and signals, so it has one process for all the runs.
"""

import json
import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import datetime


@dataclass
class DagRun:
    """Tasks go by their id, and mapped ones as `load[0]`."""

    state: str
    states: dict
    tries: dict
    results: dict
    log: str


class Airflow:
    def __init__(self, home, dag_folders, variables):
        bundle = "airflow.dag_processing.bundles.local.LocalDagBundle"
        bundles = [{"name": path.name, "classpath": bundle, "kwargs": {"path": str(path)}} for path in dag_folders]
        settings = {
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "0",
            # The default asks DNS.
            "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
            "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_CONFIG_LIST": json.dumps(bundles),
            "AIRFLOW__METRICS__STATSD_ON": "False",
            "AIRFLOW__METRICS__OTEL_ON": "False",
            "AIRFLOW__TRACES__OTEL_ON": "False",
            **variables,
        }
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self.pid = self.call(_start, settings, home / "airflow.log")

    def call(self, function, *arguments):
        """Calls a function of this package in Airflow's process."""
        return self._pool.submit(function, *arguments).result()

    def start(self, dag_id, day="2021-01-04", **conf):
        """Gives a future of a `DagRun`."""
        return self._pool.submit(_run, dag_id, datetime.fromisoformat(f"{day}T18:00+00:00") if day else None, conf)

    def run(self, *arguments, **conf):
        return self.start(*arguments, **conf).result()

    def close(self):
        os.kill(self.pid, signal.SIGKILL)
        self._pool.shutdown()


def _start(settings, log):
    for name in [name for name in os.environ if name.startswith(("AIRFLOW", "OTEL_"))]:
        del os.environ[name]
    os.environ.update(settings, TEST_AIRFLOW_LOG=str(log))
    sys.dont_write_bytecode = True
    with log.open("a") as output:
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)

    from airflow.utils.db import initdb

    initdb()
    return os.getpid()


def _run(dag_id, logical_date, conf):
    from airflow.utils.cli import get_bagged_dag

    with open(os.environ["TEST_AIRFLOW_LOG"]) as log:
        log.seek(0, os.SEEK_END)
        run = get_bagged_dag(None, dag_id).test(logical_date=logical_date, run_conf=conf)
        sys.stdout.flush()
        logged = log.read()
    tasks = {ti.task_id + (f"[{ti.map_index}]" if ti.map_index >= 0 else ""): ti for ti in run.get_task_instances()}
    return DagRun(
        state=str(run.state),
        states={name: str(ti.state) for name, ti in tasks.items()},
        tries={name: ti.try_number for name, ti in tasks.items()},
        results={name: ti.xcom_pull(ti.task_id, map_indexes=ti.map_index) for name, ti in tasks.items()},
        log=logged,
    )


def check_connection(connection):
    """Does what the Test button of the connection form does."""
    from airflow.sdk import BaseHook

    os.environ["AIRFLOW_CONN_CHECKED"] = connection if isinstance(connection, str) else json.dumps(connection)
    return BaseHook.get_hook("checked").test_connection()
