"""Tables for people beside the estimates: provinces, years, ages and descriptive tables."""

import pandas as pd

from estimators.indicators import INDICATORS
from estimators.joint.posterior.summaries import MEAN_AGE
from fertility_atlas.figures import labels
from fertility_atlas.figures.tables.readable_tables import (
    Column,
    ReadableTable,
    heading,
    heading_in,
    readable_table,
)
from fertility_atlas.i18n import _, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import descriptive
from fertility_atlas.text import wording
from fertility_atlas.text.method.covariates import label_of_values

Provinces = list[str] | None


def provinces(result: AnalysisResult, within: Provinces = None) -> ReadableTable | None:
    """Each province's figure, highest first, or None if there is none."""
    table = result.provinces.dropna(subset="estimate").sort_values("estimate", ascending=False)
    if within:
        table = table[table["province"].isin(within)]
    if table.empty:
        return None
    figures = {name: heading(name) for name in ("estimate", "lower", "upper")}
    if result.is_official:
        figures = {"estimate": _("Mean of its areas' official figures")}
    digits = wording.digits(result)
    return readable_table(
        [
            (heading("province"), table["province"], None),
            *((name, table[column], digits) for column, name in figures.items()),
            (_("Areas"), table["areas"], 0),
        ]
    )


def by_age(result: AnalysisResult, within: Provinces = None) -> ReadableTable | None:
    """The women, births and rate of each age group, or None without ages."""
    table = descriptive.by_age(result, within)
    if table is None:
        return None
    columns = {
        "women": (heading("women"), 0),
        "exposure": (_("Woman-years, weighted"), 0),
        "births": (_("Births, weighted"), 0),
        "births_share": (_("Share of births (%)"), 1),
        "rate": (_("Births per 1,000 women"), 1),
    }
    groups = [
        f"{age}-{age + width - 1}" for age, width in table[["age", "width"]].astype(int).to_numpy()
    ]
    return readable_table(
        [
            (_("Age"), groups, None),
            *(
                (name, table[key], digits)
                for key, (name, digits) in columns.items()
                if table[key].notna().any()
            ),
        ]
    )


def variables(
    result: AnalysisResult, within: Provinces = None, plainly: bool = False
) -> ReadableTable | None:
    """Summary statistics of the estimates and covariates, or None if there are too few areas.

    Covariates go by their columns, as in auxiliary.csv, or else `plainly` by their meaning.
    """

    def covariate_name(column: str) -> str:
        name = label_of_values(result, column) if plainly else column
        return name if isinstance(name, str) else say(name)

    table = descriptive.summary(result, within)
    if result.is_official or table.empty or table["count"].max() < 2:
        return None
    names = [
        covariate_name(name) if is_covariate else heading_in(result, name)
        for name, is_covariate in zip(table["variable"], table["is_covariate"], strict=True)
    ]
    columns = {
        "mean": _("Mean"),
        "sd": _("Standard deviation"),
        "minimum": _("Lowest"),
        "median": _("Median"),
        "maximum": _("Highest"),
    }
    digits = max(2, wording.digits(result))
    return readable_table(
        [
            (_("Variable"), names, None),
            (_("Areas"), table["count"], 0),
            *((name, table[key], digits) for key, name in columns.items()),
        ]
    )


def _by_area(
    result: AnalysisResult, rows: pd.DataFrame, *middle: Column, digits: int
) -> ReadableTable:
    """Rows of estimates, led by their areas and then by the `middle` columns."""
    areas = result.table.loc[rows["area"]]
    return readable_table(
        [
            (heading("area"), rows["area"], None),
            *((heading(name), areas[name], None) for name in ("name", "province")),
            *middle,
            *((heading(name), rows[name], digits) for name in ("estimate", "lower", "upper")),
        ]
    )


def modelled(result: AnalysisResult) -> dict[str, ReadableTable]:
    """Each area's years, ages and indicators, from the model that has them all."""
    tables = result.tables
    by_title = {}
    if "series" in tables:
        rows = tables["series"][tables["series"]["indicator"] == result.analysis.indicator]
        middle: list[Column] = [(_("Year"), rows["year"].astype(str), None)]
        if rows["projected"].any():
            middle.append((_("Projection"), rows["projected"].map({True: "✓", False: ""}), None))
        by_title[_("Every year")] = _by_area(result, rows, *middle, digits=wording.digits(result))
    if "modelled_ages" in tables:
        rows = tables["modelled_ages"]
        groups = (_("Age"), list(map(labels.age_group, rows["age"])), None)
        by_title[_("Rates per 1,000 by age")] = _by_area(result, rows, groups, digits=1)
    if "indicators" in tables:
        rows = tables["indicators"]
        names = {key: _(indicator.name) for key, indicator in INDICATORS.items()}
        row_names = rows["indicator"].map(names | {MEAN_AGE: _("Mean age at childbearing")})
        by_title[_("Every indicator")] = _by_area(
            result, rows, (_("Indicator"), row_names, None), digits=2
        )
    return by_title


def every_table(result: AnalysisResult) -> dict[str, ReadableTable]:
    """The descriptive tables that the result has, by titles short enough to name worksheets."""
    by_title = {
        _("Provinces"): provinces(result),
        _("Women and births by age"): by_age(result),
        _("Estimates and covariates"): variables(result),
    }
    return {title: table for title, table in by_title.items() if table}
