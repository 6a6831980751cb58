"""Dates as century month codes (CMC): January 1900 is 1."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from fertility_atlas.files.parsing.numbers import is_missing, normalised, parse_number

LAST_CODE = 2400
_TIME_OF_DAY = re.compile(r"[ t]\d\d?:\d\d.*$")
_DOTTED_MONTH_AND_YEAR = re.compile(r"\d\d?\.\d{4}|\d{4}\.(0[1-9]|1[0-2])")  # looks like a number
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
    """A date's code under each order of day and month. It is None where that order is no date."""

    day_first: float | None
    month_first: float | None

    @property
    def is_ambiguous(self) -> bool:
        if not self.day_first or not self.month_first:
            return False
        return abs(self.day_first - self.month_first) > 0  # which a missing date, NaN, is not

    def read_with(self, month_comes_first: bool) -> float:
        """The code under that order or, if that is no date, under the other."""
        codes = [self.day_first, self.month_first]
        if month_comes_first:
            codes.reverse()
        return next(code for code in codes if code is not None)


def _month_code(year: int, month: int, day: int = 1) -> int | None:
    is_valid = 1900 <= year < 2100 and 1 <= month <= 12 and 1 <= day <= 31
    return (year - 1900) * 12 + month if is_valid else None


def _unambiguous(code: float | None) -> Month | None:
    return None if code is None else Month(code, code)


def _code_from_whole_number(value: int) -> int | None:
    if value < 10_000:  # a code already
        return value
    if value < 80_000:  # a spreadsheet's count of days
        day = date(1899, 12, 30) + timedelta(value)
        return _month_code(day.year, day.month)
    if value < 10**6:  # YYYYMM
        year, month = divmod(value, 100)
        return _month_code(year, month)
    year, month_and_day = divmod(value, 10**4)  # YYYYMMDD
    month, day_of_month = divmod(month_and_day, 100)
    return _month_code(year, month, day_of_month)


def parse_month(text: str) -> Month | None:
    """The month of a code, or of a date with a four-digit year in any usual order.

    Months may be named in English or Indonesian. Text that is no date gives None.
    """
    if is_missing(text):
        return _unambiguous(float("nan"))
    text = _TIME_OF_DAY.sub("", normalised(text))
    number = parse_number(text)
    if number is None or _DOTTED_MONTH_AND_YEAR.fullmatch(text):
        return _parse_written_date(text)
    value = number.value * 1000 if number.ambiguous else number.value  # 1.441 is the code 1441
    is_whole = abs(value - round(value)) < 1e-6
    return _unambiguous(_code_from_whole_number(round(value))) if is_whole else None


def _parse_written_date(text: str) -> Month | None:
    digit_runs = re.findall(r"\d+", text)
    years = [int(run) for run in digit_runs if len(run) == 4]
    short_numbers = [int(run) for run in digit_runs if len(run) < 3]
    words = re.findall("[a-z]{3,}", text)
    named_months = [_MONTHS[word[:3]] for word in words if word[:3] in _MONTHS]
    month_and_day = named_months + short_numbers
    if len(years) != 1 or len(digit_runs) != 1 + len(short_numbers):
        return None
    if len(month_and_day) not in (1, 2):
        return None
    (year,) = years
    starts_with_year = len(digit_runs[0]) == 4
    if named_months or len(short_numbers) == 1 or starts_with_year:
        return _unambiguous(_month_code(year, *month_and_day))
    first, second = short_numbers
    month = Month(
        day_first=_month_code(year, month=second, day=first),
        month_first=_month_code(year, month=first, day=second),
    )
    return month if month.day_first or month.month_first else None


def parse_year(text: str) -> int | None:
    """The year of 2023, 2023.0, "Maret 2023", 2023-12-31 or 2023/2024."""
    text = re.sub(r"^([12])[., ](?=\d{3}$)", r"\1", text)  # a spreadsheet's 2.023
    years = re.findall(r"(?<![\d,])(?:19|20)\d\d(?!\d)", text)
    number = parse_number(text)
    return int(years[0]) if years and (number is None or number.value == int(years[0])) else None


def proven_orders(months: list[Month]) -> set[str]:
    """The orders of day and month under which alone some of the dates can be read."""
    return {
        "day_first" if month.month_first is None else "month_first"
        for month in months
        if None in (month.day_first, month.month_first)
    }
