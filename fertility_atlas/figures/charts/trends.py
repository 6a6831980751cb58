"""Charts and tables of the joint model: over the years, and over the ages."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from estimators.indicators import INDICATORS
from estimators.joint.posterior.summaries import MEAN_AGE
from fertility_atlas.figures import labels, style
from fertility_atlas.figures.style import ALERT, DIRECT, FAINT, MODEL, THIRD, Trace
from fertility_atlas.figures.tables.readable_tables import ReadableTable, heading, readable_table
from fertility_atlas.i18n import _, number
from fertility_atlas.results.provinces import FIGURES
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import trends
from fertility_atlas.surveys.evidence import WHOLE_SURVEY


def _band(
    x: pd.Series, rows: pd.DataFrame, colour: str, name: str = "", strength: float = 0.18
) -> Trace:
    outline = style.line(
        np.r_[x, x[::-1]], np.r_[rows["lower"], rows["upper"][::-1]], name, colour, width=0
    )
    red, green, blue = hex_to_rgb(colour)
    return outline | {"fill": "toself", "fillcolor": f"rgba({red},{green},{blue},{strength})"}


def _curve(x: pd.Series, rows: pd.DataFrame, name: str, colour: str, dash: str = "solid") -> Trace:
    return style.line(x, rows["estimate"], name, colour, dash, 2.5) | {
        "hoverinfo": "all",
        "customdata": rows[["lower", "upper"]].to_numpy(),
        "hovertemplate": "%{y:,.3~r} (%{customdata[0]:,.3~r} – %{customdata[1]:,.3~r})",
    }


def _split(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The years with data, and the projection from the last of them."""
    known = rows[~rows["projected"]]
    return known, rows.iloc[len(known) - 1 :]


def course(rows: pd.DataFrame, name: str) -> list[Trace]:
    known, ahead = _split(rows)
    traces = [
        _curve(known["year"], known, name, MODEL),
        _band(known["year"], known, MODEL, _("95% interval")),
    ]
    if len(ahead) > 1:
        traces.append(_band(ahead["year"], ahead, MODEL, strength=0.08))
        traces.append(_curve(ahead["year"], ahead, _("Projection"), MODEL, "dash"))
    return traces


def _over_years(result: AnalysisResult, traces: list[Trace], years: pd.Series) -> go.Figure:
    ends = [years.min(), years.max()]
    if result.target is not None:
        traces = [
            *traces,
            style.line(ends, [result.target] * 2, labels.threshold(result), ALERT, "dot"),
        ]
    x = {"dtick": 1 + len(years) // 8, "tickformat": "d", "range": [ends[0] - 0.3, ends[1] + 0.3]}
    return style.chart(
        traces, result, _("Year"), style.with_unit(result, _(result.indicator.short)), 420, x
    )


def projection_note(result: AnalysisResult) -> str:
    """To stand beside a projection. Empty without one."""
    if "projected" not in result.table:
        return ""
    return _("A projection carries the recent trend on. It is not a forecast of turns.")


def whole_name(province: str) -> str:
    return province or _("All areas together")


def _of_a_whole(result: AnalysisResult, province: str) -> pd.DataFrame:
    rows = trends.province_series(result)
    return rows[rows["province"] == province]


def _of_an_area(result: AnalysisResult, table: str, area: str) -> pd.DataFrame:
    rows = result.tables[table]
    return rows[(rows["area"] == area) & (rows["indicator"] == result.analysis.indicator)]


def area_trend(result: AnalysisResult, area: str) -> go.Figure:
    """The area's band, its direct estimates, its province and the target."""
    own, row = _of_an_area(result, "series", area), result.table.loc[area]
    traces = course(own, row["name"])
    if len(around := _of_a_whole(result, row["province"])):
        traces.append(
            style.line(around["year"], around["estimate"], whole_name(row["province"]), THIRD)
        )
    figures = _of_an_area(result, "direct_series", area).dropna(subset="direct")
    for name, colour, direct in labels.series_by_nature(result, figures):
        if direct.empty:
            continue
        # Two surveys of one year stand side by side.
        shared = direct.groupby("year")["direct"]
        x = direct["year"] + 0.08 * (shared.cumcount() - (shared.transform("size") - 1) / 2)
        low, high = (direct["direct"] + sign * 1.96 * direct["se"] for sign in (-1, 1))
        traces.append(style.segments(x, low.clip(lower=0), x, high, "", colour, 1))
        traces.append(
            style.points(
                x, direct["direct"], name, colour, direct["survey"], symbol=style.symbol_of(colour)
            )
        )
    return _over_years(result, traces, own["year"])


def whole_trend(result: AnalysisResult, province: Provinces = None) -> go.Figure | None:
    """One province beside the nation, a few provinces, or the nation; of those wholly covered."""
    known = list(trends.province_series(result)["province"].unique())
    asked = [own for own in known if own in set(result.within(province)["province"])]
    if not province and WHOLE_SURVEY in known:
        asked = [WHOLE_SURVEY]
    if not asked:
        return None
    traces, rows = [], _of_a_whole(result, asked[0])
    if len(asked) == 1:
        traces = course(rows, whole_name(asked[0]))
        if asked[0] and len(nation := _of_a_whole(result, WHOLE_SURVEY)):
            traces.append(style.line(nation["year"], nation["estimate"], whole_name(""), THIRD))
        return _over_years(result, traces, rows["year"])
    for name, colour in zip(asked, cycle(style.SERIES)):
        known_years, ahead = _split(_of_a_whole(result, name))
        traces.append(_curve(known_years["year"], known_years, name, colour))
        traces.append(_curve(ahead["year"], ahead, "", colour, "dash"))
    return _over_years(result, traces, rows["year"])


def age_curves(
    result: AnalysisResult, areas: Sequence[str], provinces: Sequence[str] = ()
) -> go.Figure:
    """Modelled curves with their bands. One area alone has its direct rates too."""
    by_area, by_province = result.tables["modelled_ages"], trends.province_ages(result)
    curves = [(result.table["name"][own], by_area[by_area["area"] == own]) for own in areas]
    curves += [(whole_name(own), by_province[by_province["province"] == own]) for own in provinces]
    traces, colours = [], [own for own in style.SERIES if own != DIRECT or len(areas) != 1]
    for k, (name, rows) in enumerate(curves):
        colour, middle = colours[k % len(colours)], rows["age"] + 2.5
        traces += [_band(middle, rows, colour, strength=0.14), _curve(middle, rows, name, colour)]
    if len(areas) == 1 and (direct := result.tables.get("ages")) is not None:
        direct = direct[(direct["area"] == areas[0]) & (direct["age"] >= 15)]
        traces.append(style.points(direct["age"] + 2.5, direct["rate"], _("Direct"), DIRECT))
    ages = by_area["age"].unique()
    x = {"tickvals": ages + 2.5, "ticktext": [f"{age}-{age + 4}" for age in ages]}
    return style.chart(
        traces, result, _("Age"), _("Births per 1,000 women"), 420, x, {"rangemode": "tozero"}
    )


def early_against_late(result: AnalysisResult, areas: Sequence[str] = ()) -> go.Figure | None:
    """Each area's share of its TFR before 25 and from 35; None unless every age was fitted."""
    rates = result.tables["modelled_ages"].pivot(index="area", columns="age", values="estimate")
    if MEAN_AGE not in set(result.tables["indicators"]["indicator"]):
        return None
    shares = 100 * rates.div(rates.sum(axis=1), axis=0)
    early, late = shares.loc[:, :20].sum(axis=1), shares.loc[:, 35:].sum(axis=1)
    names = result.table["name"]
    traces = [style.points(early, late, _("Areas"), FAINT, names[early.index])]
    colours = [own for own in style.SERIES if own != DIRECT or len(areas) != 1]
    for k, area in enumerate(areas):
        colour, own = colours[k % len(colours)], [area]
        traces.append(
            style.points(
                early[own], late[own], names[area], colour, names[own], size=13, symbol="diamond"
            )
        )
    return style.chart(
        traces,
        result,
        _("Share of the TFR before age 25 (%)"),
        _("Share of the TFR from age 35 (%)"),
        420,
    )


def indicator_table(result: AnalysisResult, areas: Sequence[str]) -> ReadableTable:
    """Every indicator of some areas, from the one fit."""
    rows = result.tables["indicators"]
    rows = rows[rows["area"].isin(areas)].pivot(index="area", columns="indicator", values=FIGURES)
    rows = rows.reindex(areas)
    columns: list[tuple[str, object, int | None]] = [
        (heading("name"), result.table["name"][list(areas)], None)
    ]
    for key in result.tables["indicators"]["indicator"].unique():
        name, digits = (
            (_("Mean age at childbearing"), 1)
            if key == MEAN_AGE
            else (_(INDICATORS[key].short), INDICATORS[key].digits)
        )
        spelled = [
            "{} ({} – {})".format(*(number(value, digits) for value in own))
            for own in rows.xs(key, axis=1, level="indicator")[FIGURES].to_numpy()
        ]
        columns.append((name, spelled, None))
    return readable_table(columns)


def stalled_table(result: AnalysisResult, province: Provinces = None) -> ReadableTable:
    rows, digits = trends.stalled(result, province), result.indicator.digits
    columns = [
        (heading("name"), rows["name"], None),
        *[(heading("province"), rows["province"], None)] * (rows["province"].nunique() > 1),
        (heading("estimate"), rows["estimate"], digits),
        (heading("change"), rows["change"], digits),
        (heading("change_lower"), rows["change_lower"], digits),
        (heading("change_upper"), rows["change_upper"], digits),
        (heading("p_fell"), rows["p_fell"], 2),
        (_("Direction"), [_(trends.DIRECTIONS[own]) for own in rows["direction"]], None),
    ]
    if "p_target_by" in rows:
        columns.append((labels.chance_below_in_the_end(result), rows["p_target_by"], 2))
    return readable_table(columns)


def charts(result: AnalysisResult, province: Provinces = None) -> list[tuple[str, str, go.Figure]]:
    """For a report: each chart's title and caption too."""
    names = [province] if isinstance(province, str) else list(province or [])
    whole, found = names[0] if len(names) == 1 else WHOLE_SURVEY, []
    if trends.has_years(result) and (figure := whole_trend(result, province)):
        caption = _("The model's estimate, with its 95% interval.")
        found.append((_("Over the years"), f"{caption} {projection_note(result)}".strip(), figure))
    if trends.has_ages(result):
        known = set(trends.province_ages(result)["province"])
        if shown := [own for own in dict.fromkeys([whole, WHOLE_SURVEY]) if own in known]:
            caption = _("The model's estimate, with its 95% interval.")
            found.append((_("Fertility by age"), caption, age_curves(result, [], shown)))
    return found
