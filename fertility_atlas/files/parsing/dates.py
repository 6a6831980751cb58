"""Dates as century month codes (CMC): January 1900 is 1."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from fertility_atlas.files.parsing.numbers import is_missing, parse_number, tidy

LAST_CODE = 2400
_MONTHS = {
    name: month
    for month, names in enumerate(
        [
            "jan",
            "feb peb",
            "mar",
            "apr",
            "may mei",
            "jun",
            "jul",
            "aug agu ags agt",
            "sep",
            "oct okt",
            "nov nop",
            "dec des",
        ],
        1,
    )
    for name in names.split()
}


@dataclass(frozen=True)
class Month:
    """The code if the day comes before the month, and if after. None where that is no date."""

    day_first: float | None
    month_first: float | None


def _code(year: int, month: int, day: int = 1) -> int | None:
    valid = 1900 <= year < 2100 and 1 <= month <= 12 and 1 <= day <= 31
    return (year - 1900) * 12 + month if valid else None


def _certain(code: float | None) -> Month | None:
    return None if code is None else Month(code, code)


def _from_whole_number(value: int) -> int | None:
    if value < 10_000:
        return value
    if value < 80_000:  # a spreadsheet's count of days
        day = date(1899, 12, 30) + timedelta(value)
        return _code(day.year, day.month)
    if value < 10**6:
        return _code(*divmod(value, 100))
    return _code(value // 10**4, *divmod(value % 10**4, 100))


def parse_month(text: str) -> Month | None:
    """A code, or a date with a four-digit year in any usual order, in English or Indonesian."""
    if is_missing(text):
        return _certain(float("nan"))
    text = re.sub(r"[ t]\d\d?:\d\d.*$", "", tidy(text))
    if (number := parse_number(text)) and not re.fullmatch(
        r"\d\d?\.\d{4}|\d{4}\.(0[1-9]|1[0-2])", text
    ):
        value = number.value * 1000 if number.ambiguous else number.value
        return (
            _certain(_from_whole_number(round(value))) if abs(value - round(value)) < 1e-6 else None
        )
    digits = re.findall(r"\d+", text)
    years, rest = [int(d) for d in digits if len(d) == 4], [int(d) for d in digits if len(d) < 3]
    named = [_MONTHS[word[:3]] for word in re.findall("[a-z]{3,}", text) if word[:3] in _MONTHS]
    if len(years) != 1 or len(years) + len(rest) != len(digits) or not 1 <= len(named + rest) <= 2:
        return None
    if named or len(rest) == 1 or len(digits[0]) == 4:
        return _certain(_code(years[0], *named, *rest))
    month = Month(_code(years[0], rest[1], rest[0]), _code(years[0], *rest))
    return month if month.day_first or month.month_first else None


def parse_year(text: str) -> int | None:
    """The year of 2023, 2023.0, "Maret 2023", 2023-12-31 or 2023/2024."""
    text = re.sub(r"^([12])[., ](?=\d{3}$)", r"\1", text)  # a spreadsheet's 2.023
    years = re.findall(r"(?<![\d,])(?:19|20)\d\d(?!\d)", text)
    number = parse_number(text)
    return int(years[0]) if years and (number is None or number.value == int(years[0])) else None


def proven_orders(months: list[Month]) -> set[str]:
    return {
        "day_first" if month.month_first is None else "month_first"
        for month in months
        if None in (month.day_first, month.month_first)
    }
