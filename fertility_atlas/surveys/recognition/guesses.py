"""Guessing the layout and roles of a file from no known programme, for the analyst to confirm."""

import re

import pandas as pd

from estimators.indicators import AFR, GFR, RELATIVE_RISK
from fertility_atlas.files.column_headings import (
    columns_called,
    heading_of,
    heading_words,
    title_of,
)
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import LAYOUTS, layout_of
from fertility_atlas.surveys.columns.lookup import Roles, sample_values
from fertility_atlas.surveys.columns.role_names import (
    candidate_columns,
    error_columns,
    guess_role,
    unfiltered_sex,
)
from fertility_atlas.surveys.columns.year_values import columns_by_year, year_in
from fertility_atlas.surveys.layout import Layout
from fertility_atlas.surveys.programme import Setup
from fertility_atlas.surveys.summed_tables.counts_and_ages import age_of_heading
from fertility_atlas.surveys.summed_tables.which_rate import (
    ALL_AGES,
    estimate_columns,
    mothers_ages_named,
    rate_named,
    rate_stated,
)

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_BIRTH_WORDS = r"\b(births?|lahir|kelahiran|persalinan)\b"
_RATE_WORDS = r"\b(rates?|angka|tingkat|asfr|tfr|afr|gfr|cbr|fertility|per|persen\w*|percent\w*)\b"
_MOST_BIRTHS_A_WOMAN = 4  # in a recent period
_ROLE_WORDS = {
    "births": r"births?|lahir|kelahiran",
    "exposure": r"exposure|women|wus|perempuan|wanita",
    "rate": "",
}


def _years_named(table: Table, column: str) -> set[str]:
    return set(_YEAR.findall(heading_of(table, column)))


def _indicators_named(table: Table, column: str) -> set[str]:
    indicator = rate_named(heading_of(table, column))
    return {indicator} if indicator else set()


def _latest_estimate(table: Table, estimates: list[str], indicator: str | None) -> str:
    """The latest year's column of `indicator`, or else of the first column's indicator."""
    first = next(
        (column for column in estimates if indicator in _indicators_named(table, column)),
        estimates[0],
    )
    wanted = _indicators_named(table, first)
    alike = [column for column in estimates if _indicators_named(table, column) == wanted]
    return max(alike, key=lambda column: max(_years_named(table, column), default=""))


def _is_error_of(table: Table, error: str, estimate: str, estimates: list[str]) -> bool:
    """Whether a column of errors has the year and indicator of `estimate`.

    An error that does not say whose it is belongs to the estimate before it.
    """
    position = table.columns.index
    earlier = [column for column in estimates if position(column) < position(error)]
    preceding = max(earlier, key=position, default=estimates[0])
    for named_in in (_years_named, _indicators_named):
        wanted = named_in(table, estimate)
        stated = named_in(table, error) or named_in(table, preceding)
        if wanted and stated != wanted:
            return False
    return True


def _estimate_and_error(table: Table, kinds: tuple[str, ...], indicator: str | None) -> Roles:
    """The latest year's estimate, with an error of the same year and indicator or with none."""
    kind_of_error = {
        column: kind for kind in reversed(kinds) for column in candidate_columns(table, kind)
    }
    estimates = estimate_columns(table)
    if not estimates:
        if not kind_of_error:
            return {}
        error = list(kind_of_error)[-1]
        return {kind_of_error[error]: [error]}
    estimate = _latest_estimate(table, estimates, indicator)
    position = table.columns.index

    def preference(error: str) -> tuple[int, bool, int]:
        stands_before = position(error) < position(estimate)
        return kinds.index(kind_of_error[error]), stands_before, position(error)

    roles = {"estimate": [estimate]}
    errors = [error for error in kind_of_error if _is_error_of(table, error, estimate, estimates)]
    if errors:
        error = min(errors, key=preference)
        roles[kind_of_error[error]] = [error]
    return roles


def _ages_across(table: Table, layout: Layout) -> Roles:
    """A column for each age group and role, if the table has no column of ages."""
    age_columns = [column for column in table.columns if age_of_heading(column)]
    roles = {
        role: [
            column for column in age_columns if re.search(_ROLE_WORDS[role], heading_words(column))
        ]
        for role in layout.roles_by_age
    }
    if "births" in roles:
        # "Births to women 15-19" are births, and so is "15-19" under a title that says so.
        roles["exposure"] = [name for name in roles["exposure"] if name not in roles["births"]]
        if not roles["births"] and _is_about_births(table):
            roles["births"] = [name for name in age_columns if name not in roles["exposure"]]
        if not roles["exposure"]:
            del roles["exposure"]
    return roles if roles and all(len(columns) > 2 for columns in roles.values()) else {}


def _sample_numbers(table: Table, columns: list[str]) -> pd.Series:
    """The numbers in the first rows of some columns. 1.234 is read as a decimal."""
    cells = (cell for column in columns for cell in as_text(table.sample[column]))
    return pd.Series([number.value for number in map(parse_number, cells) if number], dtype=float)


def _is_about_births(table: Table) -> bool:
    """Whether its title or its name says that the table counts births."""
    words = heading_words(f"{title_of(table)} {table.name}")
    return bool(re.search(_BIRTH_WORDS, words)) and not re.search(_RATE_WORDS, words)


def _bare_years(table: Table) -> list[str]:
    """The columns that are headed by a year and nothing else."""
    return [
        column
        for column in table.columns
        if re.fullmatch(r"(tahun |year |x|y)?\d{4}", heading_words(column)) and year_in(column)
    ]


def _with_other_years(table: Table, column: str) -> list[str]:
    """A column, and those whose headings differ from its own only in the year."""
    pattern = _YEAR.sub("#", column)
    return [
        other
        for other in table.columns
        if _YEAR.sub("#", other) == pattern and sample_values(table, other)
    ]


def _birth_columns(table: Table) -> list[str]:
    """A column of births that were counted, or one for each year."""
    above_years = [
        column
        for column in table.columns
        if year_in(column.split(PART_SEPARATOR)[-1])
        and re.search(_BIRTH_WORDS, heading_words(column))
    ]
    count_columns = [
        column
        for column in [*candidate_columns(table, "births"), *above_years]
        if not re.search(_RATE_WORDS, heading_words(column))
    ]
    if count_columns:
        return _with_other_years(table, count_columns[0])
    return _bare_years(table) if _is_about_births(table) else []


def _count_roles(table: Table, layout: Layout) -> Roles:
    """Births, and the women or the expected births beside them."""
    roles = {"births": _birth_columns(table)}
    for role in layout.one_of:
        matches = [name for name in candidate_columns(table, role) if name not in roles["births"]]
        # In microdata, a column called "female" holds 0 and 1.
        if matches and not (
            matches[0].lower() == "female" and _sample_numbers(table, matches).max() <= 2
        ):
            roles[role] = _with_other_years(table, matches[0])
            break
    else:
        # Beside a mother's age, a population is that of women; beside an area, it is everybody.
        people = guess_role(table, "population") if "age" in layout.required else []
        if people and "total" not in heading_words(people[0]):
            roles["exposure"] = _with_other_years(table, people[0])
    return {role: columns for role, columns in roles.items() if columns}


def _official_figures(table: Table, estimate: list[str]) -> Roles:
    """The columns of estimates in a table with no errors, of which every year can be read."""
    if estimate:
        return {"estimate": _with_other_years(table, estimate[0])}
    if not (rate_named(title_of(table)) or rate_named(table.name)):
        return {}
    unnamed = _bare_years(table) or columns_called(table, "rate|angka|value|nilai")[:1]
    return {"estimate": unnamed} if unnamed else {}


def guess_roles(table: Table, name: str, indicator: str | None = None) -> Roles:
    """Guess the columns of every role in the layout `name`, except the area's.

    Of several rates, `indicator` is preferred.
    """
    layout = LAYOUTS[name]
    roles = {} if guess_role(table, "age") else _ages_across(table, layout)
    wanted = [*layout.one_of, *layout.required, *layout.optional, "year"]
    if "estimate" in wanted:
        roles = _estimate_and_error(table, layout.one_of, indicator)
        if not error_columns(table):
            roles = _official_figures(table, roles.get("estimate", []))
        wanted = [*layout.optional, "year"]
    elif "births" in layout.roles_by_year:
        roles = roles or _count_roles(table, layout)
        wanted = [role for role in wanted if role not in layout.roles_by_year]
    for role in wanted:
        if role in roles:
            continue
        taken = {column for columns in roles.values() for column in columns}
        free_columns = [column for column in guess_role(table, role) if column not in taken]
        has_alternative = role in layout.one_of and not roles.keys().isdisjoint(layout.one_of)
        if free_columns and not has_alternative:
            roles[role] = free_columns
    return roles


def _is_summed_by_age(table: Table, roles: Roles) -> bool:
    """Whether births with no women beside them are an area's, and not one woman's."""
    if "age" not in roles:
        return True
    births = _sample_numbers(table, roles["births"]).dropna()
    rows_by_age = table.sample[roles["age"][0]].value_counts()
    is_even = len(rows_by_age) > 2 and rows_by_age.max() - rows_by_age.min() <= 1
    is_many = births > _MOST_BIRTHS_A_WOMAN
    are_mostly_many = bool(is_many.mean() > 0.5 and births[is_many].nunique() > 3)
    return are_mostly_many or (is_even and bool(is_many.any()))


def _has_required_roles(layout: Layout, roles: Roles) -> bool:
    columns_across = roles.get(layout.roles_by_age[0], []) if layout.roles_by_age else []
    ages_are_across = len(set(map(age_of_heading, columns_across))) > 2
    required = set(layout.required)
    if ages_are_across:
        required.discard("age")
    return required <= roles.keys()


def guess_layout(table: Table) -> str:
    """The first layout whose roles the table all has, or else the first with its required ones."""
    partial_matches = []
    for name, layout in LAYOUTS.items():
        roles = guess_roles(table, name)
        if not _has_required_roles(layout, roles):
            continue
        if not layout.one_of or roles.keys() & set(layout.one_of):
            return name
        if layout.roles_by_age and _is_summed_by_age(table, roles):
            return name
        if layout.row_is_area:
            partial_matches.append(name)
    if guess_role(table, "age"):
        return "women"
    return partial_matches[0] if partial_matches else "area_estimates"


def _rate_held(table: Table, layout: Layout, roles: Roles) -> str | None:
    """The rate that a table with no ages says that it holds."""
    if estimate := roles.get("estimate"):
        return rate_stated(table, estimate, _sample_numbers(table, estimate))
    if layout.row_is_area and "births" in roles and "expected" not in roles:
        counted = [*roles["births"], *roles.get("exposure", [])]
        return AFR.key if mothers_ages_named(table, counted) == "adolescent" else None
    return None


def guess_setup(
    table: Table, layout: str | None = None, indicator: str | None = None
) -> tuple[str, Setup]:
    """A layout, or the one that is given, and the settings to read the table in it."""
    layout = layout or guess_layout(table)
    roles = guess_roles(table, layout, indicator)
    sex = unfiltered_sex(table, [column for columns in roles.values() for column in columns])
    women_filter = {sex: ["2"]} if sex and LAYOUTS[layout].women_only else {}
    figures = [] if LAYOUTS[layout].microdata else roles.get("estimate") or roles.get("births", [])
    year = year_in(" ".join(figures)) or year_in(title_of(table)) or year_in(table.name)
    is_dated = "year" in roles or "birth_dates" in roles or len(columns_by_year(figures)) > 1
    return layout, {
        "columns": roles,
        "filter": women_filter,
        "year": None if is_dated else year,
        "indicator": _rate_held(table, LAYOUTS[layout], roles),
    }


def is_unambiguous(table: Table, survey: Survey) -> bool:
    """Whether a table says which rate it holds, and has no other column that could be it."""
    estimates = survey.columns.get("estimate", [])
    is_named = bool(estimates and survey.indicator and survey.columns.get("area"))
    return is_named and set(estimate_columns(table)) <= set(table.resolve(estimates))


def guess_indicator(survey: Survey) -> str:
    """The indicator that suits an analysis of this one file."""
    layout = layout_of(survey)
    roles = survey.columns
    headings = " ".join(roles.get("estimate", []))
    if "expected" in roles:
        return RELATIVE_RISK.key
    if rate := survey.indicator or rate_named(headings):
        return rate
    if layout.row_is_area and "births" in roles:
        women = heading_words(" ".join(roles.get("exposure", [])))
        return AFR.key if women and not re.search(ALL_AGES, women) else GFR.key
    return AFR.key if "asfr" in heading_words(headings).split() else layout.indicators[0]
