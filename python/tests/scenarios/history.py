import datetime as dt
import io

from support.checks import refused, stored
from support.sites import limits

COLUMNS = {"day": "DATE", "n": "INT"}


def _rows(*pairs):
    return [{"day": dt.date(2024, 3, day), "n": n} for day, n in pairs]


def _history(site):
    return site.client.create_history("h", COLUMNS, partition_by="day")


def history_tables(site):
    a = site()
    table = _history(a)
    table.append(_rows((1, 1)))
    again = a.client.create_history("h", COLUMNS, partition_by=[{"column": "day", "type": "VALUE"}])
    assert (again.describe()["rows"], a.client.history_names()) == (1, ["h"])
    with refused("ALREADY_EXISTS"):
        a.client.create_history("h", COLUMNS, partition_by="n")
    a.client.drop_history("h")
    assert a.client.history_names() == []
    with refused("NOT_FOUND"):
        table.describe()


def history_partitions(site):
    a = site()
    table = _history(a)
    table.append(_rows((1, 1), (2, 2), (3, 3), (4, 4)))
    table.append(_rows((1, 10)))
    table.replace(_rows((2, 20)), partitions={"day": {"from": dt.date(2024, 3, 2), "to": "2024-03-04"}})
    assert table.compact() == {"partitions": 1, "filesBefore": 2, "filesAfter": 1}
    assert table.drop_partitions("day_value=2024-03-04") == {"partitions": 1, "rows": 1}
    [first] = table.partitions({"day": dt.date(2024, 3, 1)})
    assert (first["name"], first["rows"], first["files"]) == ("day_value=2024-03-01", 2, 1)
    assert stored(a) == [1, 10, 20]


def history_upload(site):
    a = site(server=limits(bodyBytes=10))
    table = _history(a)

    def load(text):
        return table.load(io.BytesIO(text), format="csv", mode="replace")

    assert load(b"day,n\n2024-03-01,1\n2024-03-02,2\n") == {"rows": 2, "partitions": 2, "duplicate": False}
    with refused("INVALID_VALUE", "line 3"):
        load(b"day,n\n2024-03-01,3\n2024-03-02,many\n")
    assert stored(a) == [1, 2]


def history_lost_answer(site):
    a = site()
    a.link.lost_answers = 1
    assert _history(a).append(_rows((1, 1))) == {"rows": 1, "partitions": 1, "duplicate": True}
    assert stored(a) == [1]
