"""Charts of fertility and population by age."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from estimators.demography import coale_trussell
from fertility_atlas.figures import style
from fertility_atlas.figures.style import DIRECT, MODEL
from fertility_atlas.i18n import _, number
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult


def rows_of(result: AnalysisResult, table: str, area: str | None) -> pd.DataFrame:
    """One area's rows of one of the result's tables, or with None every area's."""
    rows = result.tables[table]
    return rows if area is None else rows[rows["area"] == area]


def pyramid(result: AnalysisResult, area: str | None) -> go.Figure:
    people = (
        rows_of(result, "people", area)
        .groupby(["age", "sex"])["weight"]
        .sum()
        .unstack(fill_value=0)
        .reindex(columns=[1, 2], fill_value=0)
    )
    shares = 100 * people / people.sum(axis=None)
    traces = [
        style.bars(-shares[1], shares.index, _("Men"), MODEL, "h"),
        style.bars(shares[2], shares.index, _("Women"), DIRECT, "h"),
    ]
    ticks = np.linspace(-1, 1, 5) * np.ceil(5 * shares.max(axis=None)) / 5
    axis = {"tickvals": ticks, "ticktext": [number(abs(tick), 1) for tick in ticks]}
    return style.chart(
        traces,
        result,
        _("Share of the population (%)"),
        _("Age"),
        x=axis,
        barmode="overlay",
        bargap=0.1,
    )


def by_year(result: AnalysisResult, area: str | None, column: str, title: str) -> go.Figure:
    rates = early_ages.rates_by_year(rows_of(result, "years", area), ["year"])[column]
    traces = [
        style.line(rates.index, rates, "", MODEL),
        style.points(rates.index, rates, title, MODEL),
    ]
    return style.chart(
        traces,
        result,
        _("Years before the census"),
        title,
        x={"autorange": "reversed"},
        y={"rangemode": "tozero"},
        showlegend=False,
    )


def unmatched_share(result: AnalysisResult, area: str | None) -> go.Figure:
    sums = rows_of(result, "children", area).groupby("age")[["children", "unmatched"]].sum()
    trace = style.bars(
        sums.index, 100 * sums["unmatched"] / sums["children"], _("Unmatched children (%)"), MODEL
    )
    return style.chart([trace], result, _("Child's age"), _("Unmatched children (%)"))


def lexis_diagram(result: AnalysisResult, area: str) -> go.Figure:
    """The reference period by age, with each age's rate and the lines that cohorts move along."""
    own = rows_of(result, "single_ages", area).set_index("age")
    survey = result.analysis.survey
    years = (
        result.request.months / 12
        if result.request.layout.microdata or survey.reference_months
        else 3
    )
    shades, traces, labels = style.shades(style.WARM[:3], 101), [], []
    for age in range(10, 15):
        seen = age in own.index
        colour = (
            shades[int(100 * own["rate"][age] / max(own["rate"].max(), 1e-12))]
            if seen
            else style.GRID
        )
        box = style.line(
            [0, years, years, 0, 0], [age, age, age + 1, age + 1, age], "", style.FAINT, width=1
        )
        traces.append(box | {"fill": "toself", "fillcolor": colour})
        text = (
            _(
                "{births:.1f} births in {exposure:.0f} woman-years: {rate:.3f} per 1,000",
                **own.loc[age, ["births", "exposure", "rate"]],
            )
            if seen
            else _("Not seen by this survey")
        )
        labels.append(
            {
                "x": years / 2,
                "y": age + 0.5,
                "text": text,
                "showarrow": False,
                "bgcolor": "rgba(255,255,255,0.85)",
                "font": {"size": 13},
            }
        )
    now = np.arange(11, 16 + np.ceil(years))
    traces.append(
        style.segments(
            0 * now,
            now,
            0 * now + years,
            now - years,
            _("A girl's path through time"),
            style.FAINT,
            1,
        )
    )
    known = result.request.layout.microdata or bool(survey.reference_months)
    x = {"range": [years, 0], "showgrid": False, "showticklabels": known}
    return style.chart(
        traces,
        result,
        _("Years before the interview"),
        _("Age"),
        x=x,
        y={"range": [10, 15], "dtick": 1},
        annotations=labels,
    )


def spline_fit(result: AnalysisResult, area: str) -> go.Figure:
    spline, observed = early_ages.spline_of(result, area)
    ages, starts = np.linspace(10, 50, 161), np.arange(10, 50, 5)
    traces = [
        style.line(ages, spline.rate(ages), _("Fitted curve"), MODEL, width=2),
        style.points(starts + 2.5, spline.group_rates(starts), _("Fitted groups"), MODEL),
        style.points(
            observed.index + 2.5, observed, _("Observed"), DIRECT, symbol="diamond", size=10
        ),
    ]
    return style.chart(traces, result, _("Age"), _("Births per 1,000 women"))


def alpha_sensitivity(result: AnalysisResult, table: pd.DataFrame) -> go.Figure:
    traces = [
        style.line(table.index, table["rate"], "", MODEL),
        style.points(table.index, table["rate"], _("ASFR 10-14"), MODEL),
    ]
    return style.chart(
        traces,
        result,
        _("Age at which fertility begins (alpha)"),
        _("ASFR 10-14"),
        showlegend=False,
    )


def spacing_against_stopping(result: AnalysisResult, area: str) -> go.Figure:
    table = result.table.dropna(subset="M")
    own = table.loc[[area]]
    traces = [
        style.points(table["m"], table["M"], _("Areas"), MODEL, table["name"]),
        style.segments(
            [*own["m_lower"], *own["m"]],
            [*own["M"], *own["M_lower"]],
            [*own["m_upper"], *own["m"]],
            [*own["M"], *own["M_upper"]],
            _("95% interval"),
            DIRECT,
        ),
        style.points(
            own["m"], own["M"], own["name"].iloc[0], DIRECT, own["name"], size=12, symbol="diamond"
        ),
    ]
    return style.chart(
        traces,
        result,
        _("Stopping (m): higher means more"),
        _("Level (M): lower means more spacing"),
    )


def marital_curve(result: AnalysisResult, area: str) -> go.Figure:
    standard, row = result.analysis.model.standard, result.table.loc[area]
    observed = rows_of(result, "ages", area).query("age >= 20")
    ages, natural = coale_trussell.fitted_curve(standard, 1, 0)
    traces = [
        style.line(ages, 1000 * natural, _("Natural fertility"), style.FAINT, "dash"),
        style.line(
            ages,
            1000 * coale_trussell.fitted_curve(standard, row["M"], row["m"])[1],
            _("Fitted curve"),
            MODEL,
            width=2,
        ),
        style.points(
            observed["age"] + 2.5,
            observed["rate"],
            _("Observed"),
            DIRECT,
            symbol="diamond",
            size=10,
        ),
    ]
    return style.chart(
        traces, result, _("Age"), _("Births per 1,000 married women"), y={"rangemode": "tozero"}
    )
