"""Frames beyond the server's limits go in parts."""

import math

import numpy as np
import pandas as pd
import pytest

from support.checks import numbers, refused
from support.sites import limits

COLUMNS = {"n": "INT", "sym": "SYMBOL", "levels": "DOUBLE[]"}


def uneven(rows):
    """Its last row is far heavier than the others, and its categories alone are beyond the body's limit."""
    symbols = pd.Categorical([f"{n:050}" for n in range(rows)])
    return pd.DataFrame({"n": range(rows), "sym": symbols, "levels": [[1.0]] * (rows - 1) + [[2.0] * 900]})


@pytest.mark.parametrize(
    "limit", [{"bodyBytes": 10_000}, {"appendRows": 70}, {"appendCells": 1000}, {"pendingBytes": 50_000}], ids=str
)
def test_each_limit_is_kept(site, limit):
    table = site(COLUMNS, server=limits(**limit)).table
    for _ in range(2):
        table.append(uneven(1000), idempotency_key="file-1")
    assert table.read().to_pylist() == uneven(1000).to_dict("records")


def test_a_frame_beyond_the_default_limits(site):
    table = site(dict.fromkeys("abcd", "DOUBLE"), server={}).local
    frame = pd.DataFrame(np.random.default_rng(1).random((2_200_000, 4)), columns=list("abcd"))
    table.append(frame)
    assert table.read().to_pandas().equals(frame)


def test_after_a_bad_row_the_mended_frame_goes_on(site):
    table = site(server=limits(appendRows=2)).table
    with refused(
        "INVALID_VALUE", "^in the part after row 4: .*row 2.*5.5.*first 4 rows are stored, and the others"
    ) as caught:
        table.append(pd.DataFrame({"n": [0, 1, 2, 3, 4, 5.5, 6, 7]}))
    assert numbers(table.read()) == [0, 1, 2, 3]
    table.append(pd.DataFrame({"n": [0, 1, 2, 3, 4, 5.0, 6, 7]}), idempotency_key=caught.value.idempotency_key)
    assert numbers(table.read()) == list(range(8))


def test_a_lost_answer_to_a_later_part_names_the_key_of_the_whole(site):
    a = site(server=limits(appendRows=2), retry_timeout=0)
    a.link.lossy, a.link.lost_answers = rb"(?s)POST .*Idempotency-Key: \w+-1\r", math.inf
    with refused("IO_FAILED", 'first 2 rows are stored.*"whole"$') as caught:
        a.table.append({"n": range(8)}, idempotency_key="whole")
    assert caught.value.message.count("idempotency_key") == 1
    a.link.lost_answers = 0
    a.table.append({"n": range(8)}, idempotency_key="whole")
    assert numbers(a.local.read()) == list(range(8))


def test_one_row_beyond_the_limit_is_refused(site):
    with refused("LIMIT_EXCEEDED", "bodyBytes"):
        site({"x": "BLOB"}, server=limits(bodyBytes=1000)).local.append({"x": [bytes(2**24)]})


def test_a_key_is_any_text_and_names_one_set_of_rows(site):
    table = site({"n": "SYMBOL"}).local
    for data in ({"n": ["a"]}, pd.DataFrame({"n": pd.Categorical(["a"], ["z", "a"])})):
        table.append(data, idempotency_key="行情\n2022.csv")
    with refused("ALREADY_EXISTS"):
        table.append({"n": ["b"]}, idempotency_key="行情\n2022.csv")
    assert numbers(table.read()) == ["a"]
