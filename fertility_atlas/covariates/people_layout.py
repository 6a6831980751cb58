"""Recognising a table of people by age and sex, whichever of the two runs across or down."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import pandas as pd

from fertility_atlas.files.column_headings import (
    columns_called,
    heading_of,
    heading_words,
    title_of,
)
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.parsing.ages import OPEN_WIDTH, parse_age
from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places.repeated_areas import headed_as_year

Sex = Literal["female", "male", "both"]
Span = tuple[int, int]  # the first age, and the number of ages
CHILDBEARING = range(15, 50, 5)
_FEMALE = {"f", "fem", "female", "females", "women", "woman", "perempuan", "wanita", "pr", "wus"}
_MALE = {"m", "male", "males", "men", "laki", "lakilaki", "pria", "lk", "l"}
_BOTH = {"t", "total", "jumlah", "jml", "both", "all", "lp", "b"}
_AGE_HEADING = r"(nama )?(kelompok |kel |golongan |kategori )?(umur|usia|ages?)( \w+){0,3}|agegroup"
_SEX_HEADING = r"(nama )?(sex|gender|jk|jenis kelamin|kelamin)( sex)?"
_COUNT_HEADING = (
    r"(.* )?(population|pop|people|persons|penduduk|jiwa)( .*)?|jumlah|total|count|number|value"
    r"|nilai|obs value|n|[bfm]totl( .*)?"
)
# Words of a table that counts something else by age and sex, or only some of the people.
_NOT_PEOPLE = re.compile(
    r"\b(percent\w*|persen\w*|pct|share|rates?|ratio|rasio|(?<!dalam )angka|asfr|fertil\w+"
    r"|births?|lahir|kelahiran"
    r"|deaths?|kematian|married|kawin|menikah|kb|akseptor|bekerja|employed|sekolah|school\w*"
    r"|miskin|poor|ktp|akta|hamil|pregnant|migra\w+|weight|wt|bobot|penimbang)\b"
)
_PEOPLE = re.compile(r"\b(penduduk|population|pop|admpop|people|jiwa|wus)\b")
_THOUSANDS = re.compile(r"\b(ribu\w*|thousands?|000)\b")
_YEAR = re.compile(r"(19|20)\d\d")
_FEWEST_PEOPLE = 100  # in the largest cell: below it, the figures may be percentages


@dataclass(frozen=True)
class CountColumn:
    """A column that counts people, and whom it counts as far as its heading says."""

    column: str
    sex: Sex | None
    ages: Span | None
    year: int | None


@dataclass(frozen=True)
class PeopleLayout:
    """Where a table of people has its counts, ages, sexes and years. What the headings of `counts`
    leave unsaid stands in the columns `age`, `sex` and `year`.
    """

    counts: list[CountColumn]
    age: str | None
    sex: str | None
    year: str | None
    in_thousands: bool

    @property
    def age_and_sex_columns(self) -> list[str]:
        return [column for column in (self.age, self.sex) if column]


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", text.lower())


def sexes_of(texts: Iterable[str]) -> dict[str, Sex | None]:
    """The sex that each heading or cell names. P is perempuan only beside an L for laki-laki."""
    words = {text: set(_words(text)) for text in texts}
    has_l = any(text_words & {"l", "lk"} for text_words in words.values())
    female = _FEMALE | {"p"} if has_l else _FEMALE

    def sex_in(text: str) -> Sex | None:
        # The lowest line of a heading decides: above it may stand "Men and women".
        for part in reversed(text.split(PART_SEPARATOR)):
            text_words = set(_words(part))
            if text_words & female and text_words & _MALE:
                return "both"
            if text_words & (female | _MALE):
                return "female" if text_words & female else "male"
        return "both" if words[text] & _BOTH else None

    return {text: sex_in(text) for text in words}


def sexes_in(table: Table, column: str, texts: Iterable[str]) -> dict[str, Sex | None]:
    """The sex of each of a column's texts: by its label or words, or by the usual codes, 1 for men
    and 2 for women.
    """
    texts = list(texts)
    labels = table.value_labels.get(column) or (
        {"1": "male", "2": "female"} if {"1", "2"} <= set(texts) else {}
    )
    sexes = sexes_of(labels.get(text, text) for text in texts)
    return {text: sexes[labels.get(text, text)] for text in texts}


def _with_widths(ages: dict[str, tuple[float, int | None] | None]) -> dict[str, Span]:
    """The span of ages of each text.

    A bare age is a single year, or else reaches up to the next one, as in 0, 1, 5, 10.
    """
    whole_ages = {text: age for text, age in ages.items() if age and age[0] % 1 == 0}
    bare_ages = sorted({int(first) for first, width in whole_ages.values() if width is None})
    gaps = {first: following - first for first, following in pairwise(bare_ages)}
    are_groups = list(gaps.values()).count(5) > len(gaps) / 2

    def width_of_bare_age(first: int) -> int:
        return min(gaps.get(first, 5), 5) if are_groups else 1

    return {
        text: (int(first), width or width_of_bare_age(int(first)))
        for text, (first, width) in whole_ages.items()
    }


def ages_in(table: Table, column: str, texts: Iterable[str]) -> dict[str, Span]:
    """The span of ages of each of a column's texts that names one."""
    labels = table.value_labels.get(column, {})
    return _with_widths({text: parse_age(labels.get(text, text)) for text in texts})


def _numbers_in(heading: str, ages_are_joined: bool) -> list[str]:
    """The numbers in a heading. With `ages_are_joined`, 2024 is 20 and 24, as in F1519, F2024."""
    numbers = []
    for word in filter(str.isdecimal, _words(re.sub(r"\(000\)|#\d+$", "", heading))):
        if ages_are_joined and len(word) == 4 and int(word[2:]) - int(word[:2]) == 4:
            numbers += [word[:2], word[2:]]
        else:
            numbers.append(word)
    return numbers


def _age_in_heading(heading: str, numbers: list[str]) -> tuple[float, int | None] | None:
    for part in heading.split(PART_SEPARATOR):
        age = parse_age(part)
        if age and age[1]:
            return age
    ages = [int(number) for number in numbers if len(number) < 4]
    if len(ages) == 2 and ages[0] <= ages[1]:
        return ages[0], ages[1] - ages[0] + 1
    if len(ages) == 1:
        is_open_ended = re.search(r"\d\s*\+|plus|atas|over", heading.lower())
        return ages[0], OPEN_WIDTH if is_open_ended else None
    return None


def _read_headings(table: Table, columns: list[str]) -> list[CountColumn]:
    ages_are_joined = any("1519" in _words(column) for column in columns)
    numbers = {column: _numbers_in(column, ages_are_joined) for column in columns}
    ages = _with_widths({column: _age_in_heading(column, numbers[column]) for column in columns})
    sexes = sexes_of(columns)
    years = {column: next(filter(_YEAR.fullmatch, numbers[column][::-1]), "") for column in columns}
    return [
        CountColumn(column, sexes[column], ages.get(column), parse_year(years[column]))
        for column in columns
    ]


def parts_of_group(spans: Iterable[Span], first: int) -> list[Span]:
    """The spans that make up the five-year group from `first`; none if they leave a gap."""
    widest = dict(sorted(span for span in spans if sum(span) <= first + 5))
    parts = []
    age = first
    while age in widest and age < first + 5:
        parts.append((age, widest[age]))
        age += widest[age]
    return parts if age == first + 5 else []


def _distinct_texts(table: Table, column: str) -> list[str]:
    return [text for text in as_text(table.distinct([column])[column]) if text]


def _largest_count(table: Table, counts: list[CountColumn]) -> float:
    cells = pd.concat(as_text(table.sample[count.column]) for count in counts).unique()
    numbers = filter(None, map(parse_number, cells))
    return pd.Series(
        [number.value * (1000 if number.ambiguous else 1) for number in numbers], dtype=float
    ).max()


def head_counts(table: Table) -> set[str]:
    """The columns of a table of people that count some or all of them."""
    return {
        count.column
        for count in _read_headings(table, table.columns)
        if count.sex or count.ages or re.fullmatch(_COUNT_HEADING, heading_words(count.column))
    }


def _sex_of_file(description: str) -> Sex | None:
    """The sex that a whole file counts.

    BPS has a table for each sex and one for both, and may say which only in its title.
    """
    if not _PEOPLE.search(description):
        return None
    long_words = " ".join(word for word in description.split() if len(word) > 2)
    return sexes_of([long_words])[long_words] or "both"


def _count_columns(
    table: Table, age: str | None, sex: str | None, description: str
) -> list[CountColumn]:
    """The columns whose headings say all that the columns `age` and `sex` do not."""
    other_columns = [
        column
        for column in table.columns
        if column not in (age, sex, *headed_as_year([column]))
        and not _NOT_PEOPLE.search(heading_words(heading_of(table, column)))
    ]
    counts = [
        count for count in _read_headings(table, other_columns) if bool(count.ages) != bool(age)
    ]
    if not sex and any(count.sex in ("female", "male") for count in counts):
        return [count for count in counts if count.sex]
    if age:
        headed_as_count = [
            count for count in counts if re.fullmatch(_COUNT_HEADING, heading_words(count.column))
        ]
        counts = headed_as_count or [count for count in counts if count.year]
    if sex or not counts:
        return counts
    file_sex = _sex_of_file(f"{description} {heading_words(counts[0].column)}")
    return [replace(count, sex=file_sex) for count in counts] if file_sex else []


def people_layout(table: Table) -> PeopleLayout | None:
    """The layout of a table that counts people in every five-year group from 15 to 49, or None."""
    description = heading_words(f"{title_of(table)} {table.name}")
    if _NOT_PEOPLE.search(description) or _counts_births(table):
        return None
    age = next(iter(columns_called(table, _AGE_HEADING)), None)
    if age and _read_headings(table, [age])[0].ages:
        age = None  # "Umur 0-4" heads a count, not a column of ages
    sex = next(iter(columns_called(table, _SEX_HEADING)), None)
    counts = _count_columns(table, age, sex, description)
    if not counts or (sex and not any(sexes_in(table, sex, _distinct_texts(table, sex)).values())):
        return None
    counts_of_women = [count for count in counts if count.sex == "female"] or counts
    in_thousands = bool(
        _THOUSANDS.search(f"{description} {heading_words(counts_of_women[0].column)}")
    )
    if not _largest_count(table, counts_of_women) > (0 if in_thousands else _FEWEST_PEOPLE):
        return None
    if age:
        spans = set(ages_in(table, age, _distinct_texts(table, age)).values())
    else:
        spans = {count.ages for count in counts_of_women if count.ages}
    if not all(parts_of_group(spans, first) for first in CHILDBEARING):
        return None
    year = next(iter(headed_as_year(table.columns)), None)
    return PeopleLayout(counts, age, sex, year, in_thousands)


def _counts_births(table: Table) -> bool:
    """Women beside their births are a source of rates, or microdata."""
    return any(
        re.search(r"\b(births?|lahir|kelahiran)\b", heading_words(name)) for name in table.columns
    )
