"""Recognising a table of people by age and sex, whichever of the two runs across or down."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import pandas as pd

from fertility_atlas.files.column_headings import columns_called, heading_of, spelled, title_of
from fertility_atlas.files.find_table import PART_SEPARATOR
from fertility_atlas.files.parsing.ages import parse_age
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
class Count:
    """Whom a column counts, as far as its heading says."""

    column: str
    sex: Sex | None
    ages: Span | None
    year: int | None


@dataclass(frozen=True)
class PeopleLayout:
    """What the headings of `counts` leave unsaid stands in the columns `age`, `sex` and `year`."""

    counts: list[Count]
    age: str | None
    sex: str | None
    year: str | None
    in_thousands: bool

    @property
    def down(self) -> list[str]:
        return [column for column in (self.age, self.sex) if column]


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", text.lower())


def sexes_of(texts: Iterable[str]) -> dict[str, Sex | None]:
    """Of headings or of cells. P is perempuan only where there is an L for laki-laki."""
    words = {text: set(_words(text)) for text in texts}
    has_l = any(found & {"l", "lk"} for found in words.values())
    female = _FEMALE | {"p"} if has_l else _FEMALE

    def sex_in(text: str) -> Sex | None:
        # The lowest line of a heading decides: above it may stand "Men and women".
        for part in reversed(text.split(PART_SEPARATOR)):
            found = set(_words(part))
            if found & female and found & _MALE:
                return "both"
            if found & (female | _MALE):
                return "female" if found & female else "male"
        return "both" if words[text] & _BOTH else None

    return {text: sex_in(text) for text in words}


def sexes_in(table: Table, column: str, texts: Iterable[str]) -> dict[str, Sex | None]:
    """By a cell's label or words; or by the usual codes, 1 for men and 2 for women."""
    texts = list(texts)
    labels = table.value_labels.get(column) or (
        {"1": "male", "2": "female"} if {"1", "2"} <= set(texts) else {}
    )
    sexes = sexes_of(labels.get(text, text) for text in texts)
    return {text: sexes[labels.get(text, text)] for text in texts}


def _with_widths(ages: dict[str, tuple[float, int | None] | None]) -> dict[str, Span]:
    """A bare age is a single year, or else reaches up to the next one, as in 0, 1, 5, 10."""
    found = {text: age for text, age in ages.items() if age and age[0] % 1 == 0}
    bare = sorted({int(first) for first, width in found.values() if width is None})
    gaps = {first: following - first for first, following in pairwise(bare)}
    are_groups = list(gaps.values()).count(5) > len(gaps) / 2
    return {
        text: (int(first), width or (min(gaps.get(int(first), 5), 5) if are_groups else 1))
        for text, (first, width) in found.items()
    }


def ages_in(table: Table, column: str, texts: Iterable[str]) -> dict[str, Span]:
    labels = table.value_labels.get(column, {})
    return _with_widths({text: parse_age(labels.get(text, text)) for text in texts})


def _numbers_in(heading: str, ages_are_joined: bool) -> list[str]:
    """With `ages_are_joined`, 2024 is the ages 20 to 24, as in F1519 and F2024."""
    numbers = []
    for word in filter(str.isdecimal, _words(re.sub(r"\(000\)|#\d+$", "", heading))):
        if ages_are_joined and len(word) == 4 and int(word[2:]) - int(word[:2]) == 4:
            numbers += [word[:2], word[2:]]
        else:
            numbers.append(word)
    return numbers


def _age_in_heading(heading: str, numbers: list[str]) -> tuple[float, int | None] | None:
    for part in heading.split(PART_SEPARATOR):
        if (age := parse_age(part)) and age[1]:
            return age
    ages = [int(number) for number in numbers if len(number) < 4]
    if len(ages) == 2 and ages[0] <= ages[1]:
        return ages[0], ages[1] - ages[0] + 1
    if len(ages) == 1:
        return ages[0], 100 if re.search(r"\d\s*\+|plus|atas|over", heading.lower()) else None
    return None


def _counts(table: Table, columns: list[str]) -> list[Count]:
    joined = any("1519" in _words(column) for column in columns)
    numbers = {column: _numbers_in(column, joined) for column in columns}
    ages = _with_widths({column: _age_in_heading(column, numbers[column]) for column in columns})
    sexes = sexes_of(columns)
    years = {column: next(filter(_YEAR.fullmatch, numbers[column][::-1]), "") for column in columns}
    return [
        Count(column, sexes[column], ages.get(column), parse_year(years[column]))
        for column in columns
    ]


def parts_of_group(spans: Iterable[Span], first: int) -> list[Span]:
    """The spans that make up the five-year group from `first`; none if they leave a gap."""
    widest = dict(sorted(span for span in spans if sum(span) <= first + 5))
    parts, age = [], first
    while age in widest and age < first + 5:
        parts.append((age, widest[age]))
        age += widest[age]
    return parts if age == first + 5 else []


def _values(table: Table, column: str) -> list[str]:
    return [text for text in as_text(table.distinct([column])[column]) if text]


def _largest(table: Table, counts: list[Count]) -> float:
    cells = pd.concat(as_text(table.sample[count.column]) for count in counts).unique()
    numbers = filter(None, map(parse_number, cells))
    return pd.Series([n.value * (1000 if n.ambiguous else 1) for n in numbers], dtype=float).max()


def head_counts(table: Table) -> set[str]:
    """The columns of a table of people that count some or all of them."""
    return {
        count.column
        for count in _counts(table, table.columns)
        if count.sex or count.ages or re.fullmatch(_COUNT_HEADING, spelled(count.column))
    }


def _sex_of_file(about: str) -> Sex | None:
    """BPS has a table for each sex and one for both, and may say which only in its title."""
    if not _PEOPLE.search(about):
        return None
    long_words = " ".join(word for word in about.split() if len(word) > 2)
    return sexes_of([long_words])[long_words] or "both"


def _counted(table: Table, age: str | None, sex: str | None, about: str) -> list[Count]:
    """The columns whose headings say all that the columns `age` and `sex` do not."""
    free = [
        column
        for column in table.columns
        if column not in (age, sex, *headed_as_year([column]))
        and not _NOT_PEOPLE.search(spelled(heading_of(table, column)))
    ]
    counts = [count for count in _counts(table, free) if bool(count.ages) != bool(age)]
    if not sex and any(count.sex in ("female", "male") for count in counts):
        return [count for count in counts if count.sex]
    if age:
        named = [c for c in counts if re.fullmatch(_COUNT_HEADING, spelled(c.column))]
        counts = named or [count for count in counts if count.year]
    if sex or not counts:
        return counts
    of_file = _sex_of_file(f"{about} {spelled(counts[0].column)}")
    return [replace(count, sex=of_file) for count in counts] if of_file else []


def people_layout(table: Table) -> PeopleLayout | None:
    """None unless the table counts people in every five-year group from 15 to 49."""
    about = spelled(f"{title_of(table)} {table.name}")
    if _NOT_PEOPLE.search(about) or _counts_births(table):
        return None
    age = next(iter(columns_called(table, _AGE_HEADING)), None)
    if age and _counts(table, [age])[0].ages:  # "Umur 0-4" heads a count, not a column of ages
        age = None
    sex = next(iter(columns_called(table, _SEX_HEADING)), None)
    counts = _counted(table, age, sex, about)
    if not counts or (sex and not any(sexes_in(table, sex, _values(table, sex)).values())):
        return None
    telling = [count for count in counts if count.sex == "female"] or counts
    in_thousands = bool(_THOUSANDS.search(f"{about} {spelled(telling[0].column)}"))
    if not _largest(table, telling) > (0 if in_thousands else _FEWEST_PEOPLE):
        return None
    if age:
        spans = set(ages_in(table, age, _values(table, age)).values())
    else:
        spans = {count.ages for count in telling if count.ages}
    if not all(parts_of_group(spans, first) for first in CHILDBEARING):
        return None
    year = next(iter(headed_as_year(table.columns)), None)
    return PeopleLayout(counts, age, sex, year, in_thousands)


def _counts_births(table: Table) -> bool:
    """Women beside their births are a source of rates, or microdata."""
    return any(re.search(r"\b(births?|lahir|kelahiran)\b", spelled(name)) for name in table.columns)
