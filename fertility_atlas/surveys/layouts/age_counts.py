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
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.route import Route
from fertility_atlas.surveys.summed_tables.counts_and_ages import (
    births_and,
    by_age,
    ignored_settings,
    not_negative,
)
from fertility_atlas.surveys.summed_tables.denominators import tell_of_blank_births, women_for

_ACROSS = ("births", "exposure")


def _beside_women(rows: Rows) -> pd.DataFrame:
    counts = by_age(
        rows, _ACROSS, lambda part: pd.concat(births_and(part, "exposure"), axis=1, keys=_ACROSS)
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
    """In five-year groups. An area with no row for one of the table's ages had no births at it."""
    listed = by_age(rows, ("births",), lambda part: not_negative(part, "births").to_frame("births"))
    groups = listed["age"] // 5 * 5
    has_number = listed["births"].notna().groupby(listed["area"]).any()
    tell_of_blank_births(rows, has_number.index[~has_number])
    births = listed.groupby(["area", groups])["births"].sum().unstack(fill_value=0)[has_number]
    women = women_for(rows, request, births.index)
    if not (ages := births.columns.intersection(women.columns)).equals(births.columns):
        rows.notices.append(
            note(
                "{file}: births under age 15 were left out, because the table of people has no "
                "girls aged 10-14.",
                file=rows.table.name,
            )
        )
    both = {"births": births.loc[women.index, ages], "exposure": women[ages]}
    counts = pd.DataFrame({name: table.stack() for name, table in both.items()})
    return counts.rename_axis(["area", "age"]).reset_index()


def _cells(counts: pd.DataFrame) -> Cells:
    age = counts["age"].where(counts["age"] < 15, counts["age"] // 5 * 5)
    table = counts.groupby(["area", age])[list(_ACROSS)].sum().unstack(fill_value=0)
    ages = tuple(int(age) for age in table["births"].columns)
    return Cells.from_counts(
        table.index.rename(None),
        ages,
        table["births"].to_numpy(float),
        table["exposure"].to_numpy(float),
    )


def _read(reading: Reading) -> Evidence:
    rows, request = reading.rows(), reading.request
    if "exposure" in rows.roles or INDICATORS[request.indicator].is_marital:
        cells = _cells(_beside_women(rows))
    else:
        cells = _cells(_with_women_from_elsewhere(rows, request))
    rows.notices += ignored_settings(request)
    singles = {10, 11, 12, 13, 14}.intersection(cells.ages)
    return reading.evidence(cells, "poisson", singles not in ({10}, {10, 11, 12, 13, 14}), "counts")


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
    roles_by_age=_ACROSS,
    roles_by_year=_ACROSS,
)
