"""Clock times and dates in cells."""

import re
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache

from ..origin import NO_DATE

EPOCH = 1e9  # Unix time has been above this since 2001
_CLOCK = re.compile(r"(?i)(?<![\d:+])(\d\d?):(\d\d):(\d\d(?:[.,:]\d+)?) ?([ap]\.?m)?")
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = re.compile(rf"(?i)\b({'|'.join(_MONTHS)})")
_ZONE = re.compile(r" ?(?:(Z|UTC)|([-+])([01]\d):?([0-5]\d))\s*")


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


def clock_seconds(cell: str) -> float | None:
    """Seconds since midnight; or since 1970, if a date that begins with its year comes first."""
    if not (clock := _CLOCK.search(cell)):
        return None
    return _since_midnight(clock) + 86400 * _days(cell[: clock.start()])


def clock_start(cell: str, hint: str = "") -> datetime | None:
    """Its date is NO_DATE unless `cell`, or else `hint`, gives a clear one."""
    if not (clock := _CLOCK.search(cell)) or _since_midnight(clock) >= 86400:
        return None
    day = (
        find_date(cell[: clock.start()])
        or (find_date(hint) if _YEAR_FIRST.search(hint) else None)
        or NO_DATE
    )
    start = datetime(day.year, day.month, day.day) + timedelta(seconds=_since_midnight(clock))
    zone = _ZONE.fullmatch(cell[clock.end() :])
    if zone:
        offset = timedelta() if zone[1] else timedelta(hours=int(zone[3]), minutes=int(zone[4]))
        return start.replace(tzinfo=timezone(-offset if zone[2] == "-" else offset))
    return None if start == datetime.combine(NO_DATE, datetime.min.time()) else start


def unix_unit(value: float) -> float | None:
    """Seconds per unit, if `value` is a Unix time in s, ms, µs or ns."""
    return next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if EPOCH < value * unit < 5 * EPOCH), None)


def unix_start(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def find_date(text: str) -> date | None:
    """None also for the likes of 03/05/2024, which is two dates."""
    try:
        if found := _YEAR_FIRST.search(text):
            return date(*map(int, found.groups()))
        if found := _YEAR_LAST.search(text):
            day, month, year = int(found[1]), int(found[3]), int(found[4])
            if found[2] == "." or day > 12 or day == month:
                return date(year, month, day)
            return date(year, day, month) if month > 12 else None
        if month_name := _MONTH.search(text):
            days, years = re.findall(r"\b\d\d?(?!\d)", text), re.findall(r"\d{4}", text)
            return date(int(years[0]), _MONTHS.index(month_name[0].lower()) + 1, int(days[0]))
    except (ValueError, IndexError):
        pass
    return None


@lru_cache(maxsize=8)
def _days(text: str) -> int:
    day = find_date(text) if _YEAR_FIRST.search(text) else None
    return (day - date(1970, 1, 1)).days if day else 0


def _since_midnight(clock: re.Match[str]) -> float:
    hours = int(clock[1]) % 12 + 12 * (clock[4][0] in "pP") if clock[4] else int(clock[1])
    return 3600 * hours + 60 * int(clock[2]) + float(re.sub("[,:]", ".", clock[3]))
