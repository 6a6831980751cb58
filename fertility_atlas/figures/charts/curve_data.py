"""A result's estimates over the years and over the ages, as a curve for each area and province.

They are grouped once and cached: filtering a table for each of 514 profiles takes seconds.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fertility_atlas.figures import labels, style
from fertility_atlas.figures.chart import Band, Dash, Line, Segments
from fertility_atlas.figures.result_cache import cached_with_result
from fertility_atlas.i18n import _
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources, trends
from fertility_atlas.surveys.evidence import WHOLE_SURVEY

HALF_AGE_GROUP = 2.5
_SIDE_STEP = 0.08  # in years, between two surveys of one year
_YOUNGEST_DIRECT_AGE = 15


@dataclass(frozen=True, eq=False)
class Curve:
    """Estimates and their 95% intervals, at years or at the middles of age groups."""

    x: np.ndarray
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    surveys: np.ndarray  # the name of each direct estimate's survey

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: np.ndarray | slice) -> "Curve":
        return Curve(*(values[rows] for values in vars(self).values()))

    def line(self, name: str, colour: str, is_dashed: bool = False) -> Line:
        """The heavy line of a chart's subject."""
        dash: Dash = "dash" if is_dashed else "solid"
        interval = (self.lower, self.upper)
        return Line(self.x, self.estimate, name, colour, dash=dash, width=2.5, interval=interval)

    def thin_line(self, name: str, colour: str) -> Line:
        """The line of what the subject is compared with."""
        return Line(self.x, self.estimate, name, colour)

    def band(self, colour: str, name: str = "", opacity: float = 0.18) -> Band:
        return Band(self.x, self.lower, self.upper, name, colour, opacity=opacity)

    def whiskers(self, colour: str, may_run_off: bool = False) -> Segments:
        return Segments(
            self.x, self.lower, self.x, self.upper, "", colour, width=1, may_run_off=may_run_off
        )


NO_CURVE = Curve(*np.empty((5, 0)))


@dataclass(frozen=True)
class DirectYears:
    """Each area's direct estimates by year, from one kind of source."""

    name: str
    colour: str
    by_area: dict[str, Curve]


def curve_of(rows: pd.DataFrame) -> Curve:
    """The curve of a table with `age` or `year`, `estimate`, `lower` and `upper`."""
    x = rows["age"] + HALF_AGE_GROUP if "age" in rows else rows["year"]
    return Curve(
        x=x.to_numpy(float),
        estimate=rows["estimate"].to_numpy(float),
        lower=rows["lower"].to_numpy(float),
        upper=rows["upper"].to_numpy(float),
        surveys=rows["survey"].to_numpy() if "survey" in rows else np.full(len(rows), ""),
    )


def _curves_by(place: str, rows: pd.DataFrame | None, result: AnalysisResult) -> dict[str, Curve]:
    """A curve of the result's indicator for each value of the column `place`."""
    if rows is None:
        return {}
    if "indicator" in rows:
        rows = rows[rows["indicator"] == result.analysis.indicator]
    rows = rows.dropna(subset="estimate")
    all_rows = curve_of(rows)
    return {key: all_rows[positions] for key, positions in rows.groupby(place).indices.items()}


def _with_interval(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Direct estimates with the columns of a curve."""
    estimate, margin = rows[column], 1.96 * rows["se"]
    lower = (estimate - margin).clip(lower=0)
    return rows.assign(estimate=estimate, lower=lower, upper=estimate + margin)


@cached_with_result
def years_of_areas(result: AnalysisResult) -> dict[str, Curve]:
    """Each area's modelled rate by year."""
    return _curves_by("area", result.tables.get("series"), result)


@cached_with_result
def years_of_provinces(result: AnalysisResult) -> dict[str, Curve]:
    """Each province's modelled rate by year, and the nation's under `WHOLE_SURVEY`."""
    return _curves_by("province", trends.province_series(result), result)


@cached_with_result
def direct_years(result: AnalysisResult) -> list[DirectYears]:
    """The figures of the surveys, of official tables and of registers that the model corrects."""
    rows = result.tables.get("direct_series")
    if rows is None:
        return []
    rows = _with_interval(rows.dropna(subset="direct"), "direct")
    source_table = sources.source_table(result)
    source = rows["source"] if "source" in rows else pd.Series("", rows.index)
    is_official = source.isin(source_table.index[source_table["nature"] == "official"])
    is_corrected = (source_table["nature"] == "register") & ~source_table["sets_level"].astype(bool)
    is_register = source.isin(source_table.index[is_corrected])

    def by_area(kind_rows: pd.DataFrame) -> dict[str, Curve]:
        same_year = kind_rows.groupby(["area", "indicator", "year"])["direct"]
        steps_aside = same_year.cumcount() - (same_year.transform("size") - 1) / 2
        years = kind_rows["year"] + _SIDE_STEP * steps_aside
        return _curves_by("area", kind_rows.assign(year=years), result)

    return [
        DirectYears(_("Direct"), style.DIRECT, by_area(rows[~is_official & ~is_register])),
        DirectYears(_("Official figure"), style.OFFICIAL, by_area(rows[is_official])),
        DirectYears(_("As registered"), style.REGISTER, by_area(rows[is_register])),
    ]


@cached_with_result
def ages_of_areas(result: AnalysisResult) -> dict[str, Curve]:
    """Each area's modelled rates by age."""
    return _curves_by("area", result.tables.get("modelled_ages"), result)


@cached_with_result
def ages_of_provinces(result: AnalysisResult) -> dict[str, Curve]:
    """Each province's modelled rates by age, and the nation's under `WHOLE_SURVEY`."""
    if not trends.has_ages(result):
        return {}
    return _curves_by("province", trends.province_ages(result), result)


@cached_with_result
def direct_ages(result: AnalysisResult) -> dict[str, Curve]:
    rows = result.tables.get("ages")
    if rows is None:
        return {}
    rows = rows[rows["age"] >= _YOUNGEST_DIRECT_AGE]
    return _curves_by("area", _with_interval(rows, "rate"), result)


def province_and_nation(result: AnalysisResult, area: str, curves: dict[str, Curve]) -> list[Line]:
    """The thin lines that an area is compared with in its profile."""
    province = result.table["province"][area]
    nation = curves.get(WHOLE_SURVEY, NO_CURVE).thin_line(labels.nation_name(result), style.INK)
    if province == WHOLE_SURVEY:
        return [nation]
    return [curves.get(province, NO_CURVE).thin_line(province, style.THIRD), nation]
