import datetime as dt

from support.checks import PATIENCE, eventually, numbers, refused
from support.server import PIPELINES
from support.sites import limits


def _served(site, server=None, **options):
    """A site, and a client of the catalog of its graph `copy`. The row n is on day n."""
    a = site(server={"pipeline": PIPELINES / "backfill.ts", **(server or {})})
    client = site.connect(a.url, catalog="orca", **options)
    raw = client.create_history("raw", {"time": "TIMESTAMP", "n": "INT"}, partition_by="time")
    raw.append([{"time": dt.datetime(2024, 3, n, 10), "n": n} for n in range(1, 5)])
    return a, client


def _days(start, end=None):
    return {"start": dt.date(2024, 3, start), "end": f"2024-03-0{end or start + 1}", "create_tables": True}


def _cleaned(client):
    return numbers(client.sql("select n from orca_history.clean order by n"))


def backfill_wait(site):
    a, client = _served(site)
    a.link.lossy, a.link.lost_answers = rb"POST \S+/backfills ", 1
    job = client.backfill("copy", **_days(1), idempotency_key="k")
    status = job.wait()
    assert (status["id"], status["status"], status["progress"], a.link.lost_answers) == (job.id, "succeeded", 1, -1)
    assert status["outputs"] == [{"table": "orca.orca_history.clean", "rows": 1, "rowsOutside": 0}]
    assert client.backfill("copy", **_days(1), idempotency_key="k").id == job.id
    with refused("ALREADY_EXISTS"):
        client.backfill("copy", **_days(2), idempotency_key="k")
    client.backfill("copy", **_days(1, 3)).wait(PATIENCE)
    assert _cleaned(client) == [1, 2]
    tables = {"inputs": {"raw": "raw"}, "outputs": {"clean": {"table": "other"}}, "batching": "bulk"}
    status = client.backfill("copy", **_days(2), **tables, warmup=dt.timedelta(days=1), look_ahead="1h").wait()
    assert (status["rowsRead"], numbers(client.sql("from orca_history.other"))) == (2, [2])


def backfill_failed(site):
    a, client = _served(site)
    with refused("NOT_FOUND"):
        client.backfill("nothing", **_days(1))
    for options in (_days(2, 1), {**_days(1), "warmup": 60}):
        with refused("INVALID_OPTION"):
            client.backfill("copy", **options)
    client.backfill("copy", **_days(1)).wait()
    job = client.backfill("copy", **_days(1, 4))
    with refused("GRAPH_FAILED", "a bad row"):
        job.wait()
    assert (job.status()["status"], _cleaned(client)) == ("failed", [1])
    a.restart(lambda: None)
    with refused("NOT_FOUND", "safe to start"):
        job.wait()


def backfill_cancel(site):
    a, client = _served(site, limits(queuedBackfills=2), retry_timeout=0)
    held, second, third = (client.backfill("copy", **_days(day)) for day in (4, 1, 2))
    with refused("LIMIT_EXCEEDED", "queuedBackfills"):
        client.backfill("copy", **_days(1))
    eventually(lambda: held.status()["status"] == "running")
    with refused("TIMED_OUT", "still queued after 0.05 s"):
        second.wait(0.05)
    assert [job.cancel()["status"] for job in (second, held)] == ["cancelled", "cancelled"]
    (a.server.folder / "go").touch()
    with refused("CANCELLED"):
        held.wait()
    third.wait()
    assert (third.cancel()["status"], _cleaned(client)) == ("succeeded", [2])
