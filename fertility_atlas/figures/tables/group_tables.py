"""The rates by residence, education and wealth, as tables to be read."""

import numpy as np
import pandas as pd

from estimators.indicators import HEADLINE_PAIR, INDICATORS, TFR
from fertility_atlas.figures.tables.readable_tables import ReadableTable, heading, readable_table
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import groups
from fertility_atlas.surveys.groups.characteristics import CHARACTERISTICS
from fertility_atlas.text.groups import group_name

_GROUP_KEY = ["characteristic", "group"]


def group_names(keys: pd.MultiIndex) -> list[str]:
    """The name of each group, from its characteristic and its key."""
    names = (group_name(*key) for key in keys)
    return [name if isinstance(name, str) else say(name) for name in names]


def characteristic_name(characteristic: str) -> str:
    return say(CHARACTERISTICS[characteristic]).capitalize()


def rates_of_every_group(rows: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """A row for each group, which is empty where only the other indicator is given."""
    rows = rows.set_index(_GROUP_KEY)
    return rows[rows["indicator"] == indicator].reindex(rows.index.unique())


def table_of_region(result: AnalysisResult, province: Provinces = None) -> ReadableTable | None:
    """A row for each group, or None if the region has none."""
    rows = groups.rates_in_region(result, province)
    if rows.empty:
        return None
    keys = rates_of_every_group(rows, TFR.key).index
    columns = {
        _("By"): list(map(characteristic_name, keys.get_level_values("characteristic"))),
        _("Group"): group_names(keys),
    }
    decimals = {}
    for indicator in HEADLINE_PAIR:
        name, digits = _(INDICATORS[indicator].short), INDICATORS[indicator].digits
        rates = rates_of_every_group(rows, indicator)
        columns[name] = rates["estimate"].astype(float).tolist()
        decimals[name] = digits
        columns[_("{indicator}, 95% interval", indicator=name)] = [
            "–" if np.isnan(lower) else f"{number(lower, digits)}–{number(upper, digits)}"
            for lower, upper in zip(rates["lower"], rates["upper"], strict=True)
        ]
    return ReadableTable(pd.DataFrame(columns), decimals)


def table_of_every_province(result: AnalysisResult) -> ReadableTable | None:
    """The rows of groups.csv, or None if there are none."""
    rows = groups.rates(result)
    if rows.empty:
        return None
    verdicts = rows["gap_is_clear"].astype(object).map({True: _("Yes"), False: _("No")})
    return readable_table(
        [
            (heading("province"), rows["province"].replace("", _("Whole sample")), None),
            (_("Group"), group_names(pd.MultiIndex.from_frame(rows[_GROUP_KEY])), None),
            (_("By"), rows["characteristic"].map(characteristic_name), None),
            (_("Indicator"), [_(INDICATORS[key].short) for key in rows["indicator"]], None),
            (_("Direct estimate"), rows["estimate"], 2),
            (heading("lower"), rows["lower"], 2),
            (heading("upper"), rows["upper"], 2),
            (heading("women"), rows["women"], 0),
            (_("Some groups clearly differ"), verdicts.fillna(""), None),
        ]
    )
