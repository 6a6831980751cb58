"""From a table of people by age and sex: the women of each area, and the child-woman ratio."""

import re
from dataclasses import dataclass

import pandas as pd

from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.covariates.people_layout import (
    CHILDBEARING,
    PeopleLayout,
    ages_in,
    parts_of_group,
    sexes_in,
)
from fertility_atlas.files.column_headings import title_of
from fertility_atlas.files.parsing.numbers import parse_number, proven_marks
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places import repeated_areas
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.settings.sources import Auxiliary
from geodata.geography import Geography
from geodata.names.spelling import is_total

CHILD_WOMAN_RATIO = "child_woman_ratio"
NO_YEAR = 0
_USUAL_RATIO = (0.05, 1.5)  # beyond what any population has had
_CHILD_COLUMNS = ["female", "male", "both"]
_CHILDREN_A_GIRL = 2.05  # about 105 boys are born to 100 girls


@dataclass(frozen=True, eq=False)
class People:
    """The women and young children that a table counts. `counts` has a row for each year and area.
    Its columns are the women of the five-year groups from 10 to 45, and the children aged 0-4 as
    "female", "male" and "both". What the table does not say is NaN.
    """

    rows: Rows
    counts: pd.DataFrame


def women_in(counts: pd.DataFrame) -> pd.DataFrame:
    """The women by age group, of the years and areas that have every childbearing age."""
    women = counts[[10, *CHILDBEARING]].dropna(subset=list(CHILDBEARING))
    women = women[women.sum(axis=1) > 0].dropna(axis=1, how="all")
    return women.set_axis(women.columns.astype(int), axis=1)


def _children(counts: pd.DataFrame) -> pd.Series:
    return (counts["female"] + counts["male"]).fillna(counts["both"])


def child_woman_ratio(counts: pd.DataFrame) -> pd.Series:
    """Children aged 0-4 over women aged 15-49. Without boys, the girls stand for both sexes."""
    children = _children(counts).fillna(_CHILDREN_A_GIRL * counts["female"])
    women = counts[list(CHILDBEARING)].sum(axis=1, skipna=False)
    return (children / women.where(women > 0)).dropna()


def _decimal_mark(table: Table, layout: PeopleLayout) -> str:
    """The decimal mark of a table of people.

    People come whole, so 11.389 is in the thousands unless another cell shows otherwise.
    """
    cells = pd.concat(as_text(table.sample[count.column]) for count in layout.counts).unique()
    numbers = [number for number in map(parse_number, cells) if number]
    proven = proven_marks(numbers)
    if len(proven) == 1:
        return proven.pop()
    return "," if any(number.ambiguous and number.mark == "." for number in numbers) else "."


def _rows_of_people(
    table: Table, source: Auxiliary, geography: Geography | None, layout: PeopleLayout
) -> Rows:
    """The rows: one for each area, year, age and sex, or several if a row is a subdistrict or
    village.
    """
    columns = (
        {"year": [layout.year] if layout.year else []}
        | source.columns
        | {"age": layout.age_and_sex_columns}
    )
    decimal = source.decimal or _decimal_mark(table, layout)
    source = source.model_copy(update={"columns": columns, "decimal": decimal})
    roles = ("area", "name", "year", "age")
    several = ("area", "age")
    rows = Rows(table, source, geography, roles, several=several)
    cell_columns = [*rows.roles.get("year", []), *layout.age_and_sex_columns]
    cell = rows.frame.groupby(cell_columns, dropna=False).ngroup() if cell_columns else None
    keys = pd.DataFrame({"area": rows.area, "cell": 0 if cell is None else cell})
    role_columns = [column for columns in rows.roles.values() for column in columns]
    groups = keys.groupby(["area", "cell"]).ngroup()
    if keys.duplicated().mean() <= 0.5 or repeated_areas.question_about_repeats(
        table.name, rows.frame, groups, role_columns
    ):
        rows.refuse_repeats(note("Keep one row for each area, year, age and sex."), cell)
        return rows
    count_columns = [count.column for count in layout.counts]
    rows = Rows(table, source, geography, roles, count_columns, several)
    rows.notices.append(
        note("{file} has several rows for an area, which were added up.", file=table.name)
    )
    return rows


def _years(rows: Rows) -> pd.Series | int:
    """The year of each row; else that of the whole file, by its title or its name."""
    if (years := rows.years()) is not None:
        return years
    for text in (title_of(rows.table), rows.table.name):
        years_named = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text))
        if len(years_named) == 1:
            return int(years_named.pop())
    return NO_YEAR


def _warn_of_unread_labels(rows: Rows, column: str, texts: pd.Series) -> None:
    if labels := [f"“{text}”" for text in texts.unique() if not is_total(text)]:
        rows.notices.append(
            warning(
                "{file}, column “{column}”: left out the rows whose age or sex is not recognised: "
                "{labels}.",
                file=rows.table.name,
                column=column,
                labels=labels,
            )
        )


def _people_by_sex_and_age(rows: Rows, layout: PeopleLayout) -> pd.DataFrame:
    """A row for each year and area, and a column for each sex, first age and number of ages."""
    table = rows.table
    row_facts = pd.DataFrame({"area": rows.area, "year": _years(rows)})
    if layout.age:
        texts = as_text(rows.frame[layout.age])
        spans = ages_in(table, layout.age, texts.unique())
        _warn_of_unread_labels(rows, layout.age, texts[~texts.isin(spans)])
        row_facts["first"] = texts.map({text: span[0] for text, span in spans.items()})
        row_facts["width"] = texts.map({text: span[1] for text, span in spans.items()})
    if layout.sex:
        texts = as_text(rows.frame[layout.sex])
        row_facts["sex"] = texts.map(sexes_in(table, layout.sex, texts.unique()))
        _warn_of_unread_labels(rows, layout.sex, texts[row_facts["sex"].isna()])
    parts = []
    column_by_facts: dict[tuple[object, ...], str] = {}
    for count in layout.counts:
        heading_facts: dict[str, str | int] = {"year": count.year} if count.year else {}
        if count.ages:
            heading_facts |= {"first": count.ages[0], "width": count.ages[1]}
        if count.sex and not layout.sex:
            heading_facts["sex"] = count.sex
        first_column = column_by_facts.setdefault(tuple(heading_facts.items()), count.column)
        if first_column != count.column:
            raise Refusal(
                "{file} seems to count the same people in “{first}” and in “{second}”. Keep one "
                "column for each age, sex and year.",
                file=table.name,
                first=first_column,
                second=count.column,
            )
        people = rows.numbers(count.column)
        parts.append(row_facts.assign(people=people.where(people >= 0), **heading_facts))
    cells = pd.concat(parts).dropna(subset=["sex", "first"]).astype({"first": int, "width": int})
    by_cell = cells.groupby(["year", "area", "sex", "first", "width"])["people"]
    return by_cell.sum(skipna=False).unstack(["sex", "first", "width"])


def _five_year_group(people: pd.DataFrame, sex: str, first_age: int) -> pd.Series:
    """A five-year group, NaN where any of its ages is missing."""
    spans = [(age, width) for column_sex, age, width in people.columns if column_sex == sex]
    columns = [(sex, *span) for span in parts_of_group(spans, first_age)]
    return people[columns].sum(axis=1, skipna=False, min_count=1).astype(float)


def _reading_notice(counts: pd.DataFrame, file: str) -> Notice:
    if women_in(counts).empty:
        return note(
            "{file} was read as people by age, but does not count the women of every age from 15 "
            "to 49. Together with a table of women by age, its children aged 0-4 give the "
            "covariate child_woman_ratio.",
            file=file,
        )
    if child_woman_ratio(counts).empty:
        return note(
            "{file} was read as women by age. It gives no child-woman ratio, which needs the "
            "children aged 0-4.",
            file=file,
        )
    if _children(counts).isna().all():
        return note(
            "{file} was read as women by age, and gives the covariate child_woman_ratio. Unless "
            "another file counts the boys aged 0-4, the ratio assumes 105 boys for every 100 "
            "girls.",
            file=file,
        )
    return note(
        "{file} was read as people by age and sex. It gives the number of women, and the "
        "covariate child_woman_ratio: children aged 0-4 over women aged 15-49.",
        file=file,
    )


def _add_notices(rows: Rows, counts: pd.DataFrame) -> None:
    file = rows.table.name
    women = women_in(counts)
    ratio = child_woman_ratio(counts)
    rows.notices.append(_reading_notice(counts, file))
    if women.empty:
        return
    if incomplete_areas := rows.names_of(
        pd.Index(rows.area).difference(women.index.unique("area"))
    ):
        rows.notices.append(
            warning(
                "{file} does not count the women of every age from 15 to 49 in {areas}, so it "
                "gives no number of women and no child-woman ratio there.",
                file=file,
                areas=incomplete_areas,
            )
        )
    implausible_ratios = ratio[~ratio.between(*_USUAL_RATIO)]
    if not implausible_ratios.empty:
        rows.notices.append(
            warning(
                "{file} has implausibly few or many children for the women of {areas}. Check "
                "those rows, and their thousands marks.",
                file=file,
                areas=rows.names_of(implausible_ratios.index.unique("area")),
            )
        )


def read_people(
    table: Table, source: Auxiliary, geography: Geography | None, layout: PeopleLayout
) -> People | None:
    """The women and children of a table of people. It is None if the filter leaves neither children
    nor women of every childbearing age.
    """
    rows = _rows_of_people(table, source, geography, layout)
    people = _people_by_sex_and_age(rows, layout)
    women = {first: _five_year_group(people, "female", first) for first in (10, *CHILDBEARING)}
    counts = pd.DataFrame(
        {**women, **{sex: _five_year_group(people, sex, 0) for sex in _CHILD_COLUMNS}}
    )
    if women_in(counts).empty and counts[_CHILD_COLUMNS].isna().all(axis=None):
        return None
    # Thousands with three decimals have already been read as whole people.
    has_fractions = (counts.fillna(0) % 1).any(axis=None)
    if layout.in_thousands and (has_fractions or counts.median(axis=None) < 500):
        counts = counts * 1000
    _add_notices(rows, counts)
    return People(rows, counts)
