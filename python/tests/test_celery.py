"""The Celery example, with a real worker, Redis and server."""

import importlib
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import redis
from kombu.exceptions import DecodeError

import orcastream
from support.checks import eventually
from support.etl import EXAMPLES, PIPELINE

FOLDER = EXAMPLES / "celery"
SECURITIES = ["ACME", "BOLT", "CORE", "DUNE", "O'HARE", "LATE"]
WAIT = 90


@pytest.fixture(scope="module")
def bars():
    """Made-up closes across a new year. One security is suspended for a week, and one is listed late."""
    days = pd.bdate_range("2020-11-16", "2021-02-05", name="TradeDate")
    gains = np.random.default_rng(7).normal(0, 0.02, (len(days), len(SECURITIES)))
    closes = pd.DataFrame((30 * (1 + gains).cumprod(axis=0)).round(2), days, pd.Index(SECURITIES, name="SecurityID"))
    closes.loc["2021-01-11":"2021-01-15", "BOLT"] = np.nan
    closes.loc[:"2021-01-05", "LATE"] = np.nan
    closes.loc["2021-01-18":"2021-01-20", "CORE"] = 99.0
    return closes.stack().dropna().rename("Close").reset_index()


def alpha1_by_pandas(bars, securities, first, last):
    def peaks(close):
        gain = close.pct_change()
        deviation = gain.rolling(20, min_periods=19).std()
        power = close.where(gain >= 0, deviation) ** 2
        peak = power.rolling(5, min_periods=1).apply(np.nanargmax, raw=True)
        return peak.where(np.arange(len(peak)) >= 4)

    closes = bars.pivot(index="TradeDate", columns="SecurityID", values="Close")
    panel = pd.DataFrame({name: peaks(closes[name].dropna()) for name in securities})
    return (panel.rank(axis=1, method="min", pct=True) - 0.5).loc[first:last]


@pytest.fixture(scope="module")
def server(start_module_server, bars):
    server = start_module_server(
        PIPELINE, durable=True, token="writer-secret-token", env={"ORCASTREAM_READ_TOKEN": "reader-secret-token"}
    )
    with orcastream.connect(server.url, token=server.token, catalog="market") as client:
        others = dict.fromkeys(["Open", "High", "Low", "Volume", "Amount", "Vwap"])
        client.history("daily_bars").append(bars.assign(**others))
    return server


@pytest.fixture(scope="module")
def environment(server):
    inherited = {name: value for name, value in os.environ.items() if not name.endswith("_TOKEN")}
    return {
        **inherited,
        "REDIS_URL": os.environ["ORCASTREAM_REDIS_URL"],
        "ORCASTREAM_URL": server.url,
        "ORCASTREAM_READ_TOKEN": "reader-secret-token",
        "PYTHONDONTWRITEBYTECODE": "1",
    }


@pytest.fixture(scope="module")
def worker_log(environment, tmp_path_factory):
    log = tmp_path_factory.mktemp("celery") / "worker.log"
    command = [sys.executable, "-m", "celery", "-A", "factors", "worker", "--concurrency=2", "--without-mingle"]
    with log.open("w") as output:
        worker = subprocess.Popen(command, cwd=FOLDER, env=environment, stdout=output, stderr=output)
    yield log
    worker.terminate()
    worker.wait(WAIT)


@pytest.fixture(scope="module")
def alpha1(environment, worker_log):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REDIS_URL", environment["REDIS_URL"])
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.syspath_prepend(FOLDER)
        factors = importlib.import_module("factors")
    yield factors.alpha1
    factors.app.close()


def frame_of(result):
    panel = pd.DataFrame(**result.get(WAIT), dtype=float)
    return panel.set_axis(pd.to_datetime(panel.index))


def test_concurrent_requests_equal_a_pandas_calculation(alpha1, bars):
    requests = [
        (SECURITIES, "2020-11-01", "2021-03-01"),
        (["O'HARE", "ACME", "BOLT"], "2021-01-04", "2021-01-22"),
        (["CORE", "DUNE"], "2021-01-20", "2021-01-20"),
    ]
    results = [alpha1.delay(*request) for request in requests]
    for request, result in zip(requests, results, strict=True):
        expected = alpha1_by_pandas(bars, *request)
        assert expected.stack().nunique() > 1
        pd.testing.assert_frame_equal(
            frame_of(result), expected, check_names=False, check_freq=False, check_index_type=False, atol=1e-12
        )


def test_a_security_or_range_without_bars_gives_no_values(alpha1):
    assert alpha1.delay(["ACME", "NONE", "ACME"], "2021-01-08", "2021-01-10").get(WAIT) == {
        "index": ["2021-01-08"],
        "columns": ["ACME", "NONE"],
        "data": [[0.5, None]],
    }
    assert alpha1.delay(["ACME"], "2019-01-01", "2019-02-01").get(WAIT) == {
        "index": [],
        "columns": ["ACME"],
        "data": [],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ACME", "2021-01-04", "2021-01-08"), "must be a list"),
        (([], "2021-01-04", "2021-01-08"), "one or more names"),
        ((["ACME"], "4 January", "2021-01-08"), "4 January"),
        ((["ACME"], "2021-01-08", "2021-01-04"), "is before the first"),
    ],
)
def test_bad_arguments_fail_the_task(alpha1, arguments, message):
    with pytest.raises(ValueError, match=message):
        alpha1.delay(*arguments).get(WAIT)


def test_the_result_is_json_in_redis(alpha1, environment):
    result = alpha1.delay(["ACME", "DUNE"], "2021-01-04", "2021-01-08")
    panel = result.get(WAIT)
    with redis.Redis.from_url(environment["REDIS_URL"]) as store:
        assert json.loads(store.get(f"celery-task-meta-{result.id}"))["result"] == panel


class MarksItsLoading:
    def __init__(self, mark):
        self.mark = mark

    def __reduce__(self):
        return Path.touch, (self.mark,)


def test_a_worker_refuses_a_pickled_request(alpha1, worker_log, tmp_path):
    mark = tmp_path / "unpickled"
    alpha1.apply_async([MarksItsLoading(mark), "2021-01-04", "2021-01-08"], serializer="pickle")
    eventually(lambda: "Refusing to deserialize untrusted content of type pickle" in worker_log.read_text())
    assert not mark.exists()
    assert len(frame_of(alpha1.delay(["ACME"], "2021-01-04", "2021-01-08"))) == 5


def test_a_caller_refuses_a_pickled_result(alpha1, environment, tmp_path):
    mark = tmp_path / "unpickled"
    with redis.Redis.from_url(environment["REDIS_URL"]) as store:
        store.set("celery-task-meta-pickled", pickle.dumps(MarksItsLoading(mark)), ex=WAIT)
    with pytest.raises(DecodeError):
        alpha1.AsyncResult("pickled").get(WAIT)
    assert not mark.exists()


def test_a_request_outlasts_a_restart_of_the_server(alpha1, server):
    server.stop()
    result = alpha1.delay(["ACME"], "2021-01-04", "2021-01-08")
    eventually(lambda: result.state == "RETRY")
    server.start()
    assert len(frame_of(result)) == 5


def test_the_script_prints_the_panel(environment, worker_log, bars):
    request = ["2021-01-04", "2021-01-08", "ACME", "BOLT", "CORE", "DUNE"]
    printed = subprocess.check_output([sys.executable, "request.py", *request], cwd=FOLDER, env=environment, text=True)
    header, *rows = (line.split() for line in printed.splitlines())
    assert header == request[2:]
    expected = alpha1_by_pandas(bars, header, *request[:2])
    assert [[float(cell) for cell in row[1:]] for row in rows] == expected.to_numpy().tolist()
