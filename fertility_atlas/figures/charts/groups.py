"""The chart of the rates by residence, education and wealth."""

import numpy as np

from estimators.indicators import INDICATORS
from fertility_atlas.figures import style
from fertility_atlas.figures.chart import Axis, Chart, Layer, Points, Segments, named_axis
from fertility_atlas.figures.tables import group_tables
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import groups

_COLOURS = {"residence": style.DIRECT, "education": style.MODEL, "wealth": style.THIRD}


def chart(result: AnalysisResult, indicator: str, province: Provinces = None) -> Chart:
    """A row for each group, with its rate and 95% interval."""
    rows = group_tables.rates_of_every_group(groups.rates_in_region(result, province), indicator)
    rows = rows.assign(y=np.arange(len(rows))[::-1], name=group_tables.group_names(rows.index))
    layers: list[Layer] = []
    for characteristic, part in rows.groupby("characteristic", sort=False):
        colour, y = _COLOURS[characteristic], part["y"]
        name = group_tables.characteristic_name(characteristic)
        layers += [
            Segments(part["lower"], y, part["upper"], y, "", colour, width=2),
            Points(part["estimate"], y, name, colour, size=10, point_names=part["name"], hover="x"),
        ]
    rate = INDICATORS[indicator]
    title = style.with_years(result, f"{_(rate.short)} ({_(rate.unit)})")
    highest = rows[["estimate", "upper"]].fillna(0).to_numpy(float).max()
    return Chart(
        layers,
        Axis(title, limits=(0, 1.05 * highest if highest else 1)),
        named_axis(reversed(list(rows["name"]))),
        simulated=result.analysis.simulated,
        height=130 + 30 * len(rows),
    )
