"""Tables from the joint model: some areas' every indicator, and the areas that stall."""

from collections.abc import Sequence

from estimators.indicators import INDICATORS
from estimators.joint.posterior.summaries import MEAN_AGE
from fertility_atlas.figures import labels
from fertility_atlas.figures.tables.readable_tables import (
    Column,
    ReadableTable,
    heading,
    readable_table,
)
from fertility_atlas.i18n import _, number
from fertility_atlas.results.provinces import FIGURES
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries import trends


def indicator_table(result: AnalysisResult, areas: Sequence[str]) -> ReadableTable:
    """Every indicator of some areas, with its interval, from the one fit."""
    rows = result.tables["indicators"]
    by_area = rows[rows["area"].isin(areas)].pivot(
        index="area", columns="indicator", values=FIGURES
    )
    by_area = by_area.reindex(areas)
    columns: list[Column] = [(heading("name"), result.table["name"][list(areas)], None)]
    for key in rows["indicator"].unique():
        if key == MEAN_AGE:
            name, digits = _("Mean age at childbearing"), 1
        else:
            name, digits = _(INDICATORS[key].short), INDICATORS[key].digits
        cells = [
            "{} ({} – {})".format(*(number(value, digits) for value in figures))
            for figures in by_area.xs(key, axis=1, level="indicator")[FIGURES].to_numpy()
        ]
        columns.append((name, cells, None))
    return readable_table(columns)


def stalled_table(result: AnalysisResult, province: Provinces = None) -> ReadableTable:
    """The areas where a rise is likelier than a fall."""
    rows, digits = trends.stalled_areas(result, province), result.indicator.digits
    columns: list[Column] = [(heading("name"), rows["name"], None)]
    if rows["province"].nunique() > 1:
        columns.append((heading("province"), rows["province"], None))
    for column in ("estimate", "change", "change_lower", "change_upper"):
        columns.append((heading(column), rows[column], digits))
    columns.append((heading("p_fell"), rows["p_fell"], 2))
    columns.append((_("Direction"), [_(trends.DIRECTIONS[key]) for key in rows["direction"]], None))
    if "p_target_by" in rows:
        columns.append((labels.chance_below_in_the_end(result), rows["p_target_by"], 2))
    return readable_table(columns)
