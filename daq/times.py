"""Writing the journal's nanoseconds as UTC."""

from datetime import UTC, date, datetime


def utc_text(nanoseconds: int, pattern: str = "%Y-%m-%dT%H:%M:%SZ") -> str:
    return datetime.fromtimestamp(nanoseconds // 10**9, UTC).strftime(pattern)


def utc_day(nanoseconds: int) -> date:
    return datetime.fromtimestamp(nanoseconds // 10**9, UTC).date()
