"""The calendar reader of the example DAGs."""

import runpy
from datetime import date

import pytest

from support.etl import EXAMPLES

trading_days = runpy.run_path(str(EXAMPLES / "airflow/trading_calendar.py"))["trading_days"]
NEW_YEAR = (date(2020, 12, 31), date(2021, 1, 4))


@pytest.fixture
def calendar(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "DEMO.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "holidayDate\n2021.05.03\n2021.01.01\n",
        '"holidayDate"\r\n\r\n"2021-01-01"',
        "name,HolidayDate\nNew year,2021/1/1 \nnote\n",
    ],
)
def test_holidays_and_weekends_are_closed(calendar, text, encoding):
    assert trading_days(calendar(text, encoding), *NEW_YEAR) == list(NEW_YEAR)


def test_listed_trading_days_are_the_only_ones_and_must_cover_the_range(calendar):
    path = calendar("tradingDate\n2021.01.05\n2020.12.30\n2021.01.03\n")
    assert trading_days(path, *NEW_YEAR) == [date(2021, 1, 3)]
    with pytest.raises(ValueError, match="does not cover 2021-01-05 to 2021-01-06"):
        trading_days(path, date(2021, 1, 5), date(2021, 1, 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must have the header holidayDate or tradingDate"),
        ("2021.01.01\n", "must have the header holidayDate or tradingDate"),
        ("holidayDate\n01.02.2021\n", "'01.02.2021' is not a date"),
        ("holidayDate\n01.02.21\n", "'01.02.21' is not a date"),
        ("holidayDate\n2021.02.30\n", "'2021.02.30' is not a date"),
    ],
)
def test_a_wrong_file_is_refused(calendar, text, message):
    with pytest.raises(ValueError, match=message):
        trading_days(calendar(text), *NEW_YEAR)


def test_a_range_that_runs_backwards_is_refused(calendar):
    with pytest.raises(ValueError, match="is before the first"):
        trading_days(calendar("holidayDate\n"), *reversed(NEW_YEAR))
