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
from fertility_atlas.files.parsing.ages import parse_age
from fertility_atlas.files.table import as_text
from fertility_atlas.files.values import ValueKind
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
_OPTIONS = {"shift_ages", "reference_months", "births_months", "multiplier"}


def ignored_settings(request: Request) -> list[Notice]:
    """Settings that would change the rates of microdata, and that this layout cannot apply."""
    ignored = _OPTIONS.difference(request.layout.options)
    keys = list(request.survey.model_dump(include=ignored, exclude_defaults=True))
    if not keys:
        return []
    file = base_name(request.survey.file)
    notices = [
        warning(
            "{file} is already summed, so these settings change nothing: {keys}. Its figures "
            "were read as they stand.",
            file=file,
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

    If so, that is told.
    """
    found = bool(0 < rates.max() < limit)
    if found:
        rows.notices.append(
            note(
                "{file} gives its rates per woman, so they were multiplied by 1,000.",
                file=rows.table.name,
            )
        )
    return found


def not_negative(rows: Rows, role: str, kind: ValueKind = "number") -> pd.Series:
    values = rows.role(role, kind)
    rows.refuse(values < 0, role, NEGATIVE)
    return values


def births_and(rows: Rows, role: str) -> tuple[pd.Series, pd.Series]:
    births, base = not_negative(rows, "births"), not_negative(rows, role)
    rows.refuse((births > 0) & ~(base > 0), role, note("births with no exposure"))
    rows.refuse(
        births.isna() & (base > 0), "births", note("no number of births (write 0 for none)")
    )
    return births.fillna(0), base.fillna(0)


def _tell_of_unstated_ages(rows: Rows, unstated: pd.Series, totals: pd.Series) -> None:
    if not unstated.any() or "births" not in rows.roles:
        return
    births = rows.role("births")
    if births[unstated].sum() > 0:
        rows.notices.append(
            warning(
                "{file}: births at an unknown age were left out, so its rates are about "
                "{percent:.1f}% too low.",
                file=rows.table.name,
                percent=100 * births[unstated].sum() / births[~totals].sum(),
            )
        )


def _age_groups(rows: Rows) -> pd.DataFrame:
    """`age` and `width` of the rows at ages 10 to 49. Other ages and totals are set aside."""
    rows.values.require("age")
    column = rows.roles["age"][0]
    texts = as_text(rows.frame[column])
    totals = texts.map(lambda text: is_total(text) or words(text) in ("tfr", "15 49"))
    unstated = texts.map(lambda text: bool(re.fullmatch(_NOT_STATED, words(text))))
    _tell_of_unstated_ages(rows, unstated, totals)
    totals |= unstated
    distinct = list(texts[~totals].unique())
    parsed = dict(
        zip(distinct, rows.values.ages(column, distinct, rows.locator(texts)), strict=True)
    )
    if rows.roles.keys().isdisjoint({"exposure", "rate"}):
        parsed = {text: _OPEN_ENDS.get(span, span) for text, span in parsed.items()}
    groups = pd.DataFrame(
        [parsed[text] for text in texts[~totals]], texts.index[~totals], ["age", "width"], float
    )
    rows.refuse(groups["age"].isna(), "age", note("no age"))
    # Bare ages are single years, unless every one from 15 up starts a five-year group.
    bare = groups["age"][groups["width"].isna()]
    grouped = (bare[bare >= 15] % 5 == 0).all() and bare.nunique() > 1
    singles_below = bare.between(11, 14).any()
    groups["width"] = groups["width"].fillna(
        pd.Series(np.where(grouped & ((bare >= 15) | ~singles_below), 5, 1), bare.index)
    )
    inside = (groups["age"] + groups["width"] > AGES[0]) & (groups["age"] < 50)
    odd = inside & (
        (groups["age"] % 1 != 0)
        | ~((groups["width"] == 1) | ((groups["width"] == 5) & (groups["age"] % 5 == 0)))
    )
    if odd.any():
        raise rows.values.odd_age_group(column, texts[odd.idxmax()])
    if aside := list(texts[~unstated].drop(groups.index[inside]).unique()):
        rows.notices.append(
            note(
                "{file}: set aside as totals or ages outside 10-49: {labels}.",
                file=rows.table.name,
                labels=aside,
            )
        )
    groups = groups[inside].astype(int)
    if groups.empty:
        raise rows.table.no_rows()
    rows.frame, rows.area = rows.frame.loc[groups.index], rows.area.loc[groups.index]
    mixed = groups.groupby([rows.area, groups["age"] // 5])["width"].transform("nunique") > 1
    rows.refuse_repeats(ONE_ROW_AN_AGE, groups["age"].where(~mixed, groups["age"] // 5 * 5))
    return groups


def age_of_heading(heading: str) -> int | None:
    """The first age of the five-year group that a heading names: 15 for "ASFR 15-19 (2020)"."""
    spans = [
        parse_age(heading.split(PART_SEPARATOR)[-1]),
        *((int(a), int(b) - int(a) + 1) for a, b in _AGES_IN_HEADING.findall(heading)),
    ]
    return next(
        (int(span[0]) for span in spans if span and span[1] == 5 and span[0] in range(10, 50, 5)),
        None,
    )


def by_age(
    rows: Rows, roles: tuple[str, ...], read: Callable[[Rows], pd.DataFrame]
) -> pd.DataFrame:
    """What `read` makes of `roles`, by `area`, `age` and `width`. Ages may run down or across."""
    if "age" in rows.roles or not rows.roles.keys() >= set(roles):
        if wide := [role for role in roles if len(rows.roles.get(role, [])) > 1]:
            raise Refusal(
                "The role “{role}” takes one column of {file}. Choose one.",
                role=wide[0],
                file=rows.table.name,
            )
        return _age_groups(rows).assign(area=rows.area).join(read(rows))
    rows.refuse_repeats(ONE_ROW)
    columns = {role: {age_of_heading(own): own for own in rows.roles[role]} for role in roles}
    ages = columns[roles[0]].keys()
    if None in ages or any(
        own.keys() != ages or len(own) != len(rows.roles[role]) for role, own in columns.items()
    ):
        raise Refusal(
            "{file}: give the role “age” a column. Or, if ages run across, give {roles} just one "
            "column for each age group, headed 15-19, 20-24 and so on.",
            file=rows.table.name,
            roles=[f"“{role}”" for role in roles],
        )
    parts = []
    for age in ages:
        one = copy(rows)
        one.roles = rows.roles | {role: [own[age]] for role, own in columns.items()}
        parts.append(read(one).assign(area=rows.area, age=age, width=5))
    return pd.concat(parts, ignore_index=True)
