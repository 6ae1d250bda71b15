"""Files and frames on their way into history."""

import datetime as dt
import gzip
import io
import subprocess

import numpy as np
import pandas as pd
import pytest

from support.checks import numbers, refused, stored
from support.samples import EVERY_TYPE, assert_same, every_type
from support.server import ROOT

FRAME = pd.DataFrame({"day": [dt.date(2024, 3, 1), dt.date(2024, 3, 2)], "n": [1, 2], "other": ["a", "b"]})
AS_TEXT = FRAME.astype({"day": str})
WRITERS = {
    "a.csv": lambda path: FRAME.to_csv(path, index=False),
    "a.CSV.gz": lambda path: path.write_bytes(gzip.compress(FRAME.to_csv().encode())),
    "a.tsv": lambda path: FRAME.to_csv(path, sep="\t"),
    "行情.parquet": FRAME.to_parquet,
    "a.feather": FRAME.to_feather,
    "a.json": lambda path: AS_TEXT.to_json(path, orient="records"),
    "a.jsonl.gz": lambda path: AS_TEXT.to_json(path, orient="records", lines=True),
}
WRITE_HDF5 = """
import h5wasm from 'h5wasm/node';
await h5wasm.ready;
const file = new h5wasm.File(process.argv[1], 'w');
for (const name of ['one', 'two']) file.create_dataset({ name, data: Int32Array.of(name === 'one' ? 1 : 2, 7) });
file.close();
"""


def history(site):
    return site.client.create_history("h", {"day": "DATE", "n": "INT"}, partition_by="day")


def test_loads_each_format_again_after_a_lost_answer(site, tmp_path):
    a = site()
    table = history(a)
    for name, write in WRITERS.items():
        write(tmp_path / name)
        a.link.lost_answers = 1
        assert table.load(tmp_path / name) == {"rows": 2, "partitions": 2, "duplicate": True}
    assert stored(a) == [1] * len(WRITERS) + [2] * len(WRITERS)


def test_loads_a_dataset_of_an_hdf5_file(site, tmp_path):
    subprocess.run(["node", "--input-type=module", "-e", WRITE_HDF5, tmp_path / "a.h5"], cwd=ROOT, check=True)
    client = site().direct
    table = client.create_history("h", {"col_0": "INT"}, partition_by="col_0")
    assert table.load(tmp_path / "a.h5", dataset="two")["rows"] == 2
    assert numbers(client.sql("select col_0 as n from h order by n")) == [2, 7]


def test_an_infinity_does_not_choose_the_partition_of_nulls(site):
    table = site().direct.create_history("h", {"n": "INT"}, partition_by="n")
    table.append({"n": [1, None]})
    with refused("INVALID_VALUE", "infinity"):
        table.drop_partitions({"n": [np.inf]})
    assert table.describe()["rows"] == 2


def test_options_of_text(site):
    a = site()
    file = io.BytesIO("skipped标题\n01/02/2024|7\n".encode("gbk"))
    file.seek(len("skipped"))
    options = {"header": False, "skip_rows": 1, "delimiter": "|", "encoding": "gbk", "date_order": "DMY"}
    history(a).load(file, format="csv", **options)
    assert a.client.sql("from h").to_pylist() == [{"day": dt.date(2024, 2, 1), "n": 7}]


def test_refuses_what_it_cannot_send(site, tmp_path):
    table = history(site())
    (tmp_path / "a.xlsx").write_text("day\n2024-03-01\n")
    with pytest.raises(FileNotFoundError):
        table.load(tmp_path / "missing.csv")
    with refused("INVALID_OPTION", "a.xlsx does not tell its format"):
        table.load(tmp_path / "a.xlsx")
    for file in ([tmp_path / "a.xlsx"], io.StringIO("day")):
        with refused("INVALID_OPTION", "one path"):
            table.load(file, format="csv")
    with refused("UNKNOWN_COLUMN", '"n"'):
        table.load(tmp_path / "a.xlsx", format="csv")
    with refused("UNKNOWN_COLUMN", 'history table "h": unknown column "other"'):
        table.append(FRAME)
    assert table.load(tmp_path / "a.xlsx", format="csv", allow_missing_columns=True)["rows"] == 1


def test_a_file_that_shrinks_stores_nothing(site):
    class Shrinking(io.BytesIO):
        def read(self, size):
            return super().read(size)[:-2]

    table = history(site())
    with refused("INVALID_FILE", "became shorter"):
        table.load(Shrinking(b"day,n\n2024-03-01,123\n"), format="csv")
    assert table.describe()["rows"] == 0


def test_no_rows_empty_only_the_chosen_partitions(site):
    a = site()
    table = history(a)
    table.append(FRAME[["day", "n"]])
    table.replace(pd.DataFrame())
    table.replace([], partitions={"day": pd.Timestamp("2024-03-01")})
    assert table.drop_partitions([])["rows"] == 0
    assert stored(a) == [2]


def test_every_type_comes_back_from_history(site):
    client = site().direct
    client.create_history("h", {**EVERY_TYPE, "part": "INT"}, partition_by="part").append(every_type())
    assert_same(client.sql("select * exclude (part) from h").to_arrow(), every_type())


def test_a_frame_beyond_an_appends_limits_is_one_commit(site):
    client = site(server={}).direct
    rows = 2_200_000
    frame = pd.DataFrame({"n": np.arange(rows), "sym": pd.Categorical.from_codes(np.arange(rows) % 2, ["a", "b"])})
    table = client.create_history("h", {"n": "LONG", "sym": "SYMBOL"}, partition_by="sym")
    assert table.replace(frame) == {"rows": rows, "partitions": 2, "duplicate": False}
    assert client.sql("select sum(n) as n from h").to_pylist() == [{"n": rows * (rows - 1) // 2}]
