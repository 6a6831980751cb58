"""Ages and age groups as people type them."""

import re

from fertility_atlas.files.parsing.numbers import parse_number, tidy

_WORDS = r"\b(ages?|aged|umur|usia|years?|yrs?|tahun|thn?|old)\b\.?"
_RANGE = re.compile(r"\[?(\d{1,3})\s*(?:-+|[–—−_]|to|s/d|s\.d\.?|sd|sampai|hingga)\s*(\d{1,3})\]?")
_FROM = re.compile(
    r"(\d{1,3})\s*(?:\+|plus|ke ?atas|(?:and|or) (?:over|above|older|more))|(?:>=|≥)\s*(\d{1,3})"
)
# A spreadsheet turns 10-14 into a date in October.
_OCTOBER_14 = re.compile(r"14-o[ck]t|o[ck]t-14|2014-10-01|\d{4}-10-14")


def parse_age(text: str) -> tuple[float, int | None] | None:
    """The first age and the width of its group (None for a bare number), or None."""
    text = re.sub(_WORDS, "", tidy(text).lstrip("'")).strip()
    if found := _RANGE.fullmatch(text):
        first, last = int(found[1]), int(found[2])
        return (first, last - first + 1) if last >= first else None
    if found := _FROM.fullmatch(text):
        return int(found[1] or found[2]), 100
    if found := re.fullmatch(r"(?:>|over|above|di ?atas)\s*(\d{1,3})", text):
        return int(found[1]) + int(found[1]) % 5 // 4, 100  # both >49 and >50 follow 45-49
    if found := re.fullmatch(r"(?:<|under|below|less than|di ?bawah|kurang dari)\s*(\d\d?)", text):
        return 0, max(int(found[1]), 1)
    if _OCTOBER_14.fullmatch(text):
        return 10, 5
    number = parse_number(text)
    return None if number is None else (number.value, None)
