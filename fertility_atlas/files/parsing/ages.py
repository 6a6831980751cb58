"""Ages and age groups as people type them."""

import re

from fertility_atlas.files.parsing.numbers import normalised, parse_number

_AGE_WORDS = r"\b(ages?|aged|umur|usia|years?|yrs?|tahun|thn?|old)\b\.?"
_RANGE = re.compile(r"\[?(\d{1,3})\s*(?:-+|[–—−_]|to|s/d|s\.d\.?|sd|sampai|hingga)\s*(\d{1,3})\]?")
_OPEN_ENDED = re.compile(
    r"(\d{1,3})\s*(?:\+|plus|ke ?atas|(?:and|or) (?:over|above|older|more))|(?:>=|≥)\s*(\d{1,3})"
)
OPEN_WIDTH = 100  # the number of ages in a group with no upper end, such as 75+
# A spreadsheet turns 10-14 into a date in October.
_OCTOBER_14 = re.compile(r"14-o[ck]t|o[ck]t-14|2014-10-01|\d{4}-10-14")


def parse_age(text: str) -> tuple[float, int | None] | None:
    """The first age and the width of its group, which is None for a bare number.

    Text that is no age gives None.
    """
    text = re.sub(_AGE_WORDS, "", normalised(text).lstrip("'")).strip()
    if match := _RANGE.fullmatch(text):
        first, last = int(match[1]), int(match[2])
        return (first, last - first + 1) if last >= first else None
    if match := _OPEN_ENDED.fullmatch(text):
        return int(match[1] or match[2]), OPEN_WIDTH
    if match := re.fullmatch(r"(?:>|over|above|di ?atas)\s*(\d{1,3})", text):
        age = int(match[1])
        ends_a_group = age % 5 == 4  # both >49 and >50 follow 45-49
        return (age + 1 if ends_a_group else age), OPEN_WIDTH
    if match := re.fullmatch(r"(?:<|under|below|less than|di ?bawah|kurang dari)\s*(\d\d?)", text):
        return 0, max(int(match[1]), 1)
    if _OCTOBER_14.fullmatch(text):
        return 10, 5
    number = parse_number(text)
    return None if number is None else (number.value, None)
