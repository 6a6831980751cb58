"""A row is an area and an age, with a rate."""

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.indicators import Indicator
from estimators.notices import N_, note
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Holds, Layout, Request
from fertility_atlas.surveys.method_account import as_given
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    by_age,
    ignored_settings,
    is_per_woman,
    not_negative,
)


def _checked_rates(rows: Rows) -> pd.DataFrame:
    rate = not_negative(rows, "rate", "small")
    rows.refuse(rate > 1000, "rate", note("more than 1,000 births per 1,000 women"))
    return rate.to_frame("rate")


def read_age_rates(rows: Rows) -> pd.DataFrame:
    """Rates per 1,000 by area (rows) and five-year group (columns), NaN where incomplete."""
    table = by_age(rows, ("rate",), _checked_rates)
    # Under age 15, a rate per 1,000 girls may be as small as one per woman.
    if is_per_woman(rows, table["rate"][table["age"] >= 15], limit=1):
        table["rate"] *= 1000
    years = table["width"].where(table["rate"].notna(), 0)
    sums = (
        pd.DataFrame({"total": table["rate"] * years, "years": years})
        .groupby([table["area"], table["age"] // 5 * 5])
        .sum()
    )
    return (
        (sums["total"] / 5)
        .where(sums["years"] == 5)
        .unstack()
        .rename_axis(index=None, columns=None)
    )


def from_age_rates(age_rates: pd.DataFrame, rate: rates.Rate) -> Evidence:
    """The evidence of rates by five-year group. An area that lacks a group has no estimate."""
    needed_rates = age_rates.reindex(columns=[start for start, _ in rate.groups])
    direct = needed_rates.sum(axis=1, skipna=False) * rate.factor / 1000
    areas = pd.DataFrame(
        {"direct": direct, "empty_age_group": direct.isna() & needed_rates.notna().any(axis=1)}
    )
    ages = (
        age_rates.stack()
        .dropna()
        .rename_axis(["area", "age"])
        .reset_index(name="rate")
        .assign(width=5, se=np.nan)
    )
    return Evidence(areas, float(direct.mean()), tables={"ages": ages})


def _read(reading: Reading) -> Evidence:
    age_rates = read_age_rates(reading.rows()) * reading.survey.multiplier
    reading.notices += ignored_settings(reading.request)
    return from_age_rates(age_rates, rates.rate_of(reading.indicator))


def _follows_from_rates(indicator: Indicator) -> bool:
    """Whether rates by age give it. To pool several age groups takes the number of their women."""
    return indicator.is_of_all_women and (indicator.sums_ages or len(indicator.age_groups) == 1)


def route(_request: Request) -> Route:
    return Route(_read, as_given)


LAYOUT = Layout(
    label=N_("An area and age: rates"),
    required=("age", "rate"),
    gives=_follows_from_rates,
    holds=Holds.AGES | Holds.REPORTED_BIRTHS,
    roles_by_age=("rate",),
    roles_by_year=("rate",),
)
