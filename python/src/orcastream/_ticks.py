"""Single times, and the counts that events hold for them. They are read in the forms of `Batch.to_pylist`."""

import datetime as dt
import re
from typing import Any

_SECOND = 10**9
_DAY = 86_400 * _SECOND
_EPOCH = dt.datetime(1970, 1, 1)

# Nanoseconds in one count. A MONTH counts months since the year 0.
TIMES_OF_DAY = {"MINUTE": 60 * _SECOND, "SECOND": _SECOND, "TIME": 10**6, "NANOTIME": 1}
TIMES = {**TIMES_OF_DAY, "DATE": _DAY, "MONTH": _DAY, "DATETIME": _SECOND, "TIMESTAMP": 10**6, "NANOTIMESTAMP": 1}

_CLOCK = r"(?P<clock>\d\d:\d\d(:\d\d)?)(\.(?P<fraction>\d{1,9}))?"
_TIME_OF_DAY = re.compile(_CLOCK)
_DATED = re.compile(rf"(?P<month>\d{{4}}-\d\d)(?P<day>-\d\d)?([T ]{_CLOCK}(?P<zone>Z|[+-]\d\d:\d\d)?)?")


def cut(value: Any, kind: str) -> Any:
    """A plain `datetime` has microseconds whether they mean anything or not, so it is cut to the type's unit."""
    if type(value) is not dt.datetime or kind not in ("TIMESTAMP", "DATETIME"):
        return value
    rest = value.microsecond % (TIMES[kind] // 1000)
    return value.replace(microsecond=value.microsecond - rest) if rest else value


def count_of(text: str, kind: str) -> int:
    """Of ISO text. Raises ValueError for text that is no such time, or is finer than the type."""
    match = (_TIME_OF_DAY if kind in TIMES_OF_DAY else _DATED).fullmatch(text)
    if match is None:
        raise ValueError
    parts = {name: part for name, part in match.groupdict().items() if part}
    day = parts.get("month", "1970-01") + parts.get("day", "-01")
    zone = parts.get("zone", "Z").replace("Z", "+00:00")
    moment = dt.datetime.fromisoformat(f"{day}T{parts.get('clock', '00:00')}{zone}")
    seconds = (moment - _EPOCH.replace(tzinfo=dt.timezone.utc)) // dt.timedelta(seconds=1)
    count, rest = divmod(seconds * _SECOND + int(parts.get("fraction", "").ljust(9, "0")), TIMES[kind])
    date = _EPOCH + dt.timedelta(days=count) if kind == "MONTH" else _EPOCH
    if rest or date.day != 1:
        raise ValueError
    return 12 * date.year + date.month - 1 if kind == "MONTH" else count


def time_of(count: int, kind: str) -> dt.date | dt.time | str | int:
    """A time beyond Python's years stays a count, so that one such event does not stop its readers."""
    try:
        if kind == "MONTH":
            return dt.date(count // 12, count % 12 + 1, 1)
        nanos = count * TIMES[kind]
        moment = _EPOCH + dt.timedelta(microseconds=nanos // 1000)
    except (OverflowError, ValueError):
        return count
    value = moment.time() if kind in TIMES_OF_DAY else moment
    if kind.startswith("NANO"):
        return f"{value.isoformat(timespec='microseconds')}{nanos % 1000:03}"
    return moment.date() if kind == "DATE" else value
