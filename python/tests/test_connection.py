"""Errors, tokens, TLS, and what answers in place of a server."""

import functools
import logging
import multiprocessing
import pickle
import subprocess
import sys
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import urllib3

import orcastream
from support.checks import PATIENCE, eventually, in_thread, numbers, refused

TOKEN = "a-secret-of-this-test"


def test_an_error_is_the_servers_own_and_survives_pickling(site):
    a = site()
    sent = urllib3.request("GET", f"{a.server.url}/v1/catalogs/{site.catalog}/tables/tt").json()
    with refused("NOT_FOUND") as caught:
        a.client.table("tt").read()
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value)), orcastream.OrcaError(*caught.value.args)):
        assert ({"code": error.code, "message": error.message}, error.retryable) == (sent, False)
        assert (type(error), str(error)) == (orcastream.OrcaError, f"NOT_FOUND: {sent['message']}")
    copy = pickle.loads(pickle.dumps(orcastream.OrcaError("IO_FAILED", "lost", retryable=True, idempotency_key="k")))
    assert (copy.retryable, copy.idempotency_key) == (True, "k")


def test_nothing_shows_the_token(site, caplog):
    caplog.set_level(logging.DEBUG)
    a = site(server={"token": "another-token-than-ours"})
    client = site.connect(a.url, token=TOKEN, retry_timeout=0)
    subscribe = functools.partial(client.table("t").subscribe, resub=False)
    calls = [client.info, subscribe, a.link.down, client.info, subscribe]
    shown = [repr(client), repr(client.table("t")), repr(vars(client))]
    for call in calls:
        try:
            call()
        except orcastream.OrcaError as error:
            report = traceback.TracebackException.from_exception(error, capture_locals=True)
            shown += ["".join(report.format()), repr(pickle.dumps(error))]
    assert len(shown) == 11
    assert TOKEN not in "".join(shown) + caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"token": f"{TOKEN}\nmore"},
        {"token": f"{TOKEN}é"},
        {"token": TOKEN.encode()},
        {"url": f"http://me:{TOKEN}@127.0.0.1"},
        {"url": f"http://127.0.0.1/#token={TOKEN}"},
        {"url": "ftp://127.0.0.1"},
        {"url": "127.0.0.1:port"},
        {"url": ""},
        {"timeout": 0},
        {"timeout": float("inf")},
        {"retry_timeout": -1},
        {"ca_file": "no-such.pem"},
    ],
)
def test_refuses_bad_options(options):
    with refused("INVALID_OPTION") as caught:
        orcastream.connect(**options)
    assert TOKEN not in str(caught.value)


def test_takes_its_defaults_from_the_environment(site, monkeypatch):
    monkeypatch.setenv("ORCASTREAM_URL", site(server={"token": TOKEN}).url.removeprefix("http://") + "/")
    monkeypatch.setenv("ORCASTREAM_TOKEN", f"{TOKEN}\n")
    with orcastream.connect() as client:
        client.idle()
        assert (client.info()["access"], client.table_names()) == ("write", ["changes"])


def test_a_name_never_leads_to_another_route(site):
    a = site()
    for name in ("", ".", "..", None):
        with refused("INVALID_NAME"):
            a.client.drop_table(name)
    for name in ("../tables/t", "t?x", "t#"):
        with refused("INVALID_NAME"):
            a.client.drop_table(name)
    assert a.client.table(f"{site.catalog}.orca_table.t").columns() == {"n": "INT"}


def test_creates_tables_with_keys(site):
    client = site().direct
    table = client.create_table("k", {"id": "INT", "n": "INT"}, kind="latestKeyed", key_column=["id"], time_column="n")
    table.append({"id": [1, 1, 2], "n": [5, 7, 6]})
    assert (numbers(table.read()), sorted(client.table_names())) == ([7, 6], ["k", "t"])


def test_trusts_only_the_given_authority(start_server, tmp_path):
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, *subject]
    subprocess.run(make, check=True, capture_output=True)
    url = start_server(flags=["--tls-cert", cert, "--tls-key", key]).url
    with refused("ACCESS_DENIED", "certificate .* is not trusted.*ca_file"):
        orcastream.connect(url).info()
    with orcastream.connect(url, ca_file=cert) as client:
        table = client.create_table("t", {"n": "INT"})
        subscription = table.subscribe(heartbeat=60)
        table.append({"n": [1]})
        assert numbers(next(subscription)) == [1]
    assert "orcastream table" not in str(threading.enumerate())


@pytest.mark.parametrize(
    ("status", "media", "code", "message"),
    [
        (200, "text/html", "UNSUPPORTED", "does not seem to be an orcastream server: it answered with text/html"),
        (200, "application/json", "UNSUPPORTED", "not JSON"),
        (302, "text/html", "UNSUPPORTED", "redirect"),
        (404, "text/html", "UNSUPPORTED", "status 404"),
        (403, "text/html", "ACCESS_DENIED", "a proxy"),
        (502, "text/html", "IO_FAILED", "status 502"),
    ],
)
def test_answers_of_another_program(status, media, code, message):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Type", media)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(b"<html>")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        in_thread(server.handle_request)
        with refused(code, message):
            orcastream.connect(f"127.0.0.1:{server.server_port}", retry_timeout=0).info()


def test_a_silent_server_times_out_and_is_tried_again(site):
    a = site(rows=1)
    once, again = (site.connect(a.url, timeout=1, retry_timeout=seconds) for seconds in (0, PATIENCE))
    assert once.info() == again.info()
    a.link.freeze()
    with refused("IO_FAILED", "silent for 1 s"):
        once.info()
    assert numbers(again.table("t").read()) == [0]


def test_close_ends_a_retry_and_still_names_the_key(site):
    a = site(retry_timeout=3600)
    a.link.lost_answers = 10**6
    appending = in_thread(a.table.append, {"n": [1]})
    eventually(lambda: len(a.local.read()) == 1)
    a.client.close()
    with refused("CLOSED", "may have been stored"):
        appending.result(PATIENCE)
    for call in (a.client.info, a.table.subscribe):
        with refused("CLOSED"):
            call()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_do_not_share_a_connection(site):
    table = site(rows=4).local

    def work(offset):
        assert all(numbers(table.read(offset=offset, limit=1)) == [offset] for _ in range(30))

    workers = [multiprocessing.get_context("fork").Process(target=work, args=(n,), daemon=True) for n in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(PATIENCE)
    assert [worker.exitcode for worker in workers] == [0, 0, 0]


WITHOUT_FRAMES = """
import sys

class Missing:
    def find_spec(name, *_):
        if name in ("pandas", "polars", "numpy"):
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, Missing)
import orcastream
table = orcastream.connect(sys.argv[1], catalog=sys.argv[2]).table("t")
subscription = table.subscribe(action_name="left_open")
table.append([{"n": 1}])
print(next(subscription).to_pylist())
table.read().to_pandas()
"""


def test_needs_neither_pandas_nor_polars_and_does_not_hold_up_the_exit(site):
    command = [sys.executable, "-c", WITHOUT_FRAMES, site({"n": "NANOTIME"}).url, site.catalog]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (result.returncode, result.stdout) == (1, "[{'n': '00:00:00.000000001'}]\n")
    assert result.stderr.endswith("to_pandas() needs pandas: pip install pandas\n")
