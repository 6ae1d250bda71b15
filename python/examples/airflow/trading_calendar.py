"""Trading days, from the calendar files that `loadCalendar` of `orcastream/time` reads."""

import codecs
import csv
import re
from datetime import date, datetime, timedelta
from pathlib import Path

SATURDAY = 5


def trading_days(calendar: Path, first: date, last: date) -> list[date]:
    """The days from `first` to `last`, both included, on which the market is open.

    The file is one column of dates. Under the header `holidayDate` the market trades from
    Monday to Friday except on those. Under `tradingDate` it trades on exactly those.
    """
    if last < first:
        raise ValueError(f"the last day, {last}, is before the first, {first}")
    header, listed = _read(calendar)
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    if header == "holidaydate":
        return [day for day in days if day.weekday() < SATURDAY and day not in listed]
    if not listed or first < min(listed) or last > max(listed):
        raise ValueError(f"{calendar} does not cover {first} to {last}; add those trading days")
    return [day for day in days if day in listed]


def _read(calendar: Path) -> tuple[str, set[date]]:
    content = calendar.read_bytes()
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    lines = content.decode(encoding, errors="replace").splitlines()
    names, *rows = [[cell.strip() for cell in row] for row in csv.reader(lines) if row] or [[]]
    for column, name in enumerate(names):
        if name.lower() in ("holidaydate", "tradingdate"):
            return name.lower(), {_parse(calendar, text) for row in rows for text in row[column : column + 1] if text}
    raise ValueError(f"{calendar} must have the header holidayDate or tradingDate, not {','.join(names)!r}")


def _parse(calendar: Path, text: str) -> date:
    try:
        return datetime.strptime(re.sub("[-/]", ".", text), "%Y.%m.%d").date()
    except ValueError:
        raise ValueError(f"{calendar}: {text!r} is not a date such as 2021.01.04") from None
