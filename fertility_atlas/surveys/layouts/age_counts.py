"""A row is an area and an age, with births. Women stand beside them, or in a table of people."""

import pandas as pd

from estimators.direct.cells import Cells
from estimators.indicators import INDICATORS
from estimators.notices import N_, Notice, note, warning
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.columns.role_names import candidate_columns
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import COUNTS_BY_AGE, Holds, Layout, Request
from fertility_atlas.surveys.method_account import from_sums
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    births_and_denominator,
    by_age,
    ignored_settings,
    not_negative,
)
from fertility_atlas.surveys.summed_tables.denominators import tell_of_blank_births, women_for

_COUNT_ROLES = ("births", "exposure")
_AGES_10_14 = {10, 11, 12, 13, 14}


def _with_women_in_the_table(rows: Rows) -> pd.DataFrame:
    counts = by_age(
        rows,
        _COUNT_ROLES,
        lambda part: pd.concat(births_and_denominator(part, "exposure"), axis=1, keys=_COUNT_ROLES),
    )
    column = rows.roles["exposure"][0]
    if column in candidate_columns(rows.table, "population"):
        rows.notices.append(
            warning(
                "{file}: “{column}” was taken to count women. If it counts men too, the rates are "
                "half of what they should be: take the women from another column, or from a "
                "table of people by age and sex.",
                file=rows.table.name,
                column=column,
            )
        )
    return counts


def _with_women_from_elsewhere(rows: Rows, request: Request) -> pd.DataFrame:
    """Births in five-year groups, beside the women of a table of people.

    An area with no row for one of the table's ages had no births at it.
    """
    birth_rows = by_age(
        rows, ("births",), lambda part: not_negative(part, "births").to_frame("births")
    )
    groups = birth_rows["age"] // 5 * 5
    has_number = birth_rows["births"].notna().groupby(birth_rows["area"]).any()
    tell_of_blank_births(rows, has_number.index[~has_number])
    births = birth_rows.groupby(["area", groups])["births"].sum().unstack(fill_value=0)[has_number]
    women = women_for(rows, request, births.index)
    ages = births.columns.intersection(women.columns)
    if not ages.equals(births.columns):
        rows.notices.append(
            note(
                "{file}: births under age 15 were left out, because the table of people has no "
                "girls aged 10-14.",
                file=rows.table.name,
            )
        )
    tables = {"births": births.loc[women.index, ages], "exposure": women[ages]}
    counts = pd.DataFrame({name: table.stack() for name, table in tables.items()})
    return counts.rename_axis(["area", "age"]).reset_index()


def _cells(counts: pd.DataFrame) -> Cells:
    age = counts["age"].where(counts["age"] < 15, counts["age"] // 5 * 5)
    table = counts.groupby(["area", age])[list(_COUNT_ROLES)].sum().unstack(fill_value=0)
    ages = tuple(int(age) for age in table["births"].columns)
    return Cells.from_counts(
        table.index.rename(None),
        ages,
        table["births"].to_numpy(float),
        table["exposure"].to_numpy(float),
    )


def _read(reading: Reading) -> Evidence:
    rows = reading.rows()
    request = reading.request
    if "exposure" in rows.roles or INDICATORS[request.indicator].is_marital:
        cells = _cells(_with_women_in_the_table(rows))
    else:
        cells = _cells(_with_women_from_elsewhere(rows, request))
    rows.notices += ignored_settings(request)
    ages_under_15 = _AGES_10_14.intersection(cells.ages)
    covers_10_14 = ages_under_15 in ({10}, _AGES_10_14)  # as one group, or year by year
    return reading.evidence(cells, "poisson", equal_ages=not covers_10_14, kind="counts")


def _account(request: Request) -> list[Notice]:
    lexis = note(
        "The Lexis rate is the mean of the rates at single ages 10 to 14, weighted by their "
        "exposure."
    )
    return [lexis] if request.wants == Holds.DATES else from_sums(request)


def route(_request: Request) -> Route:
    return Route(_read, _account)


LAYOUT = Layout(
    label=N_("An area and age: counts of births"),
    required=("age", "births"),
    gives=lambda indicator: indicator.ages is not None,
    holds=COUNTS_BY_AGE | Holds.DATES | Holds.REPORTED_BIRTHS | Holds.MARITAL,
    one_of=("exposure",),
    needs_one_of=False,
    roles_by_age=_COUNT_ROLES,
    roles_by_year=_COUNT_ROLES,
)
