"""Checks that the layouts of summed tables share: counts, and age groups."""

import numpy as np
import pandas as pd

from estimators.direct.cells import AGES
from estimators.notices import note
from fertility_atlas.files.table import as_text
from fertility_atlas.files.values import Kind
from fertility_atlas.places.rows import Rows
from geodata.spelling import is_total, words

ONE_ROW = note(
    "Keep one row for each area. If a regency and a city share the name, write Kota before the "
    "city's."
)
ONE_ROW_AN_AGE = note("Keep one row for each area and age.")
NEGATIVE = note("a negative value")


def not_negative(rows: Rows, role: str, kind: Kind = "number") -> pd.Series:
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


def age_groups(rows: Rows) -> pd.DataFrame:
    """`age` and `width` of the rows at ages 10 to 49. Other ages and totals are set aside."""
    rows.values.require("age")
    column = rows.roles["age"][0]
    texts = as_text(rows.frame[column])
    totals = texts.map(lambda text: is_total(text) or words(text) in ("tfr", "15 49"))
    distinct = list(texts[~totals].unique())
    parsed = dict(
        zip(distinct, rows.values.ages(column, distinct, rows.locator(texts)), strict=True)
    )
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
    if aside := list(texts.drop(groups.index[inside]).unique()):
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
