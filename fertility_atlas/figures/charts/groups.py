"""The rates by residence, education and wealth, as a chart and as a table."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from estimators.indicators import HEADLINE_PAIR, INDICATORS, TFR
from fertility_atlas.figures import style
from fertility_atlas.figures.tables.readable_tables import ReadableTable, heading, readable_table
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import groups
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS
from fertility_atlas.text.groups import group_name

_KEYS = ["characteristic", "group"]
_COLOURS = {"residence": style.DIRECT, "education": style.MODEL, "wealth": style.THIRD}


def _names(keys: pd.MultiIndex) -> list[str]:
    names = (group_name(*key) for key in keys)
    return [name if isinstance(name, str) else say(name) for name in names]


def _heading(characteristic: str) -> str:
    return say(CHARACTERISTICS[characteristic]).capitalize()


def _of_every_group(rows: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """A row for each group, which is empty where only the other indicator is given."""
    rows = rows.set_index(_KEYS)
    return rows[rows["indicator"] == indicator].reindex(rows.index.unique())


def chart(result: AnalysisResult, indicator: str, province: Provinces = None) -> go.Figure:
    rows = _of_every_group(groups.of_region(result, province), indicator)
    rows = rows.assign(y=np.arange(len(rows))[::-1], name=_names(rows.index))
    traces = []
    for characteristic, part in rows.groupby("characteristic", sort=False):
        colour = _COLOURS[characteristic]
        points = style.points(
            part["estimate"], part["y"], _heading(characteristic), colour, part["name"], size=10
        )
        traces += [
            style.segments(part["lower"], part["y"], part["upper"], part["y"], "", colour, 2),
            points | {"hovertemplate": "%{text}: %{x:,.3~r}<extra></extra>"},
        ]
    rate = INDICATORS[indicator]
    return style.chart(
        traces,
        result,
        style.with_years(result, f"{_(rate.short)} ({_(rate.unit)})"),
        "",
        height=130 + 30 * len(rows),
        x={"range": [0, 1.05 * rows[["estimate", "upper"]].fillna(0).to_numpy(float).max() or 1]},
        y=style.named_ticks(list(rows["name"])[::-1]),
    )


def table(result: AnalysisResult, province: Provinces = None) -> ReadableTable | None:
    """A row for each group, or None if the region has none."""
    rows = groups.of_region(result, province)
    if rows.empty:
        return None
    keys = _of_every_group(rows, TFR.key).index
    columns = {
        _("By"): list(map(_heading, keys.get_level_values("characteristic"))),
        _("Group"): _names(keys),
    }
    decimals = {}
    for indicator in HEADLINE_PAIR:
        digits = INDICATORS[indicator].digits
        rates, name = _of_every_group(rows, indicator), _(INDICATORS[indicator].short)
        columns[name], decimals[name] = rates["estimate"].astype(float).tolist(), digits
        columns[_("{indicator}, 95% interval", indicator=name)] = [
            "–" if np.isnan(lower) else f"{number(lower, digits)}–{number(upper, digits)}"
            for lower, upper in zip(rates["lower"], rates["upper"], strict=True)
        ]
    return ReadableTable(pd.DataFrame(columns), decimals)


def table_of_every_province(result: AnalysisResult) -> ReadableTable | None:
    """The rows of groups.csv, to be read."""
    rows = groups.rates(result)
    if rows.empty:
        return None
    verdicts = rows["gap_is_clear"].astype(object).map({True: _("Yes"), False: _("No")})
    return readable_table(
        [
            (heading("province"), rows["province"].replace("", _("Whole sample")), None),
            (_("Group"), _names(pd.MultiIndex.from_frame(rows[_KEYS])), None),
            (_("By"), rows["characteristic"].map(_heading), None),
            (_("Indicator"), [_(INDICATORS[key].short) for key in rows["indicator"]], None),
            (_("Direct estimate"), rows["estimate"], 2),
            *((heading(end), rows[end], 2) for end in ("lower", "upper")),
            (heading("women"), rows["women"], 0),
            (_("Some groups clearly differ"), verdicts.fillna(""), None),
        ]
    )
