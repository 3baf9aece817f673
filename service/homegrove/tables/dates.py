"""Dates and times in their local spellings."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta

from homegrove.tables.cells import LONGEST_VALUE
from homegrove.tables.conventions import DateOrder

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME = re.compile(
    r"(?:[ ,t]+|(?<=\d):)(?:at )?(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)? ?([+-]\d\d(?::?\d\d)?)?$"
)
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?::\d\d(?:\.\d+)?)?)? ?(?:h|([ap])\.?m\.?)?"
    r"(?: ?(?:[-\u2013]|to) ?[\d:.h]+ ?(?:([ap])\.?m\.?)?)?"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001


def parse_date(text: str, order: DateOrder) -> datetime | None:
    """The moment that a text names, or None. It has a time zone only if the text gives one."""
    if len(text) > LONGEST_VALUE:
        return None
    try:
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _from_number(float(text.replace(",", ".")))
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return _from_words(text.lower(), order)
    except (ValueError, OverflowError):
        return None


def parse_times(texts: Collection[str]) -> dict[str, timedelta | None]:
    """The time since midnight that each text of one column names, or None. A span is its start."""
    # The whole column shows whether `15` is an hour, or 00:15 beside `2345`.
    is_packed = any(re.fullmatch(r"\d{3,4}(?: ?- ?\d+)?", text) for text in texts)
    is_share = all(re.fullmatch(r"[01]|0[.,]\d+", text) for text in texts) and any(
        len(text) > 1 for text in texts
    )
    times: dict[str, timedelta | None] = {}
    for text in texts:
        if is_share:  # of a day, as spreadsheets store times
            times[text] = timedelta(minutes=round(float(text.replace(",", ".")) * 24 * 60))
        elif is_packed and (packed := re.fullmatch(r"(\d{1,4})(?: ?- ?\d{3,4})?", text)):
            times[text] = _from_clock(f"{int(packed[1]) // 100}:{int(packed[1]) % 100:02}")
        else:
            times[text] = _from_clock(text)
    return times


def _from_clock(text: str) -> timedelta | None:
    if len(text) > LONGEST_VALUE:
        return None
    if not (clock := _CLOCK.fullmatch(text.lower())):
        moment = ":" in text and (parse_date(text, "dmy") or parse_date(text, "mdy"))
        return timedelta(hours=moment.hour, minutes=moment.minute) if moment else None
    hour, minute, half = int(clock[1]), int(clock[2] or 0), clock[3]
    if clock[4] and not half:  # `7-8 pm` is in the evening, but `11-12 pm` begins before noon
        end = int(re.findall(r"(?:[-\u2013]|to) ?(\d*)", text.lower())[0] or 0)
        half = clock[4] if hour % 12 <= end % 12 else "ap".replace(clock[4], "")
    time = timedelta(hours=hour % 12 + 12 * (half == "p") if half else hour, minutes=minute)
    return time if minute < 60 and time <= timedelta(days=1) else None


def _from_number(number: float) -> datetime | None:
    """A year, a spreadsheet's day number, YYYYMMDD, or Unix time in seconds or milliseconds."""
    if 1800 <= number <= 2200 and number.is_integer():
        return datetime(int(number), 1, 1)  # noqa: DTZ001
    if 20_000 <= number <= 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    if 1800_01_01 <= number <= 2200_12_31:
        return datetime.fromisoformat(f"{number:.0f}")
    for per_second in (1, 1000):
        if 3e8 <= number / per_second <= 5e9:
            return datetime.fromtimestamp(number / per_second, UTC)
    return None


def _from_words(text: str, order: DateOrder) -> datetime:
    time = _TIME.search(text)
    words = re.findall(r"\d+|[^\W\d]+", _FILLER.sub("", text[: time.start()] if time else text))
    year, month, day = _year_month_day(words, order)
    if len(year) == 2:
        year = ("19" if year >= "69" else "20") + year
    date = f"{year}-{month:0>2}-{day:0>2}"
    if not time:
        return datetime.fromisoformat(date)
    hour, minute, second, half, utc, offset = time.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    zone = offset or ("Z" if utc else "")
    if (hours, minute) == (24, "00"):
        return datetime.fromisoformat(f"{date}T00:00{zone}") + timedelta(days=1)
    return datetime.fromisoformat(f"{date}T{hours:02}:{minute}:{second or '00'}{zone}")


def _year_month_day(words: list[str], order: DateOrder) -> tuple[str, str, str]:
    first, second, third = words
    if len(first) == 4 and first.isdigit():
        return first, _month(second), third
    if first.isalpha() or (order == "mdy" and second.isdigit()):
        return third, _month(first), second
    return third, _month(second), first


def _month(word: str) -> str:
    named = (str(n) for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word))
    return next(named, word)
