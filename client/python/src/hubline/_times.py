"""Times and durations, between their ISO 8601 text and the types of `datetime`."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_NANOSECONDS = re.compile(r"\.\d{7}")
_WITHOUT_MONTHS = re.compile(r"P(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-?[\d.]+)S)?)?")


@dataclass(frozen=True, slots=True)
class Temporal:
    """A time that `datetime` cannot hold exactly, such as a duration with months."""

    type: str
    """One of date, localtime, time, localdatetime, datetime and duration."""
    text: str
    """ISO 8601."""


Time = date | time | timedelta | Temporal


def temporal_of(value: Time) -> Temporal:
    if isinstance(value, Temporal):
        return value
    if isinstance(value, timedelta):
        # A pandas Timedelta is a timedelta with nanoseconds.
        fraction = value.microseconds * 1000 + getattr(value, "nanoseconds", 0)
        return Temporal("duration", f"P{value.days}DT{value.seconds}.{fraction:09}S")
    if not isinstance(value, (datetime, time)):
        return Temporal("date", value.isoformat())
    name = "datetime" if isinstance(value, datetime) else "time"
    if value.utcoffset() is None:
        return Temporal(f"local{name}", value.isoformat())
    # The zones of pytz have their name in `zone`.
    known_as = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
    zone = known_as if name == "datetime" else None
    return Temporal(name, value.isoformat() + (f"[{zone}]" if zone else ""))


def is_missing(value: Time) -> bool:
    """Whether this is the NaT of pandas, which is a `datetime` that equals nothing."""
    return value != value


def of_numpy(value: Any) -> Temporal | None:
    """A `datetime64` or a `timedelta64`. One of days or coarser units is a date."""
    import numpy

    if numpy.isnat(value):
        return None
    unit, _ = numpy.datetime_data(value.dtype)
    if value.dtype.kind == "M":
        if unit in ("Y", "M", "W", "D"):
            return Temporal("date", str(value.astype("datetime64[D]")))
        return Temporal("localdatetime", str(value + numpy.timedelta64(0, "s")))
    if unit in ("Y", "M"):
        return Temporal("duration", f"P{value.astype('timedelta64[M]').astype('int64')}M")
    days, rest = divmod(value, numpy.timedelta64(1, "D"))
    seconds, fraction = divmod(int(rest // numpy.timedelta64(1, "ns")), 10**9)
    return Temporal("duration", f"P{days}DT{seconds}.{fraction:09}S")


def for_pandas(value: Temporal) -> Any:
    """A time with nanoseconds as pandas holds it, if it can."""
    import pandas

    with suppress(ValueError, OverflowError, ZoneInfoNotFoundError):
        if value.type in ("datetime", "localdatetime") and _NANOSECONDS.search(value.text):
            shown, _, zone = value.text.partition("[")
            moment = pandas.Timestamp(shown)
            return moment.tz_convert(ZoneInfo(zone.removesuffix("]"))) if zone else moment
        if value.type == "duration" and (parts := _WITHOUT_MONTHS.fullmatch(value.text)):
            days, seconds = _days_and_seconds(parts)
            return pandas.Timedelta(days * 86400 * 10**9 + int(seconds * 10**9))
    return value


def _days_and_seconds(parts: re.Match[str]) -> tuple[int, Decimal]:
    days, hours, minutes, seconds = (Decimal(part or 0) for part in parts.groups())
    return int(days), seconds + 60 * minutes + 3600 * hours


def time_of(kind: str, text: str) -> Time:
    if not _NANOSECONDS.search(text):
        with suppress(ValueError, OverflowError, ZoneInfoNotFoundError):
            return _native(kind, text)
    return Temporal(kind, text)


def _native(kind: str, text: str) -> Time:
    match kind:
        case "date":
            return date.fromisoformat(text)
        case "time" | "localtime":
            return time.fromisoformat(text)
        case "datetime" | "localdatetime":
            shown, _, zone = text.partition("[")
            moment = datetime.fromisoformat(shown)
            return moment.astimezone(ZoneInfo(zone.removesuffix("]"))) if zone else moment
        case "duration" if parts := _WITHOUT_MONTHS.fullmatch(text):
            days, seconds = _days_and_seconds(parts)
            return timedelta(days=days, microseconds=int(seconds * 10**6))
    return Temporal(kind, text)
