"""Charts of the demographic methods: own children, Lexis, the spline and Coale-Trussell."""

import numpy as np
import pandas as pd

from estimators.demography import coale_trussell
from fertility_atlas.figures import style
from fertility_atlas.figures.chart import (
    Axis,
    Band,
    Bars,
    Chart,
    Label,
    Layer,
    Line,
    Points,
    Segments,
)
from fertility_atlas.figures.charts.curve_data import HALF_AGE_GROUP
from fertility_atlas.figures.style import DIRECT, MODEL
from fertility_atlas.i18n import _, number
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult

_MALE, _FEMALE = 1, 2
_UNSTATED_PERIOD_YEARS = 3  # drawn for a table that does not state its reference period


def rows_of(result: AnalysisResult, table: str, area: str | None) -> pd.DataFrame:
    """One area's rows of one of the result's tables, or with None every area's."""
    rows = result.tables[table]
    return rows if area is None else rows[rows["area"] == area]


def pyramid(result: AnalysisResult, area: str | None) -> Chart:
    """The population by sex and single year of age."""
    people = (
        rows_of(result, "people", area)
        .groupby(["age", "sex"])["weight"]
        .sum()
        .unstack(fill_value=0)
        .reindex(columns=[_MALE, _FEMALE], fill_value=0)
    )
    shares = 100 * people / people.sum(axis=None)
    ticks = np.linspace(-1, 1, 5) * np.ceil(5 * shares.max(axis=None)) / 5
    unsigned_ticks = {tick: number(abs(tick), 1) for tick in ticks}
    return Chart(
        [
            Bars(shares.index, -shares[_MALE], _("Men"), MODEL, is_horizontal=True),
            Bars(shares.index, shares[_FEMALE], _("Women"), DIRECT, is_horizontal=True),
        ],
        Axis(_("Share of the population (%)"), named_ticks=unsigned_ticks),
        Axis(_("Age")),
        simulated=result.analysis.simulated,
    )


def _joined_points(values: pd.Series) -> list[Layer]:
    return [Line(values.index, values, "", MODEL), Points(values.index, values, "", MODEL)]


def by_year(result: AnalysisResult, area: str | None, column: str, title: str) -> Chart:
    """An own-children rate in each year before the census."""
    if area is None:  # a sum may hold rows that are too small to show singly
        rows = result.poolable("years", ["year", "age"])
    else:
        rows = rows_of(result, "years", area)
    rates = early_ages.rates_by_year(rows, ["year"])[column]
    return Chart(
        _joined_points(rates),
        Axis(_("Years before the census"), is_reversed=True),
        Axis(title, from_zero=True),
        simulated=result.analysis.simulated,
    )


def unmatched_share(result: AnalysisResult, area: str | None) -> Chart:
    """The share of children at each age who are not linked to a mother."""
    sums = rows_of(result, "children", area).groupby("age")[["children", "unmatched"]].sum()
    title = _("Unmatched children (%)")
    return Chart(
        [Bars(sums.index, 100 * sums["unmatched"] / sums["children"], title, MODEL)],
        Axis(_("Child's age")),
        Axis(title),
        simulated=result.analysis.simulated,
    )


def lexis_diagram(result: AnalysisResult, area: str) -> Chart:
    """The reference period by age, with each age's rate and the lines that cohorts move along."""
    by_age = rows_of(result, "single_ages", area).set_index("age")
    is_stated = result.request.layout.microdata or bool(result.analysis.survey.reference_months)
    years = result.request.months / 12 if is_stated else _UNSTATED_PERIOD_YEARS
    shades, highest_rate = style.shades(style.WARM[:3], 101), max(by_age["rate"].max(), 1e-12)
    layers: list[Layer] = []
    labels = []
    for age in range(10, 15):
        colour, text = style.GRID, _("Not seen by this survey")
        if age in by_age.index:
            colour = shades[int(100 * by_age["rate"][age] / highest_rate)]
            text = _(
                "{births:.1f} births in {exposure:.0f} woman-years: {rate:.3f} per 1,000",
                **by_age.loc[age, ["births", "exposure", "rate"]],
            )
        corners_x, corners_y = [0, years, years, 0, 0], [age, age, age + 1, age + 1, age]
        layers.append(Band([0, years], [age, age], [age + 1, age + 1], "", colour, opacity=1))
        layers.append(Line(corners_x, corners_y, "", style.FAINT, width=1))
        labels.append(Label(years / 2, age + 0.5, text))
    ages_now = np.arange(11, 16 + np.ceil(years))
    now, then = np.zeros_like(ages_now), np.full_like(ages_now, years)
    name = _("A girl's path through time")
    layers.append(Segments(now, ages_now, then, ages_now - years, name, style.FAINT, width=1))
    time_axis = Axis(
        _("Years before the interview"),
        limits=(0, years),
        is_reversed=True,
        has_grid=False,
        named_ticks=None if is_stated else {},
    )
    age_axis = Axis(_("Age"), limits=(10, 15), whole_numbers=True)
    return Chart(layers, time_axis, age_axis, simulated=result.analysis.simulated, labels=labels)


def _observed_rates(first_ages: pd.Series | pd.Index, rates: pd.Series) -> Points:
    middles = first_ages + HALF_AGE_GROUP
    return Points(middles, rates, _("Observed"), DIRECT, marker="diamond", size=10)


def spline_fit(result: AnalysisResult, area: str) -> Chart:
    """An area's quadratic spline, with its fitted and observed rates by age group."""
    spline, observed = early_ages.spline_of(result, area)
    ages, first_ages = np.linspace(10, 50, 161), np.arange(10, 50, 5)
    fitted_groups = spline.group_rates(first_ages)
    return Chart(
        [
            Line(ages, spline.rate(ages), _("Fitted curve"), MODEL, width=2),
            Points(first_ages + HALF_AGE_GROUP, fitted_groups, _("Fitted groups"), MODEL),
            _observed_rates(observed.index, observed),
        ],
        Axis(_("Age")),
        Axis(_("Births per 1,000 women")),
        simulated=result.analysis.simulated,
    )


def alpha_sensitivity(result: AnalysisResult, table: pd.DataFrame) -> Chart:
    """The spline's rate at ages 10-14 for each starting age that the table has."""
    return Chart(
        _joined_points(table["rate"]),
        Axis(_("Age at which fertility begins (alpha)")),
        Axis(_("ASFR 10-14")),
        simulated=result.analysis.simulated,
    )


def spacing_against_stopping(result: AnalysisResult, area: str) -> Chart:
    """Every area's Coale-Trussell M and m, with the intervals of one area."""
    table = result.table.dropna(subset="M")
    row = table.loc[area]
    stopping, level, name = row["m"], row["M"], row["name"]
    cross = Segments(
        x0=[row["m_lower"], stopping],
        y0=[level, row["M_lower"]],
        x1=[row["m_upper"], stopping],
        y1=[level, row["M_upper"]],
        name=_("95% interval"),
        colour=DIRECT,
    )
    return Chart(
        [
            Points(table["m"], table["M"], _("Areas"), MODEL, point_names=table["name"]),
            cross,
            Points(
                [stopping], [level], name, DIRECT, marker="diamond", size=12, point_names=[name]
            ),
        ],
        Axis(_("Stopping (m): higher means more")),
        Axis(_("Level (M): lower means more spacing")),
        simulated=result.analysis.simulated,
    )


def marital_curve(result: AnalysisResult, area: str) -> Chart:
    """An area's Coale-Trussell curve, beside natural fertility and its observed rates."""
    standard, row = result.analysis.model.standard, result.table.loc[area]
    observed = rows_of(result, "ages", area).query("age >= 20")
    ages, natural = coale_trussell.fitted_curve(standard, 1, 0)
    _ages, fitted = coale_trussell.fitted_curve(standard, row["M"], row["m"])
    return Chart(
        [
            Line(ages, 1000 * natural, _("Natural fertility"), style.FAINT, dash="dash"),
            Line(ages, 1000 * fitted, _("Fitted curve"), MODEL, width=2),
            _observed_rates(observed["age"], observed["rate"]),
        ],
        Axis(_("Age")),
        Axis(_("Births per 1,000 married women"), from_zero=True),
        simulated=result.analysis.simulated,
    )


def fitted_curve(result: AnalysisResult, area: str) -> Chart | None:
    """The curve that an area's estimate is read off, if the estimator fits one."""
    if not result.method.by_curve:
        return None
    return marital_curve(result, area) if result.indicator.is_marital else spline_fit(result, area)
