"""Times and durations, between their ISO 8601 text and the types of `datetime`."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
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
    zone = getattr(value.tzinfo, "key", None) if name == "datetime" else None
    return Temporal(name, value.isoformat() + (f"[{zone}]" if zone else ""))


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
            days, hours, minutes, seconds = (Decimal(part or 0) for part in parts.groups())
            microseconds = int((seconds + 60 * minutes + 3600 * hours) * 10**6)
            return timedelta(days=int(days), microseconds=microseconds)
    return Temporal(kind, text)
