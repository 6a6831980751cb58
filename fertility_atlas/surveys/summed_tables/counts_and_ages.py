"""Checks that the layouts of summed tables share: counts, and age groups."""

import re
from collections.abc import Callable
from copy import copy

import numpy as np
import pandas as pd

from estimators.direct.cells import AGES
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.parsed_columns import ValueKind
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.layout import Request
from geodata.names.spelling import is_total, words

ONE_ROW = note(
    "Keep one row for each area. If a regency and a city share the name, write Kota before the "
    "city's."
)
ONE_ROW_AN_AGE = note("Keep one row for each area and age.")
_AGES_IN_HEADING = re.compile(r"(?<!\d)(\d\d)(?:\D{1,8}|(?<!20))(\d\d)(?!\d)")  # not 2024
NEGATIVE = note("a negative value")
_NOT_STATED = r"unknown|not (stated|known|specified)|unspecified|tidak (di)?(ke)?tahu(i)?|tt"
# Next to no births come before or after these groups. Women do, so only births may be open-ended.
_OPEN_ENDS: dict[tuple[float, int | None], tuple[float, int | None]] = {
    (0, 15): (10, 5),
    (0, 20): (15, 5),
    (45, 100): (45, 5),
}
_MICRODATA_OPTIONS = {"shift_ages", "reference_months", "births_months", "multiplier"}


def ignored_settings(request: Request) -> list[Notice]:
    """Warnings of settings that would change the rates of microdata, and do nothing here."""
    ignored = _MICRODATA_OPTIONS.difference(request.layout.options)
    keys = list(request.survey.model_dump(include=ignored, exclude_defaults=True))
    if not keys:
        return []
    file = base_name(request.survey.file)
    notices = [
        warning(
            "{file} is already summed, so {count:setting changes|settings change} nothing: "
            "{keys}. Its figures were read as they stand.",
            file=file,
            count=len(keys),
            keys=keys,
        )
    ]
    if "shift_ages" in keys:
        notices.append(
            warning(
                "The ages of {file} were not shifted. If they are ages at the interview and not "
                "at the birth, the AFR is too low by up to a fifth, and the TFR is hardly "
                "affected. To shift them, use the file with a row for each woman.",
                file=file,
            )
        )
    return notices


def is_per_woman(rows: Rows, rates: pd.Series, limit: float) -> bool:
    """Whether rates that should be per 1,000 women are all below `limit`, and so per woman.

    If so, a notice says that they were multiplied.
    """
    are_all_below = bool(0 < rates.max() < limit)
    if are_all_below:
        rows.notices.append(
            note(
                "{file} gives its rates per woman, so they were multiplied by 1,000.",
                file=rows.table.name,
            )
        )
    return are_all_below


def not_negative(rows: Rows, role: str, kind: ValueKind = "number") -> pd.Series:
    """The values of a role. A negative one is refused."""
    values = rows.role(role, kind)
    rows.refuse(values < 0, role, NEGATIVE)
    return values


def births_and_denominator(rows: Rows, role: str) -> tuple[pd.Series, pd.Series]:
    """The births, and the denominator that is in `role`. Neither may lack the other."""
    births, denominator = not_negative(rows, "births"), not_negative(rows, role)
    if role == "expected":
        problem = note("births where none are expected")
    else:
        problem = note("births but no exposure (women or woman-years)")
    rows.refuse((births > 0) & ~(denominator > 0), role, problem)
    rows.refuse(
        births.isna() & (denominator > 0), "births", note("no number of births (write 0 for none)")
    )
    return births.fillna(0), denominator.fillna(0)


def _tell_of_unstated_ages(rows: Rows, is_unstated: pd.Series, is_total_row: pd.Series) -> None:
    if not is_unstated.any() or "births" not in rows.roles:
        return
    births = rows.role("births")
    if not births[is_unstated].sum() > 0:
        return
    percent = 100 * births[is_unstated].sum() / births[~is_total_row].sum()
    if round(percent, 1):
        notice = warning(
            "{file}: births at an unknown age were left out, so its rates are about "
            "{percent:.1f}% too low.",
            file=rows.table.name,
            percent=percent,
        )
    else:
        notice = note(
            "{file}: births at an unknown age were left out. They are too few to matter.",
            file=rows.table.name,
        )
    rows.notices.append(notice)


def _parsed_ages(rows: Rows, texts: pd.Series, has_age: pd.Series) -> pd.DataFrame:
    """The `age` and `width` that each row with an age states. A bare age has no width."""
    distinct = list(texts[has_age].unique())
    spans = rows.values.ages(rows.roles["age"][0], distinct, rows.locator(texts))
    span_of = dict(zip(distinct, spans, strict=True))
    if rows.roles.keys().isdisjoint({"exposure", "rate"}):
        span_of = {text: _OPEN_ENDS.get(span, span) for text, span in span_of.items()}
    return pd.DataFrame(
        [span_of[text] for text in texts[has_age]],
        index=texts.index[has_age],
        columns=["age", "width"],
        dtype=float,
    )


def _widths_of_bare_ages(ages: pd.Series) -> pd.Series:
    """Bare ages are single years, unless every one from 15 up starts a five-year group."""
    are_grouped = (ages[ages >= 15] % 5 == 0).all() and ages.nunique() > 1
    has_single_ages_under_15 = ages.between(11, 14).any()
    starts_group = are_grouped & ((ages >= 15) | ~has_single_ages_under_15)
    return pd.Series(np.where(starts_group, 5, 1), ages.index)


def _age_groups(rows: Rows) -> pd.DataFrame:
    """The `age` and `width` of the rows at ages 10 to 49. Other rows are taken out of `rows`."""
    rows.values.require("age")
    column = rows.roles["age"][0]
    texts = as_text(rows.frame[column])
    is_total_row = texts.map(lambda text: is_total(text) or words(text) in ("tfr", "15 49"))
    is_unstated = texts.map(lambda text: bool(re.fullmatch(_NOT_STATED, words(text))))
    _tell_of_unstated_ages(rows, is_unstated, is_total_row)
    groups = _parsed_ages(rows, texts, has_age=~(is_total_row | is_unstated))
    rows.refuse(groups["age"].isna(), "age", note("no age"))
    bare_ages = groups["age"][groups["width"].isna()]
    groups["width"] = groups["width"].fillna(_widths_of_bare_ages(bare_ages))

    age, width = groups["age"], groups["width"]
    is_childbearing = (age + width > AGES[0]) & (age < 50)
    is_single_year = (width == 1) & (age % 1 == 0)
    is_five_year_group = (width == 5) & (age % 5 == 0)
    is_odd = is_childbearing & ~(is_single_year | is_five_year_group)
    if is_odd.any():
        raise rows.values.odd_age_group(column, texts[is_odd.idxmax()])
    other_labels = list(texts[~is_unstated].drop(groups.index[is_childbearing]).unique())
    if other_labels:
        rows.notices.append(
            note(
                "{file}: set aside as totals or ages outside 10-49: {labels}.",
                file=rows.table.name,
                labels=other_labels,
            )
        )
    groups = groups[is_childbearing].astype(int)
    if groups.empty:
        raise rows.table.no_rows()
    rows.frame = rows.frame.loc[groups.index]
    rows.area = rows.area.loc[groups.index]
    # A single year beside its own five-year group is a repeat too.
    widths = groups.groupby([rows.area, groups["age"] // 5])["width"].transform("nunique")
    rows.refuse_repeats(ONE_ROW_AN_AGE, groups["age"].mask(widths > 1, groups["age"] // 5 * 5))
    return groups


def age_of_heading(heading: str) -> int | None:
    """The first age of the five-year group that a heading names: 15 for "ASFR 15-19 (2020)"."""
    spans = [parse_age(heading.split(PART_SEPARATOR)[-1])]
    for first, last in _AGES_IN_HEADING.findall(heading):
        spans.append((int(first), int(last) - int(first) + 1))
    for age, width in filter(None, spans):
        if width == 5 and age in range(10, 50, 5):
            return int(age)
    return None


def by_age(
    rows: Rows, roles: tuple[str, ...], read: Callable[[Rows], pd.DataFrame]
) -> pd.DataFrame:
    """What `read` makes of `roles`, by `area`, `age` and `width`. Ages may run down or across."""
    if "age" in rows.roles or not rows.roles.keys() >= set(roles):
        roles_with_several = [role for role in roles if len(rows.roles.get(role, [])) > 1]
        if roles_with_several:
            raise Refusal(
                "The role “{role}” takes one column of {file}. Choose one.",
                role=roles_with_several[0],
                file=rows.table.name,
            )
        return _age_groups(rows).assign(area=rows.area).join(read(rows))
    return _by_age_across(rows, roles, read)


def _by_age_across(
    rows: Rows, roles: tuple[str, ...], read: Callable[[Rows], pd.DataFrame]
) -> pd.DataFrame:
    rows.refuse_repeats(ONE_ROW)
    column_by_age = {
        role: {age_of_heading(column): column for column in rows.roles[role]} for role in roles
    }
    ages = column_by_age[roles[0]].keys()
    has_one_column_an_age = all(
        columns.keys() == ages and len(columns) == len(rows.roles[role])
        for role, columns in column_by_age.items()
    )
    if None in ages or not has_one_column_an_age:
        raise Refusal(
            "{file}: give the role “age” a column. Or, if each age group has its own column, give "
            "{roles} just one column for each age group, headed 15-19, 20-24 and so on.",
            file=rows.table.name,
            roles=[f"“{role}”" for role in roles],
        )
    parts = []
    for age in ages:
        rows_at_age = copy(rows)
        rows_at_age.roles = rows.roles | {role: [column_by_age[role][age]] for role in roles}
        parts.append(read(rows_at_age).assign(area=rows.area, age=age, width=5))
    return pd.concat(parts, ignore_index=True)
