"""The recommended model, for a frame with a row an area, or a row an area, age and year."""

import numpy as np
import pandas as pd

from estimators.indicators import TFR
from estimators.joint.counts.effective_counts import plain_counts
from estimators.joint.counts.published_table import PublishedTable
from estimators.joint.counts.sources import BY_AGE
from estimators.joint.counts.survey_waves import AGES
from estimators.joint.model import FARTHEST_YEAR, check_size, fit_joint
from estimators.joint.one_rate import fit_rate
from estimators.joint.posterior.summaries import Rates
from estimators.joint.small_area_fit import as_fit
from estimators.joint.terms.covariates import (
    covariate_findings,
    lack_of_spatial_effects,
    usable_design,
)
from estimators.joint.terms.spatial_basis import Space, build_space
from estimators.library.columns import Columns, Names
from estimators.library.models import PER_THOUSAND, area_result, coefficients_of
from estimators.library.result import Result, issue_notes
from estimators.notices import Notice, Refusal, note
from estimators.small_area.design import Design, require_areas
from estimators.small_area.poisson_gamma import require_births

_AGE_LABELS = {label: age for age in AGES for label in (str(age), f"{age}.0", f"{age}-{age + 4}")}
_RATE = "rate"  # the one indicator of a frame with no ages


def _observed(
    columns: Columns,
    direct: str | None,
    variance: str | None,
    births: str | None,
    exposure: str | None,
    year: np.ndarray,
) -> tuple[pd.DataFrame, list[Notice]]:
    """Each row's `births`, `exposure` and `direct` rate, where births = rate × exposure."""
    notices = []
    if direct is not None and variance is not None and births is None and exposure is None:
        rates, variances = columns.numbers(direct, gaps=True), columns.numbers(variance, gaps=True)
        counts, exposed = np.zeros(len(rates)), np.zeros(len(rates))
        no_sizes = np.full(len(rates), np.nan)
        for each_year in np.unique(year):
            year_rates = np.where(year == each_year, rates, np.nan)
            table = PublishedTable(year_rates, variances, no_sizes, is_rate=True)
            year_counts, year_exposed = table.as_counts()
            counts, exposed = counts + year_counts, exposed + year_exposed
        all_years = PublishedTable(rates, variances, no_sizes, is_rate=True)
        notices = all_years.cautions(exposed > 0, columns.name_rows)
    elif births is not None and exposure is not None and direct is None and variance is None:
        counts, years_lived = columns.births_and_exposure(births, exposure)
        require_births(counts)
        exposed = years_lived / PER_THOUSAND
        rates = counts / np.where(exposed > 0, exposed, np.nan)
    else:
        raise Refusal("Give either direct and variance, or births and exposure.")
    return pd.DataFrame({"births": counts, "exposure": exposed, "direct": rates}), notices


def _space(columns: Columns, pairs: pd.DataFrame | None, areas: pd.Index) -> Space:
    return build_space(len(areas), None if pairs is None else columns.neighbours(pairs, areas))


def _ages(columns: Columns, name: str) -> np.ndarray:
    labels = columns.labels(name).astype(str).str.replace(" ", "").str.replace("–", "-")
    ages = labels.map(_AGE_LABELS).to_numpy(float)
    fault = note("an age that is not a five-year group from 15 or 15-19 to 45 or 45-49")
    columns.refuse(np.isnan(ages), name, fault)
    return ages.astype(int)


def _years(columns: Columns, name: str) -> np.ndarray:
    years = columns.numbers(name)
    columns.refuse((years % 1 != 0) | (years > 9999), name, note("a year that is not a whole one"))
    return years.astype(int)


def _designs(columns: Columns, covariates: Names, rows: pd.DataFrame, years: range) -> list[Design]:
    """A design for each year. An area with no row in a year has its nearest year's covariates."""
    design = columns.design(covariates)
    by_area_and_year = pd.DataFrame(design.matrix).groupby([rows["area"], rows["year"]])
    varies = (by_area_and_year.transform("nunique") > 1).to_numpy()
    for position in np.flatnonzero(varies.any(axis=0)):
        fault = note("several values for one area and year")
        columns.refuse(varies[:, position], str(design.column_terms[position]), fault)
    designs = []
    for year in years:
        nearest = (rows["year"] - year).abs().groupby(rows["area"]).idxmin()
        designs.append(Design(design.matrix[nearest], design.names, design.column_terms))
    return designs


def _refuse_repeats(columns: Columns, keys: pd.DataFrame) -> None:
    repeated = keys.duplicated(keep=False).to_numpy()
    if repeated.any():
        raise Refusal(
            "{count:row has|rows have} the same area, age and year as another: {areas}. If they "
            "differ in age or year, give that column too; otherwise add them up or keep one.",
            **columns.name_rows(repeated),
        )


def _check_size(area_count: int, counts: pd.DataFrame, ahead: int) -> None:
    """Refuse what would not fit in memory, with a remedy for a frame in place of a setting."""
    try:
        check_size(area_count, counts, ahead)
    except Refusal as refusal:
        raise Refusal(
            "With {count:area|areas}, the model takes at most {most} years, and the frame runs "
            "from {first} to {last}. Check the column of years, or drop the earliest.",
            **refusal.notice.values,
        ) from None


def _check_rows(columns: Columns, rows: pd.DataFrame, names: dict[str, str | None]) -> None:
    """Refuse rows that cannot be fitted or predicted.

    A row with no exposure is predicted, which needs data at its age and near its year.
    """
    _refuse_repeats(columns, rows[["area", "age", "year"]])
    if rows["births"].sum() > PER_THOUSAND * rows["exposure"].sum() and names["age"] is not None:
        raise Refusal(
            "There are more births than woman-years. Check that births and exposure are not "
            "swapped, and that exposure is not in thousands."
        )
    observed = rows[rows["exposure"] > 0]
    require_areas(observed["area"].nunique(), 1)
    no_data = ~rows["age"].isin(observed["age"]).to_numpy()
    columns.refuse(no_data, str(names["age"]), note("an age with no exposure in any area"))
    first, last = observed["year"].min(), observed["year"].max()
    out_of_range = ~rows["year"].between(first, last + FARTHEST_YEAR if first < last else last)
    fault = note("a year before the data, or too far after it to be projected")
    columns.refuse(out_of_range.to_numpy(), str(names["year"]), fault)


def _estimates(rates: Rates, measures: list[str] | list[int], label: str) -> pd.DataFrame:
    tables = []
    for measure in measures:
        for year in rates.posterior.years:
            estimates = rates.mean(measure, [year])
            table = pd.DataFrame(
                {"year": year, label: measure, **estimates.columns(), "se": estimates.se}
            )
            tables.append(table.rename_axis("area").reset_index())
    return pd.concat(tables, ignore_index=True)


def _over_ages_and_years(
    columns: Columns,
    rows: pd.DataFrame,
    names: dict[str, str | None],
    covariates: Names,
    neighbours: pd.DataFrame | None,
    notices: list[Notice],
) -> Result:
    rows["area"], areas = pd.factorize(columns.labels(str(names["area"])))
    _check_rows(columns, rows, names)
    has_ages = names["age"] is not None
    counts = plain_counts(rows)
    if has_ages:
        years_lived = counts["exposure"] * PER_THOUSAND
        counts = counts.assign(measure=BY_AGE, exposure=years_lived, weighted_exposure=years_lived)
    years = range(counts["year"].min(), counts["year"].max() + 1)
    ahead = int(rows["year"].max() - years[-1])
    _check_size(len(areas), counts, ahead)

    designs = _designs(columns, covariates, rows, years)
    design, cautions = usable_design(designs[-1], np.isin(np.arange(len(areas)), counts["area"]))
    space = _space(columns, neighbours, pd.Index(areas))
    designs = [year_design.keep(design.terms) for year_design in designs]
    model = fit_joint(counts, pd.RangeIndex(len(areas)), designs, space)
    rates = Rates(model.posterior(ahead), None if has_ages else _RATE)
    fit = as_fit(model, rates, TFR.key if has_ages else _RATE, years[-1:])

    by_cell = _estimates(rates, list(rates.ages) or [0], "age")
    table = rows.merge(by_cell, "left", ["area", "age", "year"]).set_axis(columns.frame.index)
    labels = {role: columns.frame[name].array for role, name in names.items() if name is not None}
    indicators = pd.DataFrame()
    if has_ages and rates.indicators:
        indicators = _estimates(rates, rates.indicators, "indicator")
        indicators["area"] = areas[indicators["area"]]
    return Result(
        f"Recommended: {len(areas)} areas, {len(rows)} rows",
        table.assign(**labels)[[*labels, "direct", "estimate", "se", "lower", "upper"]],
        coefficients_of(fit),
        fit.parameters,
        issue_notes(
            [
                *notices,
                *cautions,
                *covariate_findings(fit),
                *lack_of_spatial_effects(fit),
                *fit.notices,
            ]
        ),
        indicators if names["year"] or indicators.empty else indicators.drop(columns="year"),
    )


def _one_row_an_area(
    columns: Columns,
    rows: pd.DataFrame,
    area: str | None,
    covariates: Names,
    neighbours: pd.DataFrame | None,
    notices: list[Notice],
) -> Result:
    areas = columns.frame.index
    if area is not None:
        _refuse_repeats(columns, columns.labels(area).to_frame())
        areas = pd.Index(columns.labels(area))
    sampled = rows["exposure"].to_numpy() > 0
    require_areas(int(sampled.sum()), 1)
    space = _space(columns, neighbours, areas)
    design, cautions = usable_design(columns.design(covariates), sampled)
    fit = fit_rate(rows["births"].to_numpy(), rows["exposure"].to_numpy(), design, space)
    notices = [*notices, *cautions, *covariate_findings(fit), *lack_of_spatial_effects(fit)]
    result = area_result("Recommended", columns, rows["direct"].to_numpy(), fit, notices)
    if area is not None:
        result.table.insert(0, "area", areas.array)
    return result


def recommended(
    frame: pd.DataFrame,
    *,
    direct: str | None = None,
    variance: str | None = None,
    births: str | None = None,
    exposure: str | None = None,
    area: str | None = None,
    age: str | None = None,
    year: str | None = None,
    covariates: Names = (),
    neighbours: pd.DataFrame | None = None,
) -> Result:
    """The dashboard's recommended model: Poisson log-normal over areas, ages and years.

    Its equations are in docs/statistician/model.md.
    Give `births` and `exposure`, or `direct` and `variance`.

    Args:
        frame: A row for each area; or with `area`, for each area, age and year.
        direct: The column of published rates. Empty where there is no sample.
        variance: The column of their sampling variances.
        births: The column of births, taken as Poisson counts. For a weighted or clustered survey,
            give effective counts.
        exposure: The column of woman-years. A row with none is predicted, up to five years past
            the last with data.
        area: The column that names each row's area. `age` and `year` need it.
        age: The column of five-year age groups from 15 to 49, as 15 or "15-19". It needs `births`
            and `exposure`.
        year: The column of calendar years.
        covariates: Columns that describe the areas, and may change over the years. A `category`
            column is categorical. Each is weighed by its support in the data. A projection keeps
            the values of the last year with data.
        neighbours: Two columns that pair neighbouring areas, by `area` or else by the frame's
            index. It adds spatial effects, for ten areas or more.

    Returns:
        A `Result`. Its `table` has the frame's rows, in order: `direct`, `estimate`, `se`, and the
        95% interval `lower` to `upper`, per 1,000 women or in the unit of `direct`. With a row an
        area it also has `gamma` and `synthetic`. With `age`, `indicators` has each area's TFR,
        AFR, GFR and mean age. `coefficients` are on the log rate (with ages, the log TFR), each
        with its probability of mattering, and `parameters` are the variances between areas.

    Raises:
        Refusal: The frame cannot give a trustworthy answer. The message names the remedy.
    """
    columns = Columns(frame)
    if area is None and (age is not None or year is not None):
        raise Refusal("With age or year, also give area: the column that names each row's area.")
    if age is not None and direct is not None:
        raise Refusal("With age, give births and exposure, not direct and variance.")
    years = np.zeros(len(frame), int) if year is None else _years(columns, year)
    rows, notices = _observed(columns, direct, variance, births, exposure, years)
    if age is None and year is None:
        return _one_row_an_area(columns, rows, area, covariates, neighbours, notices)
    rows = rows.assign(year=years, age=0 if age is None else _ages(columns, age))
    names = {"area": area, "age": age, "year": year}
    return _over_ages_and_years(columns, rows, names, covariates, neighbours, notices)
